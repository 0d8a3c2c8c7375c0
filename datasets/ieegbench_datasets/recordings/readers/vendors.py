"""BrainVision, Nihon Kohden, Nicolet and FIF, whose samples MNE reads.

MNE joins a file's stretches end to end and reads a truncated file as a shorter one, so the gaps
and the length are taken from each format's own tables.
"""

import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings.channels.names import distinct
from ieegbench_datasets.recordings.locating import companion
from ieegbench_datasets.recordings.readers.headers import check_size, named_file, read_settings
from ieegbench_datasets.recordings.readers.raw import RawRecording, Starts, damaged, lay_out
from ieegbench_datasets.recordings.recording import position

_BRAIN = {"eeg", "seeg", "ecog", "dbs"}
_BYTES = {"short": 2, "int": 4, "single": 4}
_FIF_BLOCK_START, _FIF_BLOCK_END = 104, 105


def read_brainvision(path: Path) -> RawRecording:
    """A .vhdr file. Each `New Segment` marker begins a stretch."""
    header = read_settings(path)
    common = header.get("common infos", {})
    data = named_file(path, common.get("datafile", ""), ".eeg")
    with _mne(path, "BrainVision") as io:
        raw = io.read_raw_brainvision(path)
        if common.get("dataformat", "").upper() != "ASCII":
            stated = int(common.get("datapoints") or raw.n_times)
            check_size(data, len(raw.ch_names) * _BYTES[raw.orig_format], stated)
        starts: list[tuple[int, float | None]] = []
        notes = []
        named = path.with_name(Path(common.get("markerfile") or path.name).name)
        markers = named if named != path and named.is_file() else companion(path, ".vmrk")
        if markers is None:
            notes.append("It has no marker file, so any pause in the recording is not known.")
        for marker in read_settings(markers).get("marker infos", {}).values() if markers else ():
            kind, _, point, _, _, date, *_ = [*marker.split(","), *[""] * 5]
            if kind == "New Segment":
                starts.append((max(0, int(point) - 1), _clock(date.strip(), "%Y%m%d%H%M%S%f")))
        return _source(path, raw, starts, _unfit(raw), notes=notes)


def read_nihon_kohden(path: Path) -> RawRecording:
    """An .EEG file. Each waveform block has its own start, to the second."""
    with _mne(path, "Nihon Kohden") as io, path.open("rb") as stream:
        raw = io.read_raw_nihon(path, encoding="latin-1")

        def unpack(address: int, layout: str) -> tuple[Any, ...]:
            stream.seek(address)
            return struct.unpack(layout, stream.read(struct.calcsize(layout)))

        (control,) = unpack(0x92, "<I")
        starts, point = [], 0
        for block in range(unpack(control + 17, "B")[0]):
            (address,) = unpack(control + 18 + 20 * block, "<I")
            clock, _, tenths, channels = unpack(address + 0x14, "<6sHI6xB")
            starts.append((point, _clock(clock.hex(), "%y%m%d%H%M%S")))
            points = int(tenths * raw.info["sfreq"] // 10)
            if address + 0x27 + 10 * channels + 2 * (channels + 1) * points > path.stat().st_size:
                raise damaged(path, f"is cut short, within waveform block {block + 1}")
            point += points
        # MNE guesses these channels' types from their names, which `selection` does with more care.
        return _source(path, raw, starts, {}, precision=1.0)


def read_nicolet(path: Path) -> RawRecording:
    """A .data file with its .head."""
    if (head := companion(path, ".head")) is None:
        raise InputError(f"{path}: its .head file is missing. Put it in the same folder.")
    with _mne(path, "Nicolet") as io:
        raw = io.read_raw_nicolet(path, ch_type="eeg")
        check_size(path, 2 * len(raw.ch_names), int(read_settings(head)[""]["num_samples"]))
        return _source(path, raw, [], {})


def read_fif(path: Path) -> RawRecording:
    """A raw .fif file. Stretches end where MNE has marked a join or a skip in acquisition."""
    with _mne(path, "FIF") as io:
        _check_fif(path)
        raw = io.read_raw_fif(path)
        fs, marks = raw.info["sfreq"], raw.annotations
        joins, skips = set(), []
        for onset, length, text in zip(marks.onset, marks.duration, marks.description, strict=True):
            first = round((onset - raw.first_time) * fs)
            if text in ("BAD boundary", "EDGE boundary"):
                joins.add(first)
            elif text.upper() == "BAD_ACQ_SKIP":
                skips.append((first, first + round(length * fs)))
        edges = sorted({0, *joins, *(edge for skip in skips for edge in skip)})
        source = _source(path, raw, [(edge, None) for edge in edges], _unfit(raw))
    # MNE fills a skip with zeros, which are stored but are not signal.
    kept = [
        (span, first)
        for span, first in zip(source.spans, source.firsts or (), strict=True)
        if not any(low <= first < high for low, high in skips)
    ]
    if not kept:
        raise damaged(path, "holds no signal")
    places = {
        name: position(1000 * channel["loc"][:3])
        for name, channel in zip(source.names, raw.info["chs"], strict=True)
        if np.isfinite(channel["loc"][:3]).all() and channel["loc"][:3].any()
    }
    spans, firsts = zip(*kept, strict=True)
    notes = source.notes if joins else ()
    return replace(source, spans=spans, firsts=firsts, coordinates=places, notes=notes)


@contextmanager
def _mne(path: Path, form: str) -> Iterator[Any]:
    """`mne.io`, silenced: its logs, warnings and errors quote headers and annotations."""
    import mne

    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("CRITICAL"):
            yield mne.io
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception as error:
        cause = f"is damaged, cut short or not a known kind of {form} ({type(error).__name__})"
        raise InputError(f"{path}: {cause}. Copy it again, or export it as EDF.") from None


def _source(
    path: Path,
    raw: Any,
    starts: Starts,
    unfit: dict[str, str],
    *,
    notes: Sequence[str] = (),
    precision: float = 0.0,
) -> RawRecording:
    fs, points = float(raw.info["sfreq"]), int(raw.n_times)
    spans, firsts, unknown = lay_out(path, starts, points, fs, precision)
    names = distinct(raw.ch_names)
    read = partial(_read, path, raw, sorted({first for first, _ in starts}))
    return RawRecording(
        names, [fs] * len(names), spans, firsts, read, unfit, notes=(*notes, *unknown)
    )


def _read(
    path: Path, raw: Any, blocks: list[int], rows: list[int], first: int, last: int
) -> NDArray[np.float32]:
    # MNE misplaces the samples of a read that crosses from one Nihon Kohden block to the next.
    edges = [first, *(edge for edge in blocks if first < edge < last), last]
    values = np.empty((len(rows), last - first), np.float32)
    with _mne(path, "recording"):
        for low, high in pairwise(edges):
            np.multiply(
                raw.get_data(rows, low, high), 1e6, out=values[:, low - first : high - first]
            )
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise InputError(
            f"{path}: channel {raw.ch_names[rows[int(np.argmin(finite))]]} holds NaN or infinity. "
            "Mark it as bad, or export the recording without that part."
        )
    return values


def _unfit(raw: Any) -> dict[str, str]:
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    other = {name: f"not brain: of type {kind}" for name, kind in kinds if kind not in _BRAIN}
    return other | dict.fromkeys(raw.info["bads"], "bad: marked in the file")


def _check_fif(path: Path) -> None:
    """Walk the tags: in a whole file, every block that opens also closes."""
    depth, size = 0, path.stat().st_size
    with path.open("rb") as stream:
        while len(tag := stream.read(16)) == 16:
            kind, _, length, following = struct.unpack(">iiIi", tag)
            depth += (kind == _FIF_BLOCK_START) - (kind == _FIF_BLOCK_END)
            if following < 0 or stream.seek(max(following, stream.tell() + length)) > size:
                break
    if depth:
        raise damaged(path, "is cut short")


def _clock(text: str, layout: str) -> float | None:
    """Seconds on an arbitrary clock. Only differences leave this module, never a date."""
    try:
        return (datetime.strptime(text, layout) - datetime(2000, 1, 1)).total_seconds()
    except ValueError:
        return None
