"""BrainVision, Nihon Kohden, Persyst, Nicolet and FIF, whose samples MNE reads.

MNE joins a file's stretches end to end and reads a truncated file as a shorter one, so the gaps
and the length are taken from each format's own tables.
"""

import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings.locating import companion
from ieegbench_datasets.recordings.names import distinct
from ieegbench_datasets.recordings.recording import Span, position
from ieegbench_datasets.recordings.source import Source, damaged
from ieegbench_datasets.text import read_bytes

Starts = Sequence[tuple[int, float | None]]
"""The first stored point of each stretch, and its time in seconds on any clock, if known."""

_BRAIN = {"eeg", "seeg", "ecog", "dbs"}
_BYTES = {"short": 2, "int": 4, "single": 4}
_FIF_BLOCK_START, _FIF_BLOCK_END = 104, 105
_DAY = 86_400


def read_brainvision(path: Path) -> Source:
    """A .vhdr file. Each `New Segment` marker begins a stretch."""
    header = _settings(path)
    common = header.get("common infos", {})
    data = _named_file(path, common.get("datafile", ""), ".eeg")
    with _mne(path, "BrainVision") as io:
        raw = io.read_raw_brainvision(path)
        if common.get("dataformat", "").upper() != "ASCII":
            stated = int(common.get("datapoints") or raw.n_times)
            _check_size(data, len(raw.ch_names) * _BYTES[raw.orig_format], stated)
        starts: list[tuple[int, float | None]] = []
        notes = []
        named = path.with_name(Path(common.get("markerfile") or path.name).name)
        markers = named if named != path and named.is_file() else companion(path, ".vmrk")
        if markers is None:
            notes.append("It has no marker file, so any pause in the recording is not known.")
        for marker in _settings(markers).get("marker infos", {}).values() if markers else ():
            kind, _, point, _, _, date, *_ = [*marker.split(","), *[""] * 5]
            if kind == "New Segment":
                starts.append((max(0, int(point) - 1), _clock(date.strip(), "%Y%m%d%H%M%S%f")))
        return _source(path, raw, starts, _unfit(raw), notes=notes)


def read_nihon_kohden(path: Path) -> Source:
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


def read_persyst(path: Path) -> Source:
    """A .lay file. `SampleTimes` gives the time of day at some of the points."""
    layout = _settings(path, lower=False)
    info = {key.lower(): value for key, value in layout.get("fileinfo", {}).items()}
    data = _named_file(path, info.get("file", ""), ".dat")
    with _mne(path, "Persyst") as io:
        if int(info.get("headerlength") or 0):
            raise InputError(f"{path}: its samples are in another format's file. Open that file.")
        raw = io.read_raw_persyst(path)
        _check_size(data, len(raw.ch_names) * (4 if info["datatype"] == "7" else 2), raw.n_times)
        times = sorted((int(point), float(t)) for point, t in layout.get("sampletimes", {}).items())
        starts = times[:1]
        for point, time in times[1:]:
            starts.append((point, time + _DAY * max(0, round((starts[-1][1] - time) / _DAY))))
        # MNE rewrites the names, and takes them in the order of their lines.
        columns = layout["channelmap"]
        names = sorted(columns, key=lambda name: int(columns[name]))
        renamed = names if len(names) == len(raw.ch_names) else None
        return _source(path, raw, starts, {}, names=renamed, precision=0.01)


def read_nicolet(path: Path) -> Source:
    """A .data file with its .head."""
    if (head := companion(path, ".head")) is None:
        raise InputError(f"{path}: its .head file is missing. Put it in the same folder.")
    with _mne(path, "Nicolet") as io:
        raw = io.read_raw_nicolet(path, ch_type="eeg")
        _check_size(path, 2 * len(raw.ch_names), int(_settings(head)[""]["num_samples"]))
        return _source(path, raw, [], {})


def read_fif(path: Path) -> Source:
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
    return Source(source.names, source.rates, spans, firsts, source.read, source.unfit, places)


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
    names: list[str] | None = None,
    notes: Sequence[str] = (),
    precision: float = 0.0,
) -> Source:
    fs, points = float(raw.info["sfreq"]), int(raw.n_times)
    if not points:
        raise damaged(path, "holds no samples")
    if any(first > points for first, _ in starts):
        raise damaged(path, "is cut short: a stretch begins after the last sample")
    blocks = sorted({first: time for first, time in [(0, None), *starts] if first < points}.items())
    spans, firsts, guessed = _lay_out(blocks, points, fs, precision)
    if guessed:
        notes = [*notes, "The length of a pause is not stated, so later times may be too early."]
    names = distinct(names or raw.ch_names)
    read = partial(_read, path, raw, [first for first, _ in blocks])
    return Source(names, [fs] * len(names), spans, firsts, read, unfit, notes=tuple(notes))


def _lay_out(
    blocks: Starts, points: int, fs: float, precision: float
) -> tuple[list[Span], list[int], bool]:
    """Spans, their first points, and whether a gap's length is unknown.

    Blocks whose clocks, good to `precision` seconds, show no pause between them are one span.
    """
    starts, firsts, guessed = [0.0], [0], False
    for (before, then), (first, now) in pairwise(blocks):
        pause = None if then is None or now is None else now - then - (first - before) / fs
        if pause is not None and abs(pause) < max(precision, 0.5 / fs):
            continue
        guessed |= pause is None or pause < 0
        starts.append(starts[-1] + (first - firsts[-1]) / fs + max(0.0, pause or 0.0))
        firsts.append(first)
    lengths = np.diff([*firsts, points]).tolist()
    return [(s, s + n / fs) for s, n in zip(starts, lengths, strict=True)], firsts, guessed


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


def _settings(path: Path, lower: bool = True) -> dict[str, dict[str, str]]:
    """The `key=value` lines of a text header, by section."""
    sections: dict[str, dict[str, str]] = {"": {}}
    current = sections[""]
    content = read_bytes(path, limits.TEXT_BYTES)
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    for line in map(str.strip, text.splitlines()):
        if line.startswith("[") and line.endswith("]"):
            current = sections.setdefault(line[1:-1].lower(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            current[key.strip().lower() if lower else key.strip()] = value.strip()
    return sections


def _named_file(header: Path, name: str, suffix: str) -> Path:
    """The file of samples that a header names. The name is not quoted, as it may be a patient's."""
    data = header.parent / re.split(r"[\\/]", name)[-1]
    if not data.is_file():
        raise InputError(
            f"{header}: the {suffix} file that it names is not beside it. Put it there; if it was "
            "renamed, correct its name in this header."
        )
    return data


def _check_size(data: Path, frame: int, stated: int) -> None:
    present, spare = divmod(data.stat().st_size, frame)
    if present < stated:
        raise damaged(data, f"is cut short: it holds {present:,} of its {stated:,} time points")
    if spare:
        raise damaged(data, "is cut short, in the middle of a time point")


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
