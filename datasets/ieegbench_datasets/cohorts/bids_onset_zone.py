"""The seizure onset zone, as public BIDS datasets mark it."""

import re
from collections.abc import Sequence
from pathlib import Path

from ieegbench_datasets.cohorts.cohort import FocusLabel
from ieegbench_datasets.cohorts.times import is_blank
from ieegbench_datasets.errors import InputError, listed
from ieegbench_datasets.formats.decoding import shown
from ieegbench_datasets.formats.tables import simplified
from ieegbench_datasets.recordings.bids.sidecars import find_sidecars, read_sidecar

_YES = re.compile(r"yes|y|true|1(?:[.,]0*)?")
_NO = re.compile(r"no|n|false|0(?:[.,]0*)?")


def onset_zone(runs: Sequence[Path], notes: list[str]) -> tuple[FocusLabel, ...]:
    """Every channel that a table of any of these runs marks, with a note if another denies it."""
    tables = [
        table
        for run in runs
        for ending in ("channels.tsv", "electrodes.tsv")
        for table in find_sidecars(run, ending)
    ]
    marked: dict[str, FocusLabel] = {}
    denied: set[str] = set()
    for table in dict.fromkeys(tables):
        inside, outside = _read_marks(table)
        marked |= inside
        denied |= outside
    if disputed := [name for name in marked if name in denied]:
        notes.append(
            f"the runs or tables disagree on the onset zone. A channel that any of them marks "
            f"counts as in it, as do {listed(disputed, 20)}."
        )
    return tuple(marked.values())


def _read_marks(path: Path) -> tuple[dict[str, FocusLabel], set[str]]:
    """The names that have `soz` in a column of that name or in their description, and the rest.

    A table that marks none says nothing about the rest, unless it spells out a `no`.
    """
    table = read_sidecar(path).rename(columns=simplified)
    if "name" not in table:
        raise InputError(f"{path}: has no column 'name'. Add the header row that BIDS asks for.")
    inside, outside = {}, set()
    for line, row in table.to_dict("index").items():
        place, mark = f"{path}, line {line}", row.get("soz", "").lower()
        if not (_YES.fullmatch(mark) or _NO.fullmatch(mark) or is_blank(mark)):
            raise InputError(f"{place}: soz is {shown(row['soz'])}. Write yes or no, or 1 or 0.")
        # Whole items only: 'non-soz' and 'near soz' are not the onset zone.
        items = re.split(r"[,;|]", row.get("statusdescription", "").lower())
        if _YES.fullmatch(mark) or "soz" in (item.strip(" \"'") for item in items):
            inside[row["name"]] = FocusLabel(row["name"], place)
        elif _NO.fullmatch(mark):
            outside.add(row["name"])
    return inside, set(table["name"]) - set(inside) if inside else outside
