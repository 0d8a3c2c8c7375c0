"""From any file of a recording to the one that its reader opens."""

import re
from pathlib import Path

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings.bids.sidecars import find_sidecars

_MAIN = {
    ".vmrk": ".vhdr",
    ".21e": ".eeg",
    ".pnt": ".eeg",
    ".log": ".eeg",
    ".head": ".data",
}
_HEADERS = {".eeg": (".vhdr",), ".dat": (".lay", ".vhdr")}
_SIGNALS = {".edf", ".bdf", ".vhdr", ".eeg", ".lay", ".data", ".fif", ".npy", ".npz", ".mat"}
_SIDECAR = re.compile(r".*_((?:channels|electrodes|events)\.tsv|(?:i?eeg|coordsystem)\.json)")


def main_file(path: Path) -> Path:
    """The header or signal file that a marker file, data file or sidecar belongs to."""
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path.")
    if not path.is_file():
        raise InputError(f"{path}: is a folder or a device. Give one of the recording's files.")
    suffix = path.suffix.lower()
    if sidecar := _SIDECAR.fullmatch(path.name):
        return _described_by(path, sidecar[1])
    if suffix in _MAIN:
        if main := companion(path, _MAIN[suffix]):
            return main
        raise InputError(f"{path}: its {_MAIN[suffix]} file is missing. Put it in the same folder.")
    headers = (companion(path, header) for header in _HEADERS.get(suffix, ()))
    return next(filter(None, headers), path)


def companion(path: Path, suffix: str) -> Path | None:
    """The file of the same name with another ending, in either case."""
    candidates = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def _described_by(sidecar: Path, ending: str) -> Path:
    signals = {
        main_file(path)
        for path in sidecar.parent.iterdir()
        if path.suffix.lower() in _SIGNALS
        and any(sidecar.samefile(found) for found in find_sidecars(path, ending))
    }
    if len(signals) == 1:
        return signals.pop()
    if signals:
        raise InputError(f"{sidecar}: describes {len(signals)} recordings. Give one of those.")
    raise InputError(
        f"{sidecar}: the recording that it describes is not beside it. Give that file."
    )
