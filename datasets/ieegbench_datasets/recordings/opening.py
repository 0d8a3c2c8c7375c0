"""From a path to a recording: read the format, then choose the channels."""

import codecs
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.decoding import shown
from ieegbench_datasets.formats.reading import read_signals
from ieegbench_datasets.recordings.bids.channels import read_coordinates, ruled_out
from ieegbench_datasets.recordings.bids.sidecars import find_sidecars
from ieegbench_datasets.recordings.channels.matching import match_channels
from ieegbench_datasets.recordings.channels.names import distinct
from ieegbench_datasets.recordings.channels.selection import not_brain
from ieegbench_datasets.recordings.locating import main_file
from ieegbench_datasets.recordings.readers import vendors
from ieegbench_datasets.recordings.readers.edf import read_edf
from ieegbench_datasets.recordings.readers.persyst import read_persyst
from ieegbench_datasets.recordings.readers.raw import RawRecording
from ieegbench_datasets.recordings.recording import Recording, check_rate

_READERS: dict[str, Callable[[Path], RawRecording]] = {
    ".edf": read_edf,
    ".bdf": read_edf,
    ".rec": read_edf,
    ".vhdr": vendors.read_brainvision,
    ".eeg": vendors.read_nihon_kohden,
    ".lay": read_persyst,
    ".data": vendors.read_nicolet,
    ".fif": vendors.read_fif,
}
_UNREAD = {".e", ".trc", ".mefd", ".nwb", ".set", ".cnt", ".gdf", ".erd", ".gz", ".zip"}
_ALSO_TEXT = {".rec", ".eeg", ".data", ".dat"}


def open_recording(
    path: Path | str,
    *,
    fs: float | None = None,
    bad: Iterable[str] = (),
    electrodes: Path | str | None = None,
) -> Recording:
    """Open any file of a recording, and keep its good brain channels.

    `fs` is for plain arrays that do not state their rate. Each of `bad` must match one channel.
    `electrodes` is a table of name, x, y and z, in place of one that lies beside the file.
    """
    if fs is not None:
        check_rate(fs)
    path = main_file(Path(path))
    source = _read(path, fs)
    notes = list(source.notes)
    dropped = source.unfit | not_brain(source.names)
    for table in find_sidecars(path, "channels.tsv")[:1]:
        dropped |= ruled_out(table, source.names, notes)
    dropped |= dict.fromkeys(_named(path, bad, source.names), "bad: as asked")

    rates = dict(zip(source.names, source.rates, strict=True))
    counts = Counter(rates[name] for name in rates if name not in dropped) or Counter(source.rates)
    rate = max(counts, key=lambda rate: (counts[rate], rate))
    if fs is not None and abs(fs / rate - 1) > 0.01:
        raise InputError(f"{path} states {rate:g} Hz, not {fs:g} Hz. Leave out --fs.")
    for name, own in rates.items():
        if own != rate:
            dropped.setdefault(name, f"sampled at {own:g} Hz, not {rate:g} Hz")

    tables = [Path(electrodes)] if electrodes else find_sidecars(path, "electrodes.tsv")
    if len(tables) > 1:
        notes.append(f"Of {len(tables)} tables of electrodes, the first by name is used.")
    places = read_coordinates(tables[0], source.names, notes) if tables else source.coordinates

    rows = [row for row, name in enumerate(source.names) if name not in dropped]
    channels = [source.names[row] for row in rows]
    lengths = (round((end - start) * rate) for start, end in source.spans)
    firsts = source.firsts or list(accumulate(lengths, initial=0))
    return Recording(
        channels,
        rate,
        tuple(source.spans),
        partial(_fetch, source, rows, firsts),
        dropped={name: dropped[name] for name in source.names if name in dropped},
        coordinates={name: places[name] for name in channels if name in places},
        notes=tuple(notes),
    )


def is_recording(path: Path) -> bool:
    """Whether a file belongs to a clinical format, and is not a plain table or array."""
    suffix = path.suffix.lower()
    if suffix in _ALSO_TEXT and path.is_file():
        with path.open("rb") as stream:
            head = stream.read(1 << 20)
        return b"\0" in head and not head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return suffix in _READERS or suffix in _UNREAD


def _read(path: Path, fs: float | None) -> RawRecording:
    suffix = path.suffix.lower()
    if suffix in _UNREAD:
        raise InputError(f"{path}: {suffix} files are not read. Unpack it, or export it as EDF.")
    try:
        if suffix in (".eeg", ".dat"):
            _check_not_headless(path)
        return _READERS[suffix](path) if suffix in _READERS else _read_array(path, fs)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None


def _check_not_headless(path: Path) -> None:
    """Bare binary samples mean nothing without the header that should lie beside them."""
    with path.open("rb") as stream:
        head = stream.read(4096)
    if path.suffix.lower() == ".dat" and b"\0\0" in head:
        raise InputError(f"{path}: its .lay or .vhdr file is missing. Put it in the same folder.")
    if path.suffix.lower() == ".eeg" and not head.startswith((b"EEG-", b"QI-", b"DAE-")):
        raise InputError(
            f"{path}: is not from Nihon Kohden, and has no .vhdr file of BrainVision. "
            "Put that in the same folder, or export the recording as EDF."
        )


def _read_array(path: Path, fs: float | None) -> RawRecording:
    content = read_signals(path)
    if (rate := content.fs or fs) is None:
        raise InputError(f"{path} does not state its rate. Give it with --fs.")
    values = content.values.astype(np.float32)
    return RawRecording(
        distinct(content.channels),
        [float(rate)] * len(values),
        [(0.0, values.shape[1] / rate)],
        None,
        partial(_rows, values),
        notes=("A plain array states no unit, so its values are taken to be in µV.",),
    )


def _named(path: Path, labels: Iterable[str], channels: list[str]) -> list[str]:
    matches = match_channels([labels] if isinstance(labels, str) else labels, channels)
    if matches.missing:
        raise InputError(
            f"{path}: has no channel {', '.join(map(shown, matches.missing))} to drop as bad. "
            "`ieegbench inspect` lists its channels."
        )
    for label, several in matches.ambiguous.items():
        raise InputError(
            f"{path}: the bad channel {shown(label)} could be {' or '.join(map(shown, several))}. "
            "Give the full name."
        )
    return list(matches.found.values())


def _rows(values: NDArray, rows: list[int], first: int, last: int) -> NDArray:
    return values[rows, first:last]


def _fetch(
    source: RawRecording, rows: list[int], firsts: Sequence[int], span: int, first: int, last: int
) -> NDArray:
    return source.read(rows, firsts[span] + first, firsts[span] + last)
