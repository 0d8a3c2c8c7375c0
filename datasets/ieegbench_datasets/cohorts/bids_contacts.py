"""The onset zone, the resection and the contacts' anatomy, as public BIDS datasets state them."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ieegbench_datasets.cohorts.cohort import FocusLabel
from ieegbench_datasets.cohorts.times import is_blank
from ieegbench_datasets.errors import InputError, listed
from ieegbench_datasets.formats.decoding import shown
from ieegbench_datasets.formats.tables import simplified
from ieegbench_datasets.recordings.bids.sidecars import find_sidecars, read_sidecar

Tables = dict[Path, pd.DataFrame]

_YES = re.compile(r"yes|y|true|1(?:[.,]0*)?")
_NO = re.compile(r"no|n|false|0(?:[.,]0*)?")
_UNKNOWN = re.compile(r"-1(?:[.,]0*)?")
_RESECTED = ("resected", "resection", "resect", "rz", "ablated", "ablation")
_REGION = ("region", "anatomy", "anatomical", "anat", "label")


def contact_tables(runs: Sequence[Path]) -> Tables:
    """The tables of channels and electrodes that apply to any of these signal files."""
    paths = [
        path
        for run in runs
        for ending in ("channels.tsv", "electrodes.tsv")
        for path in find_sidecars(run, ending)
    ]
    tables = {path: read_sidecar(path).rename(columns=simplified) for path in dict.fromkeys(paths)}
    for path, table in tables.items():
        if "name" not in table:
            raise InputError(
                f"{path}: has no column 'name'. Add the header row that BIDS asks for."
            )
    return tables


def onset_zone(tables: Tables, notes: list[str]) -> tuple[FocusLabel, ...]:
    """Every channel that any table marks, with a note if another denies it."""
    return _marked(tables, ("soz",), "onset zone", notes)


def resection(tables: Tables, notes: list[str]) -> tuple[FocusLabel, ...]:
    """As `onset_zone`. Most studies do without it, so a slip in it stops nothing."""
    try:
        return _marked(tables, _RESECTED, "resection", notes)
    except InputError as error:
        notes.append(f"the resection is not used. {error}")
        return ()


def regions(tables: Tables) -> dict[str, str]:
    """By a channel's name, the first region that a table gives it."""
    found: dict[str, str] = {}
    for table in tables.values():
        for column in (name for name in _REGION if name in table):
            for name, region in zip(table["name"], table[column], strict=True):
                if not (is_blank(region) or _UNKNOWN.fullmatch(region) or region == name):
                    found.setdefault(name, region)
    return found


def _marked(
    tables: Tables, words: Sequence[str], zone: str, notes: list[str]
) -> tuple[FocusLabel, ...]:
    marked: dict[str, FocusLabel] = {}
    denied: set[str] = set()
    for path, table in tables.items():
        inside, outside = _read_marks(path, table, words)
        marked |= inside
        denied |= outside
    if disputed := [name for name in marked if name in denied]:
        notes.append(
            f"the runs or tables disagree on the {zone}. A channel that any of them marks "
            f"counts as in it, as do {listed(disputed, 20)}."
        )
    return tuple(marked.values())


def _read_marks(
    path: Path, table: pd.DataFrame, words: Sequence[str]
) -> tuple[dict[str, FocusLabel], set[str]]:
    """The names that have one of `words` as a column or in their description, and the rest.

    A table that marks none says nothing about the rest, unless it spells out a `no`.
    """
    inside, outside = {}, set()
    for line, row in table.to_dict("index").items():
        place = f"{path}, line {line}"
        answers = [_answer(row[word], word, place) for word in words if word in row]
        # Whole items only: 'non-soz' and 'near soz' are not the onset zone.
        items = re.split(r"[,;|]", row.get("statusdescription", "").lower())
        if True in answers or any(item.strip(" \"'") in words for item in items):
            inside[row["name"]] = FocusLabel(row["name"], place)
        elif False in answers:
            outside.add(row["name"])
    return inside, set(table["name"]) - set(inside) if inside else outside


def _answer(cell: str, column: str, place: str) -> bool | None:
    if is_blank(cell) or _UNKNOWN.fullmatch(cell):
        return None
    if _YES.fullmatch(cell.lower()) or _NO.fullmatch(cell.lower()):
        return bool(_YES.fullmatch(cell.lower()))
    raise InputError(f"{place}: {column} is {shown(cell)}. Write yes or no, or 1 or 0.")
