"""Coordinates from electrodes.tsv."""

import math
from collections.abc import Hashable, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.decoding import shown
from ieegbench_datasets.formats.numerals import plain_typography, to_number
from ieegbench_datasets.recordings.bids.rows import UNSTATED, lines_by_channel, with_columns
from ieegbench_datasets.recordings.bids.sidecars import read_json
from ieegbench_datasets.recordings.channels.derivations import Derivation
from ieegbench_datasets.recordings.recording import Position, position

_MILLIMETRES = {"mm": 1.0, "m": 1000.0, "cm": 10.0}
_HEAD_MM = (2.0, 600.0)
"""The largest coordinate of an implantation lies between these, wherever the origin is."""


def read_coordinates(
    path: Path, channels: Mapping[str, Derivation], notes: list[str]
) -> dict[str, Position]:
    """Millimetres, for the channels that have all three. A pair lies between its contacts."""
    table = with_columns(path, ["name", "x", "y", "z"])
    lines = lines_by_channel(path, table, channels)
    places = {}
    for name, own in lines.items():
        each = [[_coordinate(path, line, table.at[line, axis]) for axis in "xyz"] for line in own]
        if np.isfinite(each).all():
            places[name] = np.mean(each, axis=0)
    if not places:
        notes.append("The table of electrodes gives no channel all of x, y and z.")
        return {}
    used = {line for own in lines.values() for line in own}
    if strangers := sum(bool(name) for line, name in table["name"].items() if line not in used):
        notes.append(f"{strangers} of the electrodes in the table match no channel.")
    return _in_millimetres(places, _declared_unit(path), notes)


def _in_millimetres(
    places: dict[str, NDArray], declared: str | None, notes: list[str]
) -> dict[str, Position]:
    largest = np.abs(list(places.values())).max()
    # Public sets declare metres for millimetres, so a unit counts only if a head results.
    for unit in () if declared == "pixels" else (declared or "mm", *_MILLIMETRES):
        if _HEAD_MM[0] <= largest * _MILLIMETRES[unit] <= _HEAD_MM[1]:
            if unit != (declared or "mm"):
                notes.append(f"Going by their size, the coordinates are in {unit}.")
            return {name: position(place * _MILLIMETRES[unit]) for name, place in places.items()}
    notes.append("The coordinates fit no head in m, cm or mm, and are left out.")
    return {}


def _coordinate(path: Path, line: Hashable, cell: str) -> float:
    if cell.lower() in UNSTATED:
        return math.nan
    # No coordinate reaches the thousands, so a comma can only be a decimal mark.
    value = to_number(plain_typography(cell), "," if "," in cell else ".")
    if value is None:
        raise InputError(f"{path}, line {line}: {shown(cell)} is no number. Write one, or n/a.")
    return value


def _declared_unit(electrodes: Path) -> str | None:
    path = electrodes.with_name(electrodes.name.removesuffix("electrodes.tsv") + "coordsystem.json")
    system = read_json(path) if path.is_file() else {}
    unit = str(system.get("iEEGCoordinateUnits") or system.get("EEGCoordinateUnits"))
    return unit if unit in (*_MILLIMETRES, "pixels") else None
