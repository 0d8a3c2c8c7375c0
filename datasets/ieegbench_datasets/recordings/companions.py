"""All the files that a recording's reader may open, so that a change to any is noticed."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings.readers.headers import read_settings

_TEXT_HEADERS = (".vhdr", ".ahdr", ".lay")
# Sidecars and notes are read apart from the samples, if at all.
_NOT_SAMPLES = (".json", ".tsv", ".csv", ".txt", ".xlsx")
_FIF_SPLIT = re.compile(r"_split-\d+|-\d+(?=\.fif)")


def files_of(paths: Sequence[Path]) -> list[list[Path]]:
    """For each main file or folder, itself and what belongs to it. A few too many do no harm."""
    listings = {folder: _by_stem(folder) for folder in {path.parent for path in paths}}
    return [_files(path, listings[path.parent]) for path in paths]


def _files(path: Path, listing: dict[str, list[Path]]) -> list[Path]:
    if path.is_dir():
        return sorted(file for file in path.rglob("[!.]*") if file.is_file())
    found = {path, *listing.get(_stem(path), [])}
    if path.suffix.lower() in _TEXT_HEADERS:
        found.update(_named_in(path))
    if path.suffix.lower() == ".set":
        # A renamed .set file still names its old .fdt file, which is then alone under its stem.
        alone = (files[0] for files in listing.values() if len(files) == 1)
        found.update(file for file in alone if file.suffix.lower() == ".fdt")
    return sorted(file for file in found if file.is_file())


def _by_stem(folder: Path) -> dict[str, list[Path]]:
    listing = defaultdict(list)
    for file in folder.glob("*"):
        if file.suffix.lower() not in _NOT_SAMPLES:
            listing[_stem(file)].append(file)
    return listing


def _stem(path: Path) -> str:
    """The name without its ending, and for FIF without the number of a split."""
    name = path.name.lower().removesuffix(".gz")
    if name.endswith(".fif"):
        name = _FIF_SPLIT.sub("", name)
    return Path(name).stem.removesuffix(".cdt")


def _named_in(header: Path) -> list[Path]:
    try:
        sections = read_settings(header).values()
    except InputError:
        return []  # Its reader will say what is wrong.
    names = (section.get(key) for section in sections for key in ("datafile", "markerfile", "file"))
    return [header.parent / re.split(r"[\\/]", name)[-1] for name in names if name]
