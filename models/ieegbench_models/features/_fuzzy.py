"""Compiled fuzzy entropy, the largest cost of the 70 features.

Templates of two samples are summed through a Fourier series, without visiting the pairs. Those of
three are sorted, so that distant pairs can be skipped. The rest are compared in single precision,
with an exponential made of arithmetic alone, so that the inner loop fills the vector registers.
"""

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from ieegbench_models.features.backend import Floats

Singles = NDArray[np.float32]

_kernel = njit(cache=True, error_model="numpy", fastmath=True)
_inlined = njit(cache=True, error_model="numpy", fastmath=True, forceinline=True)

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

# A whole number added to 2^23 stands in the lowest bits of the sum; 127 is an exponent's bias.
_EXPONENT_ZERO = np.float32(2**23 + 127)

# Pairs are taken in whole strides, since a vectorised loop works through any remainder slowly.
_STRIDE = 64  # the most pairs that one turn of the compiled loop takes: four vectors of 16
_NOWHERE = 1e9  # the slope of the padding, out of every template's reach


def fuzzy_entropy(x: Floats) -> float:
    """ln O(2) - ln O(3) of a signal that is given in units of the tolerance."""
    by_slope = np.argsort(x[2:] - x[:-2])  # NumPy sorts several times as fast as numba
    return np.log(_similarity_of_two(x) / _similarity_of_three(x, by_slope))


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
def _similarity_of_three(x: Floats, by_slope: NDArray[np.intp]) -> float:
    """The same for three samples, given the templates' starts in order of rising slope.

    Each template is compared with those after it: first the close ones, whose membership is the
    cheapest to compute, then the others that are within reach.
    """
    count = len(by_slope)
    slopes, bends = _slopes_and_bends(x, by_slope)
    least_bend, most_bend = bends.min(), bends.max()
    powers = np.empty(len(slopes), np.float32)
    total = 0.0
    for i in range(count - 1):
        slope, bend = slopes[i], bends[i]
        later_slopes, later_bends = slopes[i + 1 :], bends[i + 1 :]
        later = count - (i + 1)
        widest_bend_gap = max(bend - least_bend, most_bend - bend)
        close = 0
        while close + _STRIDE <= later:
            if _power(later_slopes[close + _STRIDE - 1] - slope, widest_bend_gap) > 1:
                break
            close += _STRIDE
        # No distance is less than the gap in slope. The last stride may run into the padding.
        end = close
        while end < later and later_slopes[end] - slope < _REACH * _TO_BASE_TWO:
            end += _STRIDE
        total += _close_sum(later_slopes[:close], later_bends[:close], slope, bend)
        total += _far_sum(later_slopes[close:end], later_bends[close:end], slope, bend, powers)
    return total


@_kernel
def _slopes_and_bends(x: Floats, starts: NDArray[np.intp]) -> tuple[Singles, Singles]:
    """Each centred template as (bend - slope, -2 bend, bend + slope), then a stride of padding."""
    slopes = np.full(len(starts) + _STRIDE, _NOWHERE, np.float32)
    bends = np.zeros(len(starts) + _STRIDE, np.float32)
    for i, start in enumerate(starts):
        first, middle, last = x[start], x[start + 1], x[start + 2]
        slopes[i] = (last - first) / 2 * _TO_BASE_TWO
        bends[i] = (first - 2 * middle + last) / 6 * _TO_BASE_TWO
    return slopes, bends


@_inlined
def _power(slope_gap: np.float32, bend_gap: np.float32) -> np.float32:
    """The squared Chebyshev distance of two templates. `slope_gap` must not be negative."""
    distance = abs(bend_gap) + max(abs(bend_gap), slope_gap)
    return distance * distance


@_inlined
def _close_sum(slopes: Singles, bends: Singles, slope: np.float32, bend: np.float32) -> float:
    """The sum of 2^-power from one template to others, all at a power of at most 1."""
    shortfall = np.float32(0)
    for j in range(len(slopes)):
        power = _power(slopes[j] - slope, bends[j] - bend)
        shortfall -= power * _quotient(power)
    return len(slopes) - np.float64(shortfall)


@_inlined
def _far_sum(
    slopes: Singles, bends: Singles, slope: np.float32, bend: np.float32, powers: Singles
) -> float:
    """The same at any power: a polynomial for its fraction, exponent bits for its whole part.

    `powers` is scratch space. One loop would do, but two keep their values in AVX2's registers.
    """
    for j in range(len(slopes)):
        powers[j] = min(_power(slopes[j] - slope, bends[j] - bend), _FARTHEST)
    total = np.float32(0)
    for j in range(len(slopes)):
        whole = np.floor(powers[j])
        fraction = powers[j] - whole
        exponent = np.float32(_EXPONENT_ZERO - whole).view(np.int32)
        halvings = np.int32(exponent << 23).view(np.float32)
        total += (np.float32(1) + fraction * _quotient(fraction)) * halvings
    return np.float64(total)


@_inlined
def _quotient(t: np.float32) -> np.float32:
    """(2^-t - 1) / t, for t from 0 to 1."""
    a, b, c, d, e = _COEFFICIENTS
    return (((a * t + b) * t + c) * t + d) * t + e
