"""The leak audit: how many samples have a twin, and how many test samples each protocol leaks.

Twins and groups are found without the labels. Labels serve only to make the protocols' folds and to
count the groups that hold both classes.
"""

import numpy as np
import pandas as pd
from pydantic import BaseModel

from ieegbench.grouping import Prepared, components
from ieegbench.protocols import PROTOCOLS
from ieegbench.protocols.folds import fold_warnings, make_folds
from ieegbench_datasets.errors import InputError
from ieegbench_models.samples import Rows

SWEEP = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


class AtThreshold(BaseModel):
    """Twins and groups under one threshold of similarity."""

    threshold: float
    n_with_twin: int
    n_groups: int
    largest_group: int


class Leak(BaseModel):
    """Test samples with a twin, or any member of their group, among those they are fitted on."""

    protocol: str
    n_test: int | None = None
    n_with_twin_in_training: int | None = None
    n_leaked: int | None = None
    note: str = ""


class Audit(AtThreshold):
    """`groups` lists the ids of each group of two or more, largest first."""

    dataset: str
    simulated: bool
    n_samples: int
    n_exact_duplicates: int
    n_mixed_groups: int
    surrogate_max: float
    surrogates_above_threshold: int
    n_surrogates: int
    sweep: list[AtThreshold]
    protocols: list[Leak]
    groups: list[list[str]]


def audit(data: Prepared, seed: int = 0) -> Audit:
    """Audit a dataset at the threshold that `cv10-grouped` uses."""
    dataset, search = data.dataset, data.twins
    members = pd.DataFrame({"id": dataset.table["id"], "label": dataset.labels}).groupby(
        data.groups
    )
    copies = components(len(dataset), search.links(threshold=np.inf))
    return Audit(
        **_at_threshold(data, search.threshold).model_dump(),
        dataset=dataset.name,
        simulated=dataset.simulated,
        n_samples=len(dataset),
        n_exact_duplicates=len(dataset) - len(np.unique(copies)),
        n_mixed_groups=int((members["label"].nunique() > 1).sum()),
        surrogate_max=float(search.surrogates.max(initial=0)),
        surrogates_above_threshold=int((search.surrogates >= search.threshold).sum()),
        n_surrogates=len(search.surrogates),
        sweep=[_at_threshold(data, threshold) for threshold in SWEEP],
        protocols=[_leak(data, protocol, seed) for protocol in _applicable(data)],
        groups=sorted(
            (ids for ids in members["id"].agg(list) if len(ids) > 1), key=len, reverse=True
        ),
    )


def _applicable(data: Prepared) -> list[str]:
    lacking = [column for column in ("patient", "seizure") if data.codes(column) is None]
    return [name for name in PROTOCOLS if not any(column in name for column in lacking)]


def _at_threshold(data: Prepared, threshold: float) -> AtThreshold:
    sizes = np.bincount(data.groups_at(threshold))
    return AtThreshold(
        threshold=threshold,
        n_with_twin=len(np.unique(data.twins.links(threshold))),
        n_groups=len(sizes),
        largest_group=int(sizes.max()),
    )


def _leak(data: Prepared, protocol: str, seed: int) -> Leak:
    try:
        folds = make_folds(data, protocol, seed)
    except InputError as error:
        return Leak(protocol=protocol, note=str(error))
    links = data.twins.links()
    source, target = np.r_[links, links[:, ::-1]].T
    tested = with_twin = leaked = 0
    for fold in folds:
        seen: Rows = np.r_[fold.train, fold.validation]
        tested += len(fold.test)
        with_twin += int(np.isin(fold.test, target[np.isin(source, seen)]).sum())
        leaked += int(np.isin(data.groups[fold.test], data.groups[seen]).sum())
    note = "; ".join(fold_warnings(folds, data.dataset.labels))
    return Leak(
        protocol=protocol,
        n_test=tested,
        n_with_twin_in_training=with_twin,
        n_leaked=leaked,
        note=note,
    )
