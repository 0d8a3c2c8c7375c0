"""Protocols that follow patients, seizures and time.

A sample with `extra` = 1 in the table exists only to balance or multiply the training data. The
leak-free protocols never test on one, so their test sets keep the natural class balance.
"""

from collections.abc import Iterator

import numpy as np

from ieegbench.grouping import Prepared
from ieegbench.protocols.folds import Fold
from ieegbench.protocols.pooled import shuffled_60_10_30
from ieegbench.protocols.timeline import clear_of, time_blocks
from ieegbench_datasets.errors import InputError
from ieegbench_models.samples import Rows

_VALIDATION_FROM = 0.85


def within_patient_shuffled(data: Prepared, seed: int) -> list[Fold]:
    """Wang's section 3.3. Overlapping windows fall on both sides."""
    labels = data.dataset.labels
    return [
        shuffled_60_10_30(name, rows, labels, seed) for name, rows in _testable(data, "patient")
    ]


def within_patient(data: Prepared, seed: int) -> list[Fold]:
    """The first 60% of a patient's time trains, the next 10% validates and the last 30% tests.

    The training time is three blocks, which inner splits keep whole.
    """
    blocks = time_blocks(data, _codes(data, "patient"), (0.2, 0.4, 0.6, 0.7), seed)
    folds = []
    for name, rows in _testable(data, "patient"):
        own = blocks[rows]
        train, validation, test = rows[(own >= 0) & (own < 3)], rows[own == 3], rows[own == 4]
        folds.append(Fold(name, train, validation, _natural(data, test), blocks))
    return folds


def leave_patient_out(data: Prepared, seed: int) -> list[Fold]:
    """A fold per patient with both classes. Patients with one class only ever train."""
    return _leave_out(data, "patient", seed)


def leave_patient_out_balanced(data: Prepared, seed: int) -> list[Fold]:
    """As `leave_patient_out`, but testing on the balancing windows too, as Wang does."""
    return _leave_out(data, "patient", seed, natural=False)


def leave_seizure_out(data: Prepared, seed: int) -> list[Fold]:
    """A fold per seizure with both classes. The patient's other seizures train."""
    return _leave_out(data, "seizure", seed)


def _leave_out(data: Prepared, column: str, seed: int, natural: bool = True) -> list[Fold]:
    """The last 15% of each remaining patient's or seizure's time validates."""
    codes = _codes(data, column)
    if codes.max() < 1:
        raise InputError(f"it has one {column}, so none would be left to train on. Add others.")
    blocks = time_blocks(data, codes, (_VALIDATION_FROM,), seed)
    folds = []
    for name, test in _testable(data, column):
        rest = clear_of(data, np.flatnonzero(codes != codes[test[0]]), test)
        train, validation = rest[blocks[rest] == 0], rest[blocks[rest] == 1]
        folds.append(
            Fold(name, train, validation, _natural(data, test) if natural else test, codes)
        )
    return folds


def _codes(data: Prepared, column: str) -> Rows:
    if (codes := data.codes(column)) is None:
        raise InputError(
            f"it does not name the {column} of every sample. Add a '{column}' column, or use "
            "cv10-grouped."
        )
    return codes


def _testable(data: Prepared, column: str) -> Iterator[tuple[str, Rows]]:
    codes, labels = _codes(data, column), data.dataset.labels
    members = [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]
    if not (mixed := [rows for rows in members if np.ptp(labels[rows])]):
        raise InputError(f"no {column} has both classes, so none can be tested. Use cv10-grouped.")
    return ((f"{column}-{data.dataset.table[column].iloc[rows[0]]}", rows) for rows in mixed)


def _natural(data: Prepared, rows: Rows) -> Rows:
    return rows[data.natural[rows]]
