"""Protocols: a dataset and a seed to named folds, the same for every method."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from sklearn.model_selection import train_test_split

from ieegbench.grouping import Prepared
from ieegbench_datasets.errors import InputError
from ieegbench_models.samples import Rows
from ieegbench_models.splitting import partition


@dataclass(frozen=True, eq=False)
class Fold:
    """Disjoint rows of a dataset. `groups`, one per dataset row, binds any inner split."""

    name: str
    train: Rows
    validation: Rows
    test: Rows
    groups: Rows | None = None


@dataclass(frozen=True)
class Protocol:
    """`strictness` is 0 where related samples may straddle folds, and higher the less can leak."""

    summary: str
    split: Callable[[Prepared, int], list[Fold]]
    strictness: int = 0


def holdout(data: Prepared, seed: int) -> list[Fold]:
    """Wang's 70/30 split. A seventh of the training share validates, which makes 60/10/30."""
    labels = data.dataset.labels
    _require_per_class(labels, 10)
    rows = np.arange(len(labels))
    rest, test = train_test_split(rows, test_size=0.3, stratify=labels, random_state=seed)
    train, held = train_test_split(rest, test_size=1 / 7, stratify=labels[rest], random_state=seed)
    return [Fold("holdout", np.sort(train), np.sort(held), np.sort(test))]


def cross_validation(data: Prepared, seed: int, count: int, grouped: bool = False) -> list[Fold]:
    """Stratified folds, of which the next one validates: Sui's 60/20/20 and 80/10/10."""
    labels = data.dataset.labels
    _require_per_class(labels, count)
    groups = data.groups if grouped else None
    if groups is not None and (found := len(np.unique(groups))) < count:
        raise InputError(
            f"its samples fall into only {found} independent groups, too few for {count} folds. "
            "Add recordings; `ieegbench audit` shows what links them."
        )
    parts = partition(labels, groups, count, seed)
    folds = []
    for index, test in enumerate(parts):
        validation = parts[(index + 1) % count]
        train = np.setdiff1d(np.arange(len(labels)), np.r_[test, validation])
        folds.append(Fold(f"fold-{index + 1:02d}", train, validation, test, groups))
    return folds


PROTOCOLS = {
    "holdout-70-30": Protocol("One shuffled split, 70% to train and 30% to test (Wang)", holdout),
    "cv5": Protocol("5 shuffled folds (Sui)", partial(cross_validation, count=5)),
    "cv10": Protocol("10 shuffled folds (Sui, Yang)", partial(cross_validation, count=10)),
    "cv10-grouped": Protocol(
        "10 folds that keep pairs, groups, twins and overlapping windows together",
        partial(cross_validation, count=10, grouped=True),
        strictness=1,
    ),
}


def make_folds(data: Prepared, protocol: str, seed: int) -> list[Fold]:
    """The protocol's folds, each with something to test and both classes to train on."""
    try:
        folds = PROTOCOLS[protocol].split(data, seed)
        for fold in folds:
            if not len(fold.test) or len(np.unique(data.dataset.labels[fold.train])) < 2:
                raise InputError(
                    f"{fold.name} would have nothing to test or only one class to train on, since "
                    "the groups are too few or too large. Add recordings of the rarer class."
                )
    except InputError as error:
        raise InputError(f"{data.dataset.name} under {protocol}: {error}") from None
    return folds


def refit_fold(data: Prepared, seed: int) -> Fold:
    """All samples, for the model that is registered; about a tenth validates, in whole groups."""
    labels, units = data.dataset.labels, data.units
    rows = np.arange(len(labels))
    count = min(10, len(np.unique(units)), int(np.bincount(labels).min()))
    parts = partition(labels, units, count, seed) if count > 1 else []
    usable = (part for part in parts if len(part) and np.ptp(np.delete(labels, part)))
    validation = next(usable, rows[:0])
    return Fold("refit", np.setdiff1d(rows, validation), validation, rows[:0], units)


def fold_warnings(folds: list[Fold], labels: Rows) -> list[str]:
    """What a reader should know about folds that their groups made uneven."""
    warnings = []
    sizes = [len(fold.test) for fold in folds]
    if folds[0].groups is not None and max(sizes) > 1.5 * np.mean(sizes):
        warnings.append(
            f"large groups make test folds uneven, {min(sizes)} to {max(sizes)} samples"
        )
    if lopsided := sum(np.ptp(labels[fold.test]) == 0 for fold in folds):
        warnings.append(f"{lopsided} of {len(folds)} test folds hold one class only")
    return warnings


def _require_per_class(labels: Rows, least: int) -> None:
    if (rarer := int(np.bincount(labels, minlength=2).min())) < least:
        raise InputError(
            f"it needs {least} samples of each class, and the rarer class has {rarer}. "
            "Add samples, or choose a protocol with fewer folds."
        )
