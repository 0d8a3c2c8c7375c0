"""Search one set of signals for twins, or one set for its best matches in another."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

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
FLOOR = 0.3

_COLUMNS = {
    "first": "int64",
    "second": "int64",
    "similarity": "float64",
    "lag": "float64",
    "exact": "bool",
}


@dataclass(frozen=True, eq=False)
class Stripe:
    """The `comparable` forms and the `identities` of consecutive samples, from the `first` on."""

    first: int
    forms: NDArray[np.float32]
    identities: NDArray[np.bytes_]


def find_twins(
    signals: Signals,
    fs: float,
    *,
    floor: float = FLOOR,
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
    n = len(signals)
    whole = Stripe(0, comparable(signals, fs), identities(signals))

    def reported(compared: int) -> None:
        if progress:
            progress(compared, n * (n - 1) // 2)

    return merged(n, pairs_between(whole, whole, fs, floor, reported))


def pairs_between(
    earlier: Stripe,
    later: Stripe,
    fs: float,
    floor: float = FLOOR,
    compared: Callable[[int], None] = lambda _: None,
) -> Iterator[pd.DataFrame]:
    """The rows of `find_twins` for two stripes, or within one. `compared` gets a running count."""
    references = None if earlier.first == later.first else later.forms
    codes = np.unique(np.r_[earlier.identities, later.identities], return_inverse=True)[1]
    ours, theirs = np.split(codes, [len(earlier.identities)])
    count = 0
    for block in blocks(earlier.forms, references, comparable_rate(fs), floor):
        same = ours[block.rows, None] == theirs[block.columns]
        placed = replace(
            block, rows=block.rows + earlier.first, columns=block.columns + later.first
        )
        yield _pairs(placed, same, floor)
        count += int((placed.rows[:, None] < placed.columns).sum())
        compared(count)


def merged(n: int, pairs: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Pairs among `n` samples as one table, thinned as they come so that memory stays bounded."""
    found = [pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)]
    unthinned = 0
    for more in pairs:
        found.append(more)
        unthinned += len(more)
        if unthinned > MAX_PAIRS:
            found, unthinned = [thinned(n, pd.concat(found), MAX_PAIRS)], 0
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


def identities(signals: Signals) -> NDArray[np.bytes_]:
    """A hash per sample, shared by those with identical values."""
    # Adding zero turns -0.0, which has other bytes, into 0.0.
    return np.array([content_hash(sample + np.float32(0)) for sample in signals], dtype="S32")


def _pairs(block: Block, same: NDArray[np.bool_], floor: float) -> pd.DataFrame:
    similarity = np.where(same, 1, block.similarity.astype(np.float64))
    passed = (similarity >= floor) & (similarity > 0) & (block.rows[:, None] < block.columns)
    at = np.nonzero(passed)
    lag = np.where(same[at], 0, block.lag[at].astype(np.float64))
    values = (block.rows[at[0]], block.columns[at[1]], similarity[at], lag, same[at])
    return pd.DataFrame(dict(zip(_COLUMNS, values, strict=True)))
