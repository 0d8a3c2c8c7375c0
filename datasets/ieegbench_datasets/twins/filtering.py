"""Bring signals to the form in which they are compared."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, resample_poly, sosfiltfilt

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.signals import Signals

LOW_HZ, HIGH_HZ = 1.0, 40.0
RATE_HZ = 128.0

# Twins start together, so their first minute and first channels give them away. Without these caps
# one long or wide sample would pad all the others to its size.
MAX_SECONDS = 60.0
MAX_CHANNELS = 8

_BATCH_POINTS = 2**21


def comparable(signals: Signals, fs: float) -> NDArray[np.float32]:
    """Signals at about 128 Hz, band-passed 1-40 Hz, with each channel standardised.

    The shape is (n, channels, time), over the first 60 s of the first 8 channels. Flat channels
    are zero, and so is the padding of smaller samples. Non-finite points count as the channel's
    mean.
    """
    rate, heads = comparable_rate(fs), _heads(signals, fs)
    forms = np.zeros((len(heads), *comparable_shape(signals, fs)), "float32")
    sections = _band_pass(rate)
    for length in np.unique(heads.lengths[heads.lengths > 1]):
        rows = np.flatnonzero(heads.lengths == length)
        step = max(1, _BATCH_POINTS // (length * forms.shape[1]))
        for batch in np.split(rows, range(step, len(rows), step)):
            values = _resampled(_centred(heads.take(batch).stack()), _ratio(fs))
            if len(sections):
                # The default, odd padding adds an offset at each end. The high-pass turns that
                # into a transient which unrelated signals would have in common.
                padding = min(values.shape[-1] - 1, round(2 * rate / LOW_HZ))
                values = sosfiltfilt(sections, values, padtype="even", padlen=padding)
            forms[batch, : values.shape[1], : values.shape[2]] = _standardised(values)
    return forms


def comparable_shape(signals: Signals, fs: float) -> tuple[int, int]:
    """The channels and the points of each row of `comparable`."""
    channels = min(int(signals.channels.max(initial=1)), MAX_CHANNELS)
    return channels, int(comparable_lengths(signals, fs).max(initial=1))


def comparable_rate(fs: float) -> float:
    """The rate of what `comparable` returns."""
    return fs * float(_ratio(fs))


def comparable_lengths(signals: Signals, fs: float) -> NDArray[np.int64]:
    """How many points of each row of `comparable` are signal and not padding."""
    ratio = _ratio(fs)
    return -(-_heads(signals, fs).lengths * ratio.numerator // ratio.denominator)


def _ratio(fs: float) -> Fraction:
    if not (np.isfinite(fs) and fs > 0):
        raise InputError(f"the rate must be a positive number, got {fs}.")
    # Slow signals are upsampled: interpolating between lags needs room below the Nyquist rate.
    return 1 / Fraction(float(fs) / min(RATE_HZ, 4 * float(fs))).limit_denominator(64)


def _heads(signals: Signals, fs: float) -> Signals:
    narrow = replace(signals, channels=np.minimum(signals.channels, MAX_CHANNELS))
    return narrow.crop(int(np.ceil(MAX_SECONDS * fs)))


def _band_pass(rate: float) -> NDArray[np.float64]:
    """Butterworth sections, without an edge that the rate cannot hold."""
    sections = [np.empty((0, 6))]
    if rate > 16 * LOW_HZ:
        sections.append(butter(4, LOW_HZ, "highpass", fs=rate, output="sos"))
    if rate > 2.5 * HIGH_HZ:
        # Steep, because mains hum at 50 Hz correlates with all other mains hum.
        sections.append(butter(8, HIGH_HZ, "lowpass", fs=rate, output="sos"))
    return np.concatenate(sections)


def _centred(samples: NDArray[np.float32]) -> NDArray[np.float64]:
    # In float64 the mean of a flat float32 channel is exact, so the channel becomes exactly zero.
    finite = np.isfinite(samples)
    values = np.where(finite, samples, 0).astype(np.float64)
    values -= values.sum(-1, keepdims=True) / np.maximum(finite.sum(-1, keepdims=True), 1)
    values[~finite] = 0
    return values


def _resampled(values: NDArray[np.float64], ratio: Fraction) -> NDArray[np.float64]:
    return resample_poly(values, ratio.numerator, ratio.denominator, axis=-1, padtype="symmetric")


def _standardised(values: NDArray[np.float64]) -> NDArray[np.float64]:
    values = values - values.mean(-1, keepdims=True)
    deviation = values.std(-1, keepdims=True)
    return values / np.where(deviation > 0, deviation, 1)
