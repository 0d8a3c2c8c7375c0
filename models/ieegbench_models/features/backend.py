"""What a backend supplies: the measures that can be computed in more than one way."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import numpy as np
from numpy.typing import NDArray

from ieegbench_models.features.checks import check_choice

Floats = NDArray[np.float64]
Measure = Callable[[Floats], Floats]
"""(rows, samples) to a value per row."""

IMFS = 5
TOLERANCE = 0.2  # standard deviations, for sample and fuzzy entropy
NEIGHBOUR = 4  # Kraskov's k
HIGUCHI_STEPS = 10


@dataclass(frozen=True)
class Backend:
    """Each measure is defined in the docstring of its family, in `families`."""

    skewness: Measure
    kurtosis: Measure
    hjorth: Callable[[Floats], tuple[Floats, Floats]]
    zero_crossings: Measure
    dfa: Measure
    spectrum: Callable[[Floats, float], tuple[Floats, Floats]]
    """Rows and rate to frequencies and each row's one-sided periodogram."""
    imfs: Callable[[Floats], Floats]
    """One signal to (at most `IMFS`, samples), without the residue."""
    fuzzy_entropy: Measure
    neighbour_distances: Callable[[Floats], Floats]
    """Each value's distance to its `NEIGHBOUR`th nearest in the row, in any order."""
    permutation_entropy: Measure
    sample_entropy: Measure
    singular_values: Callable[[Floats], Floats]
    """The two of each row's embedding of order 2, as (rows, 2)."""
    petrosian_fd: Measure
    katz_fd: Measure
    higuchi_fd: Measure


def dfa_boxes(length: int) -> NDArray[np.int64]:
    """DFA's box sizes, which are antropy's: from 4 to a tenth of the length, by factors of 1.2."""
    steps = int(np.log(0.1 * length / 4) / np.log(1.2))
    return np.unique((4 * 1.2 ** np.arange(steps + 1)).astype(np.int64))


def load_backend(name: str) -> Backend:
    """Import a backend only once it is asked for: antropy alone compiles for seconds."""
    check_choice("backend", name, ("fast", "reference"))
    return import_module(f"{__package__}.{name}").BACKEND
