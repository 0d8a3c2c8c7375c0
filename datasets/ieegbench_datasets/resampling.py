"""Change the rate of signals."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError

# Bounds the filter's length. Rates such as 173.61 Hz are then met to within 1 part in 10,000.
_LARGEST_TERM = 10_000


def resample(values: ArrayLike, fs: float, target_fs: float) -> NDArray:
    """Resample along the last axis with an anti-aliasing polyphase filter.

    n points become n × target_fs / fs, rounded up. float32 stays float32; the rest is float64.
    """
    ratio, signal = _ratio(fs, target_fs), np.asarray(values)
    dtype = np.float32 if signal.dtype == np.float32 else np.float64
    if ratio == 1 or signal.size == 0:
        return signal.astype(dtype, copy=False)
    if ratio > 1:
        limits.ARRAY_VALUES.check(signal.size * float(ratio), _change(fs, target_fs))
    if signal.shape[-1] == 1:
        return np.repeat(signal, math.ceil(ratio), axis=-1).astype(dtype)

    from scipy.signal import resample_poly  # takes a second to import, and is often not needed

    # The filter's phases differ slightly in gain, which would turn a large offset into a tone.
    offset = signal.mean(axis=-1, keepdims=True, dtype=np.float64)
    # Continuing the signal through its end points leaves neither a step nor a kink there.
    changed = resample_poly(
        signal - offset, ratio.numerator, ratio.denominator, axis=-1, padtype="antireflect"
    )
    return (changed + offset).astype(dtype, copy=False)


def resampled_length(points: int, fs: float, target_fs: float) -> int:
    """How many points `resample` makes of so many."""
    return math.ceil(points * _ratio(fs, target_fs))


def _ratio(fs: float, target_fs: float) -> Fraction:
    for rate in (fs, target_fs):
        if not (math.isfinite(rate) and rate > 0):
            raise InputError(f"The rate must be a positive number of Hz, got {rate}.")
    slow, fast = sorted((float(fs), float(target_fs)))
    limits.RESAMPLING_FACTOR.check(fast / slow, _change(fs, target_fs))
    ratio = Fraction(slow / fast).limit_denominator(_LARGEST_TERM)
    return 1 / ratio if target_fs > fs else ratio


def _change(fs: float, target_fs: float) -> str:
    return f"Resampling from {fs:g} to {target_fs:g} Hz"
