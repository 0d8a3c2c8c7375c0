"""Compiled fuzzy entropy, the largest cost of the 70 features.

The pairs of templates are compared in single precision with an exponential made of arithmetic
alone, so that the inner loops fill the processor's vector registers.
"""

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from ieegbench_models.features.backend import Floats

_kernel = njit(cache=True, error_model="numpy", fastmath=True)

# 2^-t for t from 0 to 1, highest power first, to the precision of float32.
_COEFFICIENTS = tuple(
    Chebyshev.interpolate(lambda t: 2.0**-t, 5, domain=[0, 1])
    .convert(kind=Polynomial)
    .coef[::-1]
    .astype(np.float32)
)
_FARTHEST = np.float32(60)  # 2^-60 adds nothing to a sum, and keeps clear of slow subnormals
_TO_BASE_TWO = np.sqrt(np.log2(np.e))  # exp(-d^2) = 2^-(this * d)^2


@_kernel
def fuzzy_entropy(x: Floats) -> float:
    """ln O(2) - ln O(3) of a signal that is given in units of the tolerance."""
    templates = len(x) - 2
    half_step = np.empty(templates, np.float32)
    first = np.empty(templates, np.float32)
    last = np.empty(templates, np.float32)
    for i in range(templates):
        mean = (x[i] + x[i + 1] + x[i + 2]) / 3
        half_step[i] = (x[i + 1] - x[i]) / 2 * _TO_BASE_TWO
        first[i] = (x[i] - mean) * _TO_BASE_TWO
        last[i] = (x[i + 2] - mean) * _TO_BASE_TWO
    return np.log(_similarity_of_two(half_step) / _similarity_of_three(first, last))


@_kernel
def _similarity_of_two(half_step: NDArray[np.float32]) -> float:
    """A centred template of two samples is (-h, h), so one number gives the distance."""
    total = 0.0
    for i in range(len(half_step) - 1):
        own, later = half_step[i], half_step[i + 1 :]
        row = np.float32(0)
        for j in range(len(later)):
            row += _membership(later[j] - own)
        total += row
    return total


@_kernel
def _similarity_of_three(first: NDArray[np.float32], last: NDArray[np.float32]) -> float:
    """A centred template sums to 0, so its ends also give the gap between the middle samples."""
    total = 0.0
    for i in range(len(first) - 1):
        own_first, later_first = first[i], first[i + 1 :]
        own_last, later_last = last[i], last[i + 1 :]
        row = np.float32(0)
        for j in range(len(later_first)):
            left, right = later_first[j] - own_first, later_last[j] - own_last
            row += _membership(max(abs(left), abs(right), abs(left + right)))
        total += row
    return total


@_kernel
def _membership(distance: np.float32) -> np.float32:
    """2^-distance^2: a polynomial for the power's fraction, exponent bits for its whole part."""
    power = min(distance * distance, _FARTHEST)
    whole = np.floor(power)
    fraction = power - whole
    value = _COEFFICIENTS[0]
    for coefficient in _COEFFICIENTS[1:]:
        value = value * fraction + coefficient
    return value * np.int32((127 - np.int32(whole)) << 23).view(np.float32)
