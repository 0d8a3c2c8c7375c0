"""A description of a signal by its spectrum, and by the shape of its waves in each octave.

Wang's features stop at 80 Hz and say little about intermittency. These cover the whole band, and
measure what sets discharges apart from background: heavy tails, bursts and asymmetry.
"""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.signal import welch
from scipy.stats import kurtosis, skew

from ieegbench_models.representations import Representation

SPECTRUM_BINS = 40
OCTAVES = 7
_TINY = 1e-12


class BandProfile(Representation):
    """40 log spectral densities, then 8 measures of the signal, its slope and each of 7 octaves."""

    title: ClassVar[str] = "Band powers"

    def transform(self, signals: NDArray[np.float64], fs: float) -> NDArray:
        views = [signals, np.gradient(signals, axis=1), *_octaves(signals)]
        with np.errstate(all="ignore"):
            table = np.column_stack([_log_spectrum(signals, fs), *map(_shape, views)])
        return np.where(np.isfinite(table), table, np.nan)


def _log_spectrum(signals: NDArray, fs: float) -> NDArray:
    """Welch's estimate in 2 s windows, in bins that widen with the square root of frequency."""
    density = welch(signals, nperseg=min(signals.shape[1], max(8, round(2 * fs))))[1][:, 1:]
    edges = np.linspace(0, 1, SPECTRUM_BINS + 1) ** 2 * density.shape[1]
    starts = np.unique(edges[:-1].astype(int))
    return np.log(np.add.reduceat(density, starts, axis=1) + _TINY)


def _octaves(signals: NDArray) -> list[NDArray]:
    """Analytic signals under Gaussian filters an octave apart, from a third of the rate down."""
    length = signals.shape[1]
    mirrored = np.concatenate([signals, signals[:, ::-1]], axis=1)  # No step where the ends meet.
    spectrum, frequencies = np.fft.fft(mirrored), np.fft.fftfreq(2 * length)
    octave = np.log2(np.maximum(3 * frequencies, _TINY))
    gains = (np.exp(-0.5 * ((octave + down) / 0.4) ** 2) for down in range(OCTAVES))
    return [np.fft.ifft(spectrum * gain)[:, :length] for gain in gains]


def _shape(view: NDArray) -> NDArray:
    """Measures that ignore scale and polarity, since a montage decides both."""
    wave, envelope = view.real, np.abs(view) + _TINY
    low, median, high, peak = np.quantile(envelope, [0.1, 0.5, 0.9, 0.995], axis=1)
    eighths = np.array([part.mean(axis=1) for part in np.array_split(envelope, 8, axis=1)])
    return np.column_stack(
        [
            np.log(kurtosis(wave, axis=1, fisher=False)),
            np.log1p(np.abs(skew(wave, axis=1))),
            np.log1p(np.abs(skew(np.diff(wave), axis=1))),
            np.log(low / median),
            np.log(high / median),
            np.log(peak / median),
            np.log(envelope).std(axis=1),
            np.log(eighths).std(axis=0),
        ]
    )
