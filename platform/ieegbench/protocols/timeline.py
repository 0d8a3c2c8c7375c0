"""Cutting samples by time, so that no two on either side of a cut share an instant."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ieegbench.protocols.grouping import GroupedDataset
from ieegbench_models.samples import Rows

VALIDATION_FROM = 0.85
"""Where time has to be cut for validation, the share of it that trains."""


def time_blocks(data: GroupedDataset, strata: Rows, cuts: Sequence[float], seed: int) -> Rows:
    """Number each sample's block of time, or give -1 to one that reaches into a later block.

    Each class of each stratum is cut at these shares of its natural samples' starting times. Where
    times are unknown, the dataset's groups stand in for them, in shuffled order. A stated group,
    such as the windows of one file, counts as starting all at once, so that no cut divides it.
    """
    if data.timeline is None:
        starts = np.random.default_rng(seed).permutation(data.groups.max() + 1)[data.groups]
        # A group may hold both classes, so here the classes cannot be cut apart.
        keys = [strata]
    else:
        starts, keys = data.timeline[0], [strata, data.dataset.labels]
        if (groups := data.codes("group")) is not None:
            starts = pd.Series(starts).groupby(groups).transform("min").to_numpy()
            if data.dataset.table["label"].groupby(groups).nunique().max() > 1:
                keys = [strata]
    blocks = np.zeros(len(strata), dtype=np.int64)
    for rows in pd.Series(starts).groupby(keys).indices.values():
        moments = np.unique(starts[rows][data.natural[rows]])
        # The first moment always trains, however few there are.
        firsts = np.maximum(np.round(np.multiply(cuts, len(moments))).astype(int), 1)
        edges = np.append(moments, [np.inf, np.inf])[firsts]
        blocks[rows] = np.searchsorted(edges, starts[rows], side="right")
    for block in range(len(cuts) - 1, -1, -1):
        rows = np.flatnonzero(blocks == block)
        blocks[np.setdiff1d(rows, clear_of(data, rows, np.flatnonzero(blocks > block)))] = -1
    return blocks


def clear_of(data: GroupedDataset, rows: Rows, others: Rows) -> Rows:
    """Those of `rows` that share no instant of a recording with any of `others`."""
    if data.timeline is None or not len(others):
        return rows
    starts, ends = data.timeline
    others = others[np.argsort(starts[others])]
    reach = np.r_[-np.inf, np.maximum.accumulate(ends[others])]
    return rows[reach[np.searchsorted(starts[others], ends[rows])] <= starts[rows]]
