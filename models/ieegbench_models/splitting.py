"""Stratified, group-preserving partitions: the one splitter behind outer and inner folds."""

import warnings

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from ieegbench_models.samples import Rows, Samples


def partition(labels: Rows, groups: Rows | None, parts: int, seed: int) -> list[Rows]:
    """Positions in `parts` disjoint sets of like size and class balance, no group in two."""
    with warnings.catch_warnings():
        # Callers check the parts themselves, and have more to say than scikit-learn.
        warnings.simplefilter("ignore", UserWarning)
        if groups is None or len(np.unique(groups)) == len(groups):
            splits = StratifiedKFold(parts, shuffle=True, random_state=seed).split(labels, labels)
        else:
            splitter = StratifiedGroupKFold(parts, shuffle=True, random_state=seed)
            splits = splitter.split(labels, labels, groups)
        return [test for _, test in splits]


def inner_splits(samples: Samples, parts: int, seed: int) -> list[tuple[Rows, Rows]]:
    """Up to `parts` (fit, score) pairs of positions, each with both classes to fit on.

    The list is empty where the samples are too few to split.
    """
    labels = samples.y
    units = len(samples) if samples.groups is None else len(np.unique(samples.groups))
    for count in range(min(parts, units, int(np.bincount(labels, minlength=2).min())), 1, -1):
        held = partition(labels, samples.groups, count, seed)
        splits = [(np.setdiff1d(np.arange(len(labels)), part), part) for part in held]
        if all(len(part) and np.ptp(labels[rest]) for rest, part in splits):
            return splits
    return []


def validation_part(labels: Rows, groups: Rows | None, parts: int, seed: int) -> Rows:
    """Positions to validate on: about one in `parts`, in whole groups, or none if none can go.

    Early stopping on one class would reward always calling it, so the share grows until the part
    has both. Where no part can, one class has to do. The rest always has both.
    """
    units = len(labels) if groups is None else len(np.unique(groups))
    lopsided = []
    for count in range(min(parts, units, int(np.bincount(labels, minlength=2).min())), 1, -1):
        for part in partition(labels, groups, count, seed):
            if len(part) and len(np.unique(np.delete(labels, part))) == 2:
                if np.ptp(labels[part]):
                    return part
                lopsided.append(part)
    return lopsided[0] if lopsided else np.arange(0)
