"""Neural fragility, after Li et al. 2021."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.resampling import resample
from ieegbench_models.methods.clinical.base import Baseline, Measure, Measurement, Needs

_HIGHEST_FS = 1000.0
_WINDOW_SECONDS = 0.25
_LEAST_PENALTY, _MOST_PENALTY, _BISECTIONS = 1e-4, 10.0, 20
_MOST_SQUARINGS, _DIVERGED = 40, 1e12
# The first quadrant of the unit circle, less the point on the real axis, where B would be singular.
_HEIGHTS = np.linspace(0, 1, 101)[1:]
_CIRCLE = np.sqrt(1 - _HEIGHTS**2) + 1j * _HEIGHTS


class Fragilities(Measure):
    """Each channel's fragility, from 0 to 1, in windows that overlap by half."""

    title: ClassVar[str] = "Fragility"
    simultaneous: ClassVar[bool] = True

    def measure(self, signals: NDArray[np.float64], fs: float) -> Measurement:
        if fs > _HIGHEST_FS:
            signals, fs = resample(signals, fs, _HIGHEST_FS), _HIGHEST_FS
        scaled = signals / 10 ** np.floor(np.log10(np.abs(signals).max()))
        window = round(_WINDOW_SECONDS * fs)
        starts = range(0, scaled.shape[1] - window + 1, window // 2)
        norms = np.column_stack(
            [_least_perturbations(_stable_system(scaled[:, at : at + window])) for at in starts]
        )
        return Measurement(1 - norms / norms.max(axis=0))


def _stable_system(window: NDArray) -> NDArray:
    """A in x(t + 1) = A x(t), by ridge regression with the least penalty that leaves it stable."""
    before, after = window[:, :-1], window[:, 1:]
    left, singular, right = np.linalg.svd(before, full_matrices=False)
    projected = after @ right.T
    weights = after.shape[1] / np.maximum(np.sqrt((after**2).mean(axis=1, keepdims=True)), 1e-12)

    def system(penalty: float) -> NDArray:
        return (projected * singular / (singular**2 + penalty * weights)) @ left.T

    if _is_stable(first := system(_LEAST_PENALTY)):
        return first
    low, high = _LEAST_PENALTY, _MOST_PENALTY
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _is_stable(system(middle)):
            high = middle
        else:
            low = middle
    return system(high)


def _is_stable(system: NDArray) -> bool:
    """Whether its powers die away. Squaring shows that several times faster than eigenvalues do."""
    for _ in range(_MOST_SQUARINGS):
        size = np.linalg.norm(system)
        if not 1 <= size < _DIVERGED:
            return bool(size < 1)
        system = system @ system
    return False


def _least_perturbations(system: NDArray) -> NDArray:
    """For each channel, the smallest change to its column of A that puts a root on the circle.

    With a and b the imaginary and real parts of its row of (A - zI)^-1, that change has the
    squared norm a·a / (a·a b·b - (a·b)²).
    """
    identity, squared = np.eye(len(system)), np.full(len(system), np.inf)
    twice = system @ system
    for point in _CIRCLE:
        # Multiplying A - zI by its conjugate leaves a real matrix, which is quicker to invert.
        inverse = np.linalg.inv(twice - 2 * point.real * system + identity)
        a, b = point.imag * inverse, (system - point.real * identity) @ inverse
        aa, bb, ab = (a * a).sum(axis=1), (b * b).sum(axis=1), (a * b).sum(axis=1)
        squared = np.minimum(squared, aa / np.maximum(aa * bb - ab**2, 1e-300))
    return np.sqrt(squared)


class Fragility(Baseline):
    """How small a change at a contact would make the network unstable, in a seizure.

    Each 250 ms of all channels is fitted as a linear system. A channel's fragility is 1 less its
    least destabilising change over the largest of any channel, averaged over the windows.
    """

    citation = "Li et al. 2021, doi:10.1038/s41593-021-00901-w"
    score_unit = "fragility, 0 to 1"
    needs = Needs(lowest_fs=500, seconds=1, states=("onset", "ictal"), channels=4)

    def form(self) -> Fragilities:
        return Fragilities()
