"""The patients, sites or seizures that a protocol makes its folds of."""

import numpy as np

from ieegbench.protocols.grouping import GroupedDataset
from ieegbench_datasets.errors import InputError
from ieegbench_models.samples import Rows


def required_codes(data: GroupedDataset, column: str) -> Rows:
    """A number per sample for its value in the column, which the table must give throughout."""
    if (codes := data.codes(column)) is None:
        raise InputError(
            f"it does not name the {column} of every sample. Add a '{column}' column, or use "
            f"{fallback_protocol(data)}."
        )
    return codes


def members(data: GroupedDataset, column: str) -> dict[str, Rows]:
    """The rows of each value in the column, under the name that its fold takes."""
    codes, values = required_codes(data, column), data.dataset.table[column]
    parts = (np.flatnonzero(codes == code) for code in range(codes.max() + 1))
    return {f"{column}-{values.iloc[rows[0]]}": rows for rows in parts}


def with_both_classes(data: GroupedDataset, parts: dict[str, Rows]) -> dict[str, Rows]:
    """Those of the parts that hold both classes."""
    labels = data.dataset.labels
    return {name: rows for name, rows in parts.items() if np.ptp(labels[rows])}


def natural(data: GroupedDataset, rows: Rows) -> Rows:
    """Those of the rows that do not exist only to balance or multiply the training data."""
    return rows[data.natural[rows]]


def fallback_protocol(data: GroupedDataset) -> str:
    """What to advise where the data do not suit the protocol that was asked for."""
    return "cv10-grouped" if data.patients is None else "cv5-patients"
