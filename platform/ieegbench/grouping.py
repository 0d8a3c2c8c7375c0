"""Which samples are not independent of each other: stated groups, overlaps and twins."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ieegbench import cache
from ieegbench.progress import progress
from ieegbench_datasets import twins
from ieegbench_datasets.dataset import Dataset
from ieegbench_datasets.hashing import content_hash
from ieegbench_models.samples import Layout, Rows

ENOUGH_PATIENTS = 5


@dataclass(frozen=True, eq=False)
class TwinSearch:
    """Similar pairs, what chance alone reaches, and the threshold that follows from it."""

    pairs: pd.DataFrame
    surrogates: NDArray
    threshold: float

    def links(self, threshold: float | None = None) -> Rows:
        """The (m, 2) row positions of twins."""
        least = self.threshold if threshold is None else threshold
        linked = self.pairs[(self.pairs["similarity"] >= least) | self.pairs["exact"]]
        return linked[["first", "second"]].to_numpy(dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Prepared:
    """A dataset, with what is derived from it once. Labels play no part in any of it."""

    dataset: Dataset

    @cached_property
    def layout(self) -> Layout:
        """The rate and shape that methods are built for."""
        return Layout.of(self.dataset.signals, self.dataset.fs)

    @cached_property
    def twins(self) -> TwinSearch:
        """The twin search, cached by the signals' content."""
        signals, fs = self.dataset.signals, self.dataset.fs
        key = content_hash(twins.VERSION, signals.hashes, fs)
        arrays = cache.load("twins", key)
        if arrays is None:
            with progress(f"Twin search in {self.dataset.name}") as update:
                found = twins.find_twins(signals, fs, progress=update)
            arrays = {str(name): column.to_numpy() for name, column in found.items()}
            arrays["surrogates"] = twins.surrogate_similarities(signals, fs)
            cache.store("twins", key, **arrays)
        surrogates = arrays.pop("surrogates")
        threshold = twins.safe_threshold(surrogates, len(signals))
        return TwinSearch(pd.DataFrame(arrays), surrogates, threshold)

    @cached_property
    def groups(self) -> Rows:
        """A number per sample, shared by all that a stated group, overlap or twin links."""
        return self.groups_at(self.twins.threshold)

    def groups_at(self, threshold: float) -> Rows:
        """`groups` under another twin threshold."""
        return components(len(self.dataset), self.stated_links, self.twins.links(threshold))

    @cached_property
    def stated_links(self) -> Rows:
        """Links that the table gives: the same `group`, or overlap in time in one recording."""
        return np.r_[_same_group(self.dataset.table), _overlaps(self.dataset)]

    @cached_property
    def patients(self) -> Rows | None:
        """A number per sample, where every sample's patient is known."""
        column = self.dataset.table.get("patient")
        if column is None or column.isna().any():
            return None
        return pd.factorize(column.astype(str), sort=True)[0].astype(np.int64)

    @property
    def units(self) -> Rows:
        """What counts as one independent observation: a patient if there are enough, or a group."""
        if self.patients is not None and self.patients.max() + 1 >= ENOUGH_PATIENTS:
            return self.patients
        return self.groups


def components(count: int, *links: Rows) -> Rows:
    """Number the connected sets of `count` samples, in order of first appearance."""
    first, second = np.concatenate(links).T
    graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return pd.factorize(connected_components(graph, directed=False)[1])[0].astype(np.int64)


def _same_group(table: pd.DataFrame) -> Rows:
    if "group" not in table:
        return np.empty((0, 2), dtype=np.int64)
    codes = pd.factorize(table["group"])[0]
    rows = np.flatnonzero(codes >= 0)
    _, first, inverse = np.unique(codes[rows], return_index=True, return_inverse=True)
    return np.c_[rows[first][inverse], rows]


def _overlaps(dataset: Dataset) -> Rows:
    """Samples of one recording that share any instant, on the same channel or not."""
    table = dataset.table.reset_index(drop=True)
    links = []
    if {"recording", "time"} <= set(table.columns):
        timed = table.dropna(subset=["recording", "time"]).sort_values("time", kind="stable")
        keys = [name for name in ("patient", "recording") if name in table]
        for _, recording in timed.groupby(keys, dropna=False):
            rows, starts = recording.index.to_numpy(), recording["time"].to_numpy(dtype=float)
            ends = starts + (dataset.signals.lengths[rows] - 0.5) / dataset.fs
            overlapping = starts[1:] < np.maximum.accumulate(ends)[:-1]
            links.append(np.c_[rows[:-1], rows[1:]][overlapping])
    return np.concatenate([np.empty((0, 2), dtype=np.int64), *links])
