"""Folds, and the checks that every protocol's folds must pass."""

import pkgutil
from dataclasses import dataclass

import numpy as np

from ieegbench.grouping import Prepared
from ieegbench.protocols import PROTOCOLS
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


def make_folds(data: Prepared, protocol: str, seed: int) -> list[Fold]:
    """The protocol's folds, each with something to test and both classes to train on."""
    try:
        folds = pkgutil.resolve_name(f"{__package__}.{PROTOCOLS[protocol].split}")(data, seed)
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
    if folds[0].name.startswith("fold-") and max(sizes) > 1.5 * np.mean(sizes):
        warnings.append(
            f"large groups make test folds uneven, {min(sizes)} to {max(sizes)} samples"
        )
    if lopsided := sum(np.ptp(labels[fold.test]) == 0 for fold in folds):
        warnings.append(f"{lopsided} of {len(folds)} test folds hold one class only")
    return warnings
