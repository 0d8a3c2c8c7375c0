"""From any file of a recording to the one that its reader opens."""

import re
from pathlib import Path

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.recognition import is_signal_name
from ieegbench_datasets.recordings.bids.sidecars import find_sidecars

_MAIN = {
    ".vmrk": ".vhdr",
    ".21e": ".eeg",
    ".pnt": ".eeg",
    ".log": ".eeg",
    ".head": ".data",
    ".fdt": ".set",
    ".amrk": ".ahdr",
}
_HEADERS = {".eeg": (".vhdr", ".ahdr"), ".dat": (".lay", ".vhdr", ".dap")}
_FOLDERS = (".mefd", ".mff")
_SIDECAR = re.compile(r".*_((?:channels|electrodes|events)\.tsv|(?:i?eeg|coordsystem)\.json)")


def main_file(path: Path) -> Path:
    """The header or signal file that a marker file, data file or sidecar belongs to."""
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path.")
    for folder in path.parents:
        if folder.suffix.lower() in _FOLDERS:
            return folder
    suffix = path.suffix.lower()
    if sidecar := _SIDECAR.fullmatch(path.name):
        return _described_by(path, sidecar[1])
    if suffix in _MAIN:
        if main := companion(path, _MAIN[suffix]):
            return main
        # A log may also be a table of numbers.
        if suffix != ".log":
            raise InputError(f"{path}: its {_MAIN[suffix]} file is missing. Put it beside it.")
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
        if is_signal_name(path)
        and any(sidecar.samefile(found) for found in find_sidecars(path, ending))
    }
    if len(signals) == 1:
        return signals.pop()
    if signals:
        raise InputError(f"{sidecar}: describes {len(signals)} recordings. Give one of those.")
    raise InputError(
        f"{sidecar}: the recording that it describes is not beside it. Give that file."
    )
