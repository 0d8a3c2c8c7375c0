"""Twins as a graph: its components, and the pairs that decide them."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

THRESHOLD = 0.5
"""The similarity from which two samples are twins, unless chance reaches it."""


def twin_groups(n: int, twins: pd.DataFrame, threshold: float = THRESHOLD) -> NDArray[np.int64]:
    """Number the groups that chains of twins form, from 0, in order of first appearance.

    Exact duplicates share a group at any threshold. A sample without a twin is a group of one.
    """
    linked = twins[(twins["similarity"] >= threshold) | twins["exact"]]
    _, groups = connected_components(_graph(n, linked, np.ones(len(linked))), directed=False)
    return groups.astype(np.int64)


def thinned(n: int, twins: pd.DataFrame, limit: int) -> pd.DataFrame:
    """The `limit` strongest pairs, and the fewer than `n` of a maximum spanning forest.

    That forest has the components of the whole graph at every threshold, and holds each sample's
    best similarity. A pair that it leaves out stays redundant whatever pairs come later.
    """
    if len(twins) <= limit:
        return twins
    strength = twins["similarity"].to_numpy() + twins["exact"].to_numpy()
    ranked = twins.iloc[np.argsort(-strength, kind="stable")]
    # With ranks as weights, the forest's weights say which rows it is made of.
    forest = minimum_spanning_tree(_graph(n, ranked, np.arange(1.0, len(ranked) + 1)))
    keep = np.arange(len(ranked)) < limit
    keep[forest.data.astype(np.int64) - 1] = True
    return ranked[keep]


def _graph(n: int, twins: pd.DataFrame, weights: NDArray[np.floating]) -> coo_matrix:
    ends = (twins["first"].to_numpy(np.int32), twins["second"].to_numpy(np.int32))
    return coo_matrix((weights, ends), shape=(n, n))
