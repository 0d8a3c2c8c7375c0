"""Joining a sidecar's rows to a recording's channels, by name."""

from collections.abc import Hashable, Mapping
from pathlib import Path

import pandas as pd

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.decoding import shown
from ieegbench_datasets.recordings.bids.sidecars import read_sidecar
from ieegbench_datasets.recordings.channels.derivations import Derivation
from ieegbench_datasets.recordings.channels.matching import match_channels, pairs_with

UNSTATED = frozenset({"", "n/a", "na", "nan", "none", "null", "-", "#n/a"})


def with_columns(path: Path, required: list[str]) -> pd.DataFrame:
    """A sidecar that must have these columns."""
    table = read_sidecar(path)
    if lacking := [column for column in required if column not in table]:
        raise InputError(
            f"{path}: has no column '{lacking[0]}'. Begin it with a header row that has "
            f"{', '.join(required)}, separated by tabs."
        )
    return table


def lines_by_channel(
    path: Path, table: pd.DataFrame, channels: Mapping[str, Derivation]
) -> dict[str, list[Hashable]]:
    """The line that describes each channel, or for a stored pair the lines of its contacts.

    Tables differ from recordings in count and order.
    """
    matches = match_channels(table["name"], channels, channels)
    own: dict[str, Hashable] = {}
    of_contacts: dict[str, list[Hashable]] = {}
    # A row that names a channel exactly comes last, and so wins over one that only resembles it.
    for line, label in sorted(table["name"].items(), key=lambda row: row[1] in channels):
        if label in matches.missing:
            for name in pairs_with(label, channels):
                of_contacts.setdefault(name, []).append(line)
            continue
        for name in matches.ambiguous.get(label) or [matches.found[label]]:
            earlier = table.loc[own.get(name, line)]
            if earlier["name"] == label and not earlier.equals(table.loc[line]):
                raise InputError(
                    f"{path}, line {line}: {shown(label)} is also on line {own[name]}, with other "
                    "values. Give each channel a name and a row of its own."
                )
            own[name] = line
    if not (own or of_contacts):
        raise InputError(
            f"{path}: names none of the recording's channels, such as {shown(next(iter(channels)))}"
            ". Use the names that `ieegbench inspect` shows without this table."
        )
    return of_contacts | {name: [line] for name, line in own.items()}
