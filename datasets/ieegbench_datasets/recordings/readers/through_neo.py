"""Micromed, Blackrock and Neuralynx, which neo reads."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.libraries import quietly
from ieegbench_datasets.formats.recognition import Format
from ieegbench_datasets.formats.units import microvolts
from ieegbench_datasets.recordings.readers.raw import Channel, RawRecording, other_rate, timing_of

_SHORTEST_GAP_MS = 10.0
"""Timestamps jitter by less than this."""
_NCS_HEADER_BYTES = 16_384
_NCS_RECORD = np.dtype([("head", "V16"), ("valid", "<u4"), ("samples", "<i2", 512)])
_ONE_OF_SEVERAL = "A .ncs file holds one channel. Give its folder to read all of them."


@dataclass(frozen=True, eq=False)
class _Samples:
    """`places` are each channel's stream and its index there; `edges` bound the segments."""

    path: Path
    form: Format
    places: list[tuple[int, int]]
    scales: list[float]
    edges: list[int]

    def __call__(self, rows: list[int], first: int, last: int) -> NDArray[np.float32]:
        values = np.empty((len(rows), last - first), np.float32)
        with quietly(self.path, self.form):
            for segment, (origin, end) in enumerate(pairwise(self.edges)):
                low, high = max(first, origin), min(last, end)
                if low < high:
                    part = self._within(segment, rows, low - origin, high - origin)
                    values[:, low - first : high - first] = part
        return values

    def _within(self, segment: int, rows: list[int], first: int, last: int) -> NDArray:
        reader = _reader(self.path, self.form)
        found: dict[int, NDArray] = {}
        for stream in {self.places[row][0] for row in rows}:
            own = [row for row in rows if self.places[row][0] == stream]
            where = {"stream_index": stream, "channel_indexes": [self.places[r][1] for r in own]}
            stored = reader.get_analogsignal_chunk(0, segment, first, last, **where)
            scaled = reader.rescale_signal_raw_to_float(stored, "float64", **where)
            found |= dict(zip(own, scaled.T, strict=True))
        return np.array([found[row] * self.scales[row] for row in rows])


def read_with_neo(path: Path, form: Format) -> RawRecording:
    """neo gives a stream for each rate, and a segment for each continuous block."""
    with quietly(path, form):
        reader = _reader(path.absolute(), form)
        listed = reader.header["signal_channels"]
        streams = reader.header["signal_streams"]["id"].tolist()
        counts: Counter[str] = Counter()
        places = []
        for stream in listed["stream_id"].tolist():
            places.append((streams.index(stream), counts[stream]))
            counts[stream] += 1

        rates = listed["sampling_rate"].tolist()
        fs = Counter(rates).most_common(1)[0][0]
        main, segments = places[rates.index(fs)][0], range(reader.segment_count(0))
        edges = [
            *accumulate((int(reader.get_signal_size(0, n, main)) for n in segments), initial=0)
        ]
        blocks = [(edges[n], float(reader.get_signal_t_start(0, n, main))) for n in segments]
        references = _references(reader) if form == Format.MICROMED else [""] * len(rates)
        if form == Format.NEURALYNX:
            _check_records(_files(path)[rates.index(fs)], edges)

    channels = [
        Channel(
            str(facts["name"]).strip(),
            rate,
            str(facts["units"]),
            reference=reference,
            unreadable="" if rate == fs else other_rate(rate, fs),
        )
        for facts, rate, reference in zip(listed, rates, references, strict=True)
    ]
    scales = [microvolts(channel.unit) or 1.0 for channel in channels]
    alone = path.is_file() and form == Format.NEURALYNX and len(_ncs_files(path.parent)) > 1
    return RawRecording(
        channels,
        timing_of(path, blocks, edges[-1], fs),
        _Samples(path.absolute(), form, places, scales, edges),
        (_ONE_OF_SEVERAL,) if alone else (),
    )


def _references(reader: Any) -> list[str]:
    """Micromed's header calls each channel's reference its ground."""
    signals = reader.raw_annotations["blocks"][0]["segments"][0]["signals"][0]
    return [name.strip() for name in signals["__array_annotations__"]["ground"].tolist()]


def _reader(path: Path, form: Format) -> Any:
    """neo's readers hold open files, so each process makes its own, and anew after a change."""
    files = _files(path)
    stamps = tuple((file.stat().st_mtime_ns, file.stat().st_size) for file in files)
    return _parsed(tuple(files), form, stamps)


@lru_cache(maxsize=2)
def _parsed(files: tuple[Path, ...], form: Format, _stamps: object) -> Any:
    from neo import rawio

    first, gaps = files[0], {"gap_tolerance_ms": _SHORTEST_GAP_MS}
    if form == Format.MICROMED:
        reader = rawio.MicromedRawIO(str(first))
    elif form == Format.BLACKROCK:
        number = int(first.suffix[-1])
        reader = rawio.BlackrockRawIO(str(first), nsx_to_load=number, load_nev=False, **gaps)
    else:
        reader = rawio.NeuralynxRawIO(str(first.parent), [file.name for file in files], **gaps)
    reader.parse_header()
    return reader


def _check_records(file: Path, edges: list[int]) -> None:
    """neo would take the padding of a short record for signal, unless a pause follows it."""
    valid = np.memmap(file, _NCS_RECORD, "r", _NCS_HEADER_BYTES)["valid"].astype(np.int64)
    if not np.isin(valid.cumsum()[valid < 512], edges).all():
        raise InputError(
            f"{file}: this Neuralynx file has short records amid its signal, which are not read. "
            "Export the recording as EDF."
        )


def _files(path: Path) -> list[Path]:
    return _ncs_files(path) if path.is_dir() else [path]


def _ncs_files(folder: Path) -> list[Path]:
    """With LA2 before LA10. A channel that was never recorded leaves only a header."""
    files = (file for file in folder.glob("[!.]*") if file.suffix.lower() == ".ncs")
    recorded = [file for file in files if file.stat().st_size > _NCS_HEADER_BYTES]
    return sorted(recorded, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(8), file.name))
