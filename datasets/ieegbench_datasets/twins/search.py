"""Search one set of signals for twins, or one set for its best matches in another."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.hashing import content_hash
from ieegbench_datasets.signals import Signals
from ieegbench_datasets.twins.correlation import Block, blocks
from ieegbench_datasets.twins.filtering import comparable, comparable_rate
from ieegbench_datasets.twins.groups import thinned

MAX_PAIRS = 1_000_000

_COLUMNS = {
    "first": "int64",
    "second": "int64",
    "similarity": "float64",
    "lag": "float64",
    "exact": "bool",
}


def find_twins(
    signals: Signals,
    fs: float,
    *,
    floor: float = 0.3,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """The pairs of samples with a similarity of at least `floor`, in order of position.

    The columns are `first` < `second` (row positions), `similarity`, `lag` (seconds, positive where
    `second` is the later) and `exact` (identical values: similarity 1, even if they are flat).

    Past a million pairs, only the strongest million are kept, with those that decide the groups:
    `twin_groups` at any threshold from `floor` up, and each sample's best similarity, stay as they
    would be with all pairs. `progress` is called with the pairs compared so far and their total.
    """
    if not 0 <= floor <= 1:
        raise InputError(f"the floor is a similarity and must be from 0 to 1, got {floor}.")
    n, compared = len(signals), 0
    identities = _identities(signals)
    found = [pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)]
    unthinned = 0
    for block in blocks(comparable(signals, fs), None, comparable_rate(fs), floor):
        found.append(_pairs(block, identities, floor))
        unthinned += len(found[-1])
        if unthinned > MAX_PAIRS:
            found, unthinned = [thinned(n, pd.concat(found), MAX_PAIRS)], 0
        compared += int((block.rows[:, None] < block.columns).sum())
        if progress:
            progress(compared, n * (n - 1) // 2)
    twins = thinned(n, pd.concat(found), MAX_PAIRS)
    return twins.sort_values(["first", "second"], ignore_index=True)


def best_match(
    queries: NDArray[np.float32], references: NDArray[np.float32], fs: float
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """For each query, the position of the most similar reference, and that similarity.

    Both arrays come from `comparable`, and `fs` is the rate that it was given. They may differ in
    length and channels. A flat query matches nothing: its similarity is 0, and its position too.
    """
    if queries.ndim != 3 or references.ndim != 3:
        raise ValueError("expected the (n, channels, time) arrays that `comparable` returns")
    if not len(references):
        raise InputError("there are no reference signals to match against.")
    index, similarity = np.zeros(len(queries), np.int64), np.zeros(len(queries))
    for block in blocks(queries, references, comparable_rate(fs), floor=None):
        best = block.similarity.max(1)
        better = best > similarity[block.rows]
        index[block.rows[better]] = block.columns[block.similarity.argmax(1)[better]]
        similarity[block.rows[better]] = best[better]
    return index, similarity


def _identities(signals: Signals) -> NDArray[np.intp]:
    """A number per sample, shared by those with identical values."""
    # Adding zero turns -0.0, which has other bytes, into 0.0.
    hashes = [content_hash(sample + np.float32(0)) for sample in signals]
    return np.unique(hashes, return_inverse=True)[1]


def _pairs(block: Block, identities: NDArray[np.intp], floor: float) -> pd.DataFrame:
    same = identities[block.rows, None] == identities[block.columns]
    similarity = np.where(same, 1, block.similarity.astype(np.float64))
    passed = (similarity >= floor) & (similarity > 0) & (block.rows[:, None] < block.columns)
    at = np.nonzero(passed)
    lag = np.where(same[at], 0, block.lag[at].astype(np.float64))
    values = (block.rows[at[0]], block.columns[at[1]], similarity[at], lag, same[at])
    return pd.DataFrame(dict(zip(_COLUMNS, values, strict=True)))
