"""The band-pass that precedes feature extraction."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_models.features.backend import Floats
from ieegbench_models.features.checks import check_rate, real_array

Band = tuple[float, float]

ORDER = 4
HIGHEST_EDGE = 0.99  # of the Nyquist rate, at which the design itself fails
LOWEST_EDGE = 1e-6  # of the Nyquist rate; further down, rounding puts poles on the unit circle
_PADDING = 27  # SciPy's default for this filter


def bandpass(signals: ArrayLike, fs: float, band: Band = (0.5, 80.0)) -> NDArray[np.float64]:
    """Filter along the last axis with an order-4 Butterworth, forwards and backwards.

    The upper edge is lowered to 99% of the Nyquist rate where it lies above that.
    """
    sections, at_rest = _design(*passband(fs, band), float(fs))
    array = np.atleast_1d(real_array(signals)).astype(np.float64)
    if array.size == 0:
        return array
    # The steps of SciPy's sosfiltfilt, which spends half its time solving for `at_rest` anew.
    length = array.shape[-1]
    padding = min(_PADDING, length - 1)
    head = 2 * array[..., :1] - array[..., 1 : padding + 1][..., ::-1]
    tail = 2 * array[..., -1:] - array[..., ::-1][..., 1 : padding + 1]
    forwards = _one_way(np.concatenate([head, array, tail], axis=-1), sections, at_rest)
    backwards = _one_way(forwards[..., ::-1], sections, at_rest)
    return backwards[..., ::-1][..., padding : padding + length]


def passband(fs: float, band: Band) -> Band:
    """The edges in Hz that the filter has at this rate."""
    check_rate(fs)
    try:
        low, high = (float(edge) for edge in band)
    except (TypeError, ValueError) as error:
        raise InputError(f"band must be (low, high) in Hz (got {band!r}).") from error
    if not 0 < low < high:
        raise InputError(f"band must be (low, high) in Hz with 0 < low < high (got {band!r}).")
    nyquist = float(fs) / 2
    if not LOWEST_EDGE * nyquist <= low < HIGHEST_EDGE * nyquist:
        raise InputError(
            f"a band from {low:g} Hz cannot be filtered at {fs:g} samples a second. "
            "Check that fs is the sampling rate in Hz, or change the band."
        )
    return low, min(high, HIGHEST_EDGE * nyquist)


@lru_cache(maxsize=16)
def _design(low: float, high: float, fs: float) -> tuple[Floats, Floats]:
    """The filter's sections, and their state at rest under a constant input of 1."""
    from scipy.signal import butter, sosfilt_zi

    sections = butter(ORDER, (low, high), btype="bandpass", fs=fs, output="sos")
    return sections, sosfilt_zi(sections)


def _one_way(signals: Floats, sections: Floats, at_rest: Floats) -> Floats:
    """Filter as if each signal had always stood at its first value."""
    from scipy.signal import sosfilt

    state = np.stack([section * signals[..., :1] for section in at_rest])
    return sosfilt(sections, signals, zi=state)[0]
