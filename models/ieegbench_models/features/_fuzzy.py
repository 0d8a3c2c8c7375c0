"""Compiled fuzzy entropy, the largest cost of the 70 features.

Templates of two samples are summed through a Fourier series, without visiting the pairs. Those of
three are compared in single precision, with an exponential made of arithmetic alone, so that the
inner loop fills the processor's vector registers.
"""

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial

from ieegbench_models.features.backend import Floats

_kernel = njit(cache=True, error_model="numpy", fastmath=True)

_REACH = 5.0  # exp(-d^2) is under 2e-11 beyond this d, and so is its spectrum beyond twice this

# (2^-t - 1) / t for t from 0 to 1, highest power first. Fitting this quotient makes 2^-t exact at
# 0, where the pairs of a slow IMF crowd together.
_COEFFICIENTS = tuple(
    Chebyshev.interpolate(lambda t: (2.0**-t - 1) / t, 4, domain=[0, 1])
    .convert(kind=Polynomial)
    .coef[::-1]
    .astype(np.float32)
)
_FARTHEST = np.float32(60)  # 2^-60 adds nothing to a sum, and keeps clear of slow subnormals
_TO_BASE_TWO = np.sqrt(np.log2(np.e))  # exp(-d^2) = 2^-(this * d)^2


def fuzzy_entropy(x: Floats) -> float:
    """ln O(2) - ln O(3) of a signal that is given in units of the tolerance."""
    return np.log(_similarity_of_two(x) / _similarity_of_three(x))


@_kernel
def _similarity_of_two(x: Floats) -> float:
    """The sum of exp(-d^2) over the pairs of centred templates of two samples.

    Such a template is (-h, h), so d = h[i] - h[j]. Repeated with a period longer than any d, the
    Gaussian is a short series of cosines, and the sum of cos(w d) over all i and j is
    |sum exp(i w h)|^2.
    """
    count = len(x) - 2
    half_step = np.empty(count)
    lowest = highest = (x[1] - x[0]) / 2
    for i in range(count):
        half_step[i] = (x[i + 1] - x[i]) / 2
        lowest, highest = min(lowest, half_step[i]), max(highest, half_step[i])
    period = highest - lowest + _REACH
    fundamental = 2 * np.pi / period
    turn_cos, turn_sin = np.empty(count), np.empty(count)
    for i in range(count):
        angle = fundamental * half_step[i]
        turn_cos[i], turn_sin[i] = np.cos(angle), np.sin(angle)
    cos, sin = turn_cos.copy(), turn_sin.copy()
    series = float(count) ** 2
    for harmonic in range(1, int(2 * _REACH / fundamental) + 1):
        real = imaginary = 0.0
        for i in range(count):
            c, s = cos[i], sin[i]
            real += c
            imaginary += s
            cos[i], sin[i] = c * turn_cos[i] - s * turn_sin[i], s * turn_cos[i] + c * turn_sin[i]
        series += 2 * np.exp(-((harmonic * fundamental / 2) ** 2)) * (real**2 + imaginary**2)
    # The series holds each pair twice, and each template with itself.
    return (series * np.sqrt(np.pi) / period - count) / 2


@_kernel
def _similarity_of_three(x: Floats) -> float:
    """The same for three samples. A centred template sums to 0, so its ends give its middle."""
    count = len(x) - 2
    first, last = np.empty(count, np.float32), np.empty(count, np.float32)
    for i in range(count):
        mean = (x[i] + x[i + 1] + x[i + 2]) / 3
        first[i], last[i] = (x[i] - mean) * _TO_BASE_TWO, (x[i + 2] - mean) * _TO_BASE_TWO
    total = 0.0
    for i in range(count - 1):
        own_first, later_first = first[i], first[i + 1 :]
        own_last, later_last = last[i], last[i + 1 :]
        row = np.float32(0)
        for j in range(len(later_first)):
            left, right = later_first[j] - own_first, later_last[j] - own_last
            row += _membership(max(abs(left), abs(right), abs(left + right)))
        total += np.float64(row)
    return total


@_kernel
def _membership(distance: np.float32) -> np.float32:
    """2^-distance^2: a polynomial for the power's fraction, exponent bits for its whole part."""
    power = min(distance * distance, _FARTHEST)
    whole = np.floor(power)
    fraction = power - whole
    quotient = _COEFFICIENTS[0]
    for coefficient in _COEFFICIENTS[1:]:
        quotient = quotient * fraction + coefficient
    halvings = np.int32((127 - np.int32(whole)) << 23).view(np.float32)
    return (np.float32(1) + fraction * quotient) * halvings
