"""What channels.tsv and electrodes.tsv say of a recording's channels, joined by name."""

import json
import math
import re
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.decoding import decode, read_bytes, shown
from ieegbench_datasets.formats.numerals import plain_typography, to_number
from ieegbench_datasets.recordings.bids.sidecars import read_sidecar
from ieegbench_datasets.recordings.channels.matching import match_channels
from ieegbench_datasets.recordings.recording import Position, position

_UNSTATED = {"", "n/a", "na", "nan", "none", "null", "-", "#n/a"}
_BRAIN = {"ecog", "seeg", "dbs", "eeg", "ieeg"}
_OTHER = {"ecg", "ekg", "eog", "heog", "veog", "emg", "trig", "ref", "misc", "other", "resp"}
_OTHER |= {"audio", "pd", "eyegaze", "pupil", "sysclock", "adc", "dac", "gsr", "ppg", "temp"}
_IS_BAD = {
    "status": {"good": False, "bad": True},
    "bad": {"1": True, "0": False, "yes": True, "no": False, "true": True, "false": False},
}
_MILLIMETRES = {"mm": 1.0, "m": 1000.0, "cm": 10.0}
_HEAD_MM = (2.0, 600.0)
"""The largest coordinate of an implantation lies between these, wherever the origin is."""


def ruled_out(path: Path, channels: Sequence[str], notes: list[str]) -> dict[str, str]:
    """The channels that a channels.tsv calls bad or not brain, each with the reason."""
    table = _with_columns(path, ["name"])
    rows = _rows_by_channel(path, table, channels)
    if unlisted := [name for name in channels if name not in rows]:
        notes.append(f"Not listed in channels.tsv, so not checked: {', '.join(unlisted)}.")
    reasons = {}
    for name, line in rows.items():
        cells = {column: cell.lower() for column, cell in table.loc[line].items()}
        for column, meanings in _IS_BAD.items():
            cell = re.sub(r"[.,]0+$", "", cells.get(column, ""))
            if cell not in meanings and cell not in _UNSTATED:
                raise _unknown(path, line, column, cell, list(meanings))
            if meanings.get(cell):
                reasons[name] = "bad: marked in channels.tsv"
        if (kind := cells.get("type", "")) in _OTHER:
            reasons[name] = f"not brain: of type {kind.upper()} in channels.tsv"
        elif kind not in _BRAIN | _UNSTATED:
            raise _unknown(path, line, "type", kind, ["ECOG", "SEEG", "EEG", "ECG", "MISC"])
    return reasons


def read_coordinates(path: Path, channels: Sequence[str], notes: list[str]) -> dict[str, Position]:
    """Millimetres from an electrodes.tsv, for the channels that have all three coordinates."""
    table = _with_columns(path, ["name", "x", "y", "z"])
    places = {}
    for name, line in _rows_by_channel(path, table, channels).items():
        place = [_coordinate(path, line, table.at[line, axis]) for axis in "xyz"]
        if np.isfinite(place).all():
            places[name] = np.array(place)
    if not places:
        notes.append("The table of electrodes gives no channel all of x, y and z.")
        return {}
    if strangers := [name for name in match_channels(table["name"], channels).missing if name]:
        notes.append(f"{len(strangers)} of the electrodes in the table match no channel.")
    declared, largest = _declared_unit(path), np.abs(list(places.values())).max()
    # Public sets declare metres for millimetres, so a unit counts only if a head results.
    for unit in () if declared == "pixels" else (declared or "mm", *_MILLIMETRES):
        if _HEAD_MM[0] <= largest * _MILLIMETRES[unit] <= _HEAD_MM[1]:
            if unit != (declared or "mm"):
                notes.append(f"Going by their size, the coordinates are in {unit}.")
            return {name: position(place * _MILLIMETRES[unit]) for name, place in places.items()}
    notes.append("The coordinates fit no head in m, cm or mm, and are left out.")
    return {}


def _with_columns(path: Path, required: list[str]) -> pd.DataFrame:
    table = read_sidecar(path)
    if lacking := [column for column in required if column not in table]:
        raise InputError(
            f"{path}: has no column '{lacking[0]}'. Begin it with a header row that has "
            f"{', '.join(required)}, separated by tabs."
        )
    return table


def _rows_by_channel(
    path: Path, table: pd.DataFrame, channels: Sequence[str]
) -> dict[str, Hashable]:
    """The line that describes each channel. Tables differ from recordings in count and order."""
    matches = match_channels(table["name"], channels)
    rows: dict[str, Hashable] = {}
    # A row that names a channel exactly comes last, and so wins over one that only resembles it.
    for line, label in sorted(table["name"].items(), key=lambda row: row[1] in channels):
        found = matches.found.get(label)
        for name in [found] if found else matches.ambiguous.get(label, []):
            earlier = table.loc[rows.get(name, line)]
            if earlier["name"] == label and not earlier.equals(table.loc[line]):
                raise InputError(
                    f"{path}, line {line}: {shown(label)} is also on line {rows[name]}, with other "
                    "values. Give each channel a name and a row of its own."
                )
            rows[name] = line
    if not rows:
        raise InputError(
            f"{path}: names none of the recording's channels, such as {shown(channels[0])}. "
            "Use the names that `ieegbench inspect` shows without this table."
        )
    return rows


def _coordinate(path: Path, line: Hashable, cell: str) -> float:
    if cell.lower() in _UNSTATED:
        return math.nan
    # No coordinate reaches the thousands, so a comma can only be a decimal mark.
    value = to_number(plain_typography(cell), "," if "," in cell else ".")
    if value is None:
        raise InputError(f"{path}, line {line}: {shown(cell)} is no number. Write one, or n/a.")
    return value


def _declared_unit(electrodes: Path) -> str | None:
    path = electrodes.with_name(electrodes.name.removesuffix("electrodes.tsv") + "coordsystem.json")
    if not path.is_file():
        return None
    try:
        system = json.loads(decode(read_bytes(path, limits.TABLE_BYTES), str(path)))
        unit = str(system.get("iEEGCoordinateUnits") or system.get("EEGCoordinateUnits"))
    except (json.JSONDecodeError, AttributeError):
        raise InputError(f"{path}: is not a JSON object. Correct it, or remove it.") from None
    return unit if unit in (*_MILLIMETRES, "pixels") else None


def _unknown(path: Path, line: Hashable, column: str, cell: str, known: list[str]) -> InputError:
    return InputError(
        f"{path}, line {line}: {shown(cell)} is not a value of '{column}'. "
        f"Write one such as {', '.join(known)} or n/a."
    )
