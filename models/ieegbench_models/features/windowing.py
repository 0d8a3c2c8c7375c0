"""From a sample's channels to equal windows, and what is wrong with each of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

SHORTEST_WINDOW = 64  # leaves DFA two box sizes, and Higuchi a step of 10 in every wavelet band
CLIPPED_RUN = 5  # a quantised peak can repeat a value two or three times without any clipping
ROUNDING = 1e-12  # variation below this share of the largest value is rounding error


@dataclass(frozen=True)
class Merged:
    """A sample as one finite signal, with a flag per window."""

    signal: NDArray[np.float64]
    exponent: int
    """`signal` times 2 to this power is in the input's unit."""
    non_finite: NDArray[np.bool_]
    flat: NDArray[np.bool_]


def cut(signals: NDArray, windows: int) -> NDArray:
    """(..., samples) to (..., windows, length), without the samples that are left over."""
    length = signals.shape[-1] // windows
    return signals[..., : windows * length].reshape(*signals.shape[:-1], windows, length)


def is_short(samples: int, windows: int) -> bool:
    return samples // windows < SHORTEST_WINDOW


def merge(sample: NDArray, windows: int, pair: str) -> Merged:
    """Make one signal of (channels, samples), bridging non-finite stretches with straight lines.

    Left in, a single NaN would spread through the filter to every window.
    """
    channels = sample.astype(np.float64)
    known = np.asarray(np.isfinite(channels).all(axis=0))
    channels[:, ~known] = 0.0
    # A power of two changes no digit, and keeps squares in range whatever the unit.
    exponent = int(np.frexp(np.abs(channels).max())[1])
    channels = np.ldexp(channels, -exponent)
    difference = pair == "difference" and len(channels) == 2
    signal = channels[0] - channels[1] if difference else channels.mean(axis=0)
    if known.any() and not known.all():
        signal[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), signal[known])
    non_finite = np.asarray(cut(~known, windows).any(axis=1))
    peak = np.abs(cut(channels, windows)).max(axis=(0, 2))
    flat = np.ptp(cut(signal, windows), axis=1) <= ROUNDING * peak
    return Merged(signal, exponent, non_finite, flat & ~non_finite)


def clipped(sample: NDArray, windows: int) -> NDArray[np.bool_]:
    """The windows in which some channel dwells at its own highest or lowest value."""
    found = np.zeros(windows, dtype=bool)
    for channel in sample:
        finite = channel[np.isfinite(channel)]
        if finite.size == 0 or finite.min() == finite.max():
            continue
        for rail in (finite.min(), finite.max()):
            at_rail = cut(channel == rail, windows)
            runs = np.lib.stride_tricks.sliding_window_view(at_rail, CLIPPED_RUN, axis=1)
            found |= np.any(runs.all(axis=2), axis=1)
    return found
