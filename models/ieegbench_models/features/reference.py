"""The reference backend: each measure straight from antropy, PyEMD or SciPy."""

from collections.abc import Callable
from functools import partial

import antropy
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PyEMD import EMD
from scipy import linalg, signal, spatial, stats

from ieegbench_models.features.backend import (
    HIGUCHI_STEPS,
    IMFS,
    NEIGHBOUR,
    TOLERANCE,
    Backend,
    Floats,
    Measure,
)


def _each_row(measure: Callable[[Floats], float | Floats]) -> Measure:
    return lambda rows: np.array([measure(np.ascontiguousarray(row)) for row in rows])


def _imfs(x: Floats) -> Floats:
    decomposition = EMD()
    decomposition.emd(x, max_imf=IMFS)
    return decomposition.get_imfs_and_residue()[0]


def _fuzzy_entropy(x: Floats) -> float:
    scaled = x / (TOLERANCE * x.std())

    def similarity(length: int) -> float:
        templates = sliding_window_view(scaled, length)[: len(x) - 2]
        centred = templates - templates.mean(axis=1, keepdims=True)
        return np.exp(-(spatial.distance.pdist(centred, "chebyshev") ** 2)).mean()

    return np.log(similarity(2)) - np.log(similarity(3))


def _neighbour_distances(x: Floats) -> Floats:
    points = x[:, None]
    # The nearest point found is the point itself.
    return spatial.KDTree(points).query(points, k=NEIGHBOUR + 1)[0][:, -1]


BACKEND = Backend(
    skewness=partial(stats.skew, axis=1),
    kurtosis=partial(stats.kurtosis, axis=1),
    hjorth=antropy.hjorth_params,
    zero_crossings=antropy.num_zerocross,
    dfa=_each_row(antropy.detrended_fluctuation),
    spectrum=signal.periodogram,
    imfs=_imfs,
    fuzzy_entropy=_each_row(_fuzzy_entropy),
    neighbour_distances=_each_row(_neighbour_distances),
    permutation_entropy=partial(antropy.perm_entropy, order=3, normalize=True),
    sample_entropy=_each_row(
        lambda x: antropy.sample_entropy(x, order=2, tolerance=TOLERANCE * x.std())
    ),
    singular_values=_each_row(lambda x: linalg.svdvals(sliding_window_view(x, 2))),
    petrosian_fd=antropy.petrosian_fd,
    katz_fd=antropy.katz_fd,
    higuchi_fd=_each_row(partial(antropy.higuchi_fd, kmax=HIGUCHI_STEPS)),
)
