"""Protocols that test a known patient on other time, or on other seizures.

A sample with `extra` = 1 in the table exists only to balance or multiply the training data. Only
the papers' own protocols test on one; the others' test sets keep the natural class balance.
"""

import numpy as np
import pandas as pd

from ieegbench.protocols.columns import (
    fallback_protocol,
    members,
    natural,
    required_codes,
    with_both_classes,
)
from ieegbench.protocols.folds import Fold
from ieegbench.protocols.grouping import GroupedDataset
from ieegbench.protocols.pooled import shuffled_60_10_30
from ieegbench.protocols.timeline import VALIDATION_FROM, clear_of, time_blocks
from ieegbench_datasets.errors import InputError
from ieegbench_models.samples import Rows

_TEST_SHARE = 0.3


def within_patient_shuffled(data: GroupedDataset, seed: int) -> list[Fold]:
    """Wang's section 3.3. Overlapping windows fall on both sides."""
    labels = data.dataset.labels
    patients = _testable(data, "patient")
    return [shuffled_60_10_30(name, rows, labels, seed) for name, rows in patients.items()]


def within_patient(data: GroupedDataset, seed: int) -> list[Fold]:
    """The first 60% of a patient's time trains, the next 10% validates and the last 30% tests.

    The training time is three blocks, which inner splits keep whole. Where samples belong to
    seizures, the cut falls between those.
    """
    if (seizures := data.codes("seizure")) is not None:
        return _later_seizures(data, seizures, seed)
    blocks = time_blocks(data, required_codes(data, "patient"), (0.2, 0.4, 0.6, 0.7), seed)
    folds = []
    for name, rows in _testable(data, "patient").items():
        own = blocks[rows]
        train, validation, test = rows[(own >= 0) & (own < 3)], rows[own == 3], rows[own == 4]
        if len(test):
            folds.append(Fold(name, train, validation, natural(data, test), blocks))
    if not folds:
        raise InputError(
            "no patient has enough time or groups to test on some. Add recordings, or use "
            "leave-patient-out."
        )
    return folds


def leave_seizure_out(data: GroupedDataset, seed: int) -> list[Fold]:
    """A fold per seizure with both classes. The last 15% of each other one's time validates."""
    codes = required_codes(data, "seizure")
    if codes.max() < 1:
        raise InputError("it has one seizure, so none would be left to train on. Add others.")
    blocks = time_blocks(data, codes, (VALIDATION_FROM,), seed)
    folds = []
    for name, test in _testable(data, "seizure").items():
        rest = clear_of(data, np.flatnonzero(codes != codes[test[0]]), test)
        train, validation = rest[blocks[rest] == 0], rest[blocks[rest] == 1]
        folds.append(Fold(name, train, validation, natural(data, test), codes))
    return folds


def _later_seizures(data: GroupedDataset, seizures: Rows, seed: int) -> list[Fold]:
    """The last 30% of a patient's seizures test, and the one before validates.

    A single earlier seizure has to do for both, so the end of its time validates. A patient whose
    earlier seizures lack a class is not tested.
    """
    labels = data.dataset.labels
    blocks = time_blocks(data, seizures, (0.3, 0.6, VALIDATION_FROM), seed)
    starts = np.arange(len(labels)) if data.timeline is None else data.timeline[0]
    folds = []
    for name, rows in _testable(data, "patient").items():
        positives = rows[labels[rows] == 1]
        in_order = pd.unique(seizures[positives[np.argsort(starts[positives], kind="stable")]])
        first_tested = len(in_order) - max(1, round(_TEST_SHARE * len(in_order)))
        if first_tested < 1:
            continue
        test = rows[np.isin(seizures[rows], in_order[first_tested:])]
        rest = clear_of(data, np.setdiff1d(rows, test), test)
        validation = rest[seizures[rest] == in_order[first_tested - 1]]
        train, groups = clear_of(data, np.setdiff1d(rest, validation), validation), seizures
        if len(np.unique(labels[train])) < 2 or len(np.unique(labels[validation])) < 2:
            own = blocks[rest]
            train, validation, groups = rest[(own >= 0) & (own < 3)], rest[own == 3], blocks
        if len(np.unique(labels[train])) == 2:
            folds.append(Fold(name, train, validation, natural(data, test), groups))
    if not folds:
        raise InputError(
            "no patient has two seizures, one to train on and one to test. Add seizures, or use "
            "leave-patient-out."
        )
    return folds


def _testable(data: GroupedDataset, column: str) -> dict[str, Rows]:
    if not (mixed := with_both_classes(data, members(data, column))):
        other = fallback_protocol(data)
        raise InputError(f"no {column} has both classes, so none can be tested. Use {other}.")
    return mixed
