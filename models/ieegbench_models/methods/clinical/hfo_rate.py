"""High-frequency oscillations, by the short-time energy detector of Staba et al. 2002."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveFloat
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, find_peaks, sosfiltfilt

from ieegbench_models import method
from ieegbench_models.methods.clinical.base import Baseline, Event, Measure, Measurement, Needs

_BAND = (80, 500)
_RMS_SECONDS, _SHORTEST, _LONGEST_GAP = 0.003, 0.006, 0.010
_PEAKS, _PEAK_DEVIATIONS = 6, 3


def in_band(signal: NDArray, fs: float) -> NDArray:
    """The signal as the detector sees it."""
    bandpass = butter(4, (_BAND[0], min(_BAND[1], 0.48 * fs)), "bandpass", fs=fs, output="sos")
    return sosfiltfilt(bandpass, signal, padlen=min(round(fs), len(signal) - 1))


class Oscillations(Measure):
    """HFOs a minute."""

    title: ClassVar[str] = "High-frequency oscillations"

    threshold: float = 5.0

    def measure(self, signals: NDArray[np.float64], fs: float) -> Measurement:
        events = [
            Event(row, first / fs, (last - first) / fs)
            for row, signal in enumerate(signals)
            for first, last in self._detect(in_band(signal, fs), fs)
        ]
        return Measurement.of_events(events, len(signals), signals.shape[1] / fs)

    def _detect(self, filtered: NDArray, fs: float) -> list[tuple[int, int]]:
        rms = np.sqrt(np.abs(uniform_filter1d(filtered**2, round(_RMS_SECONDS * fs))))
        above = rms > rms.mean() + self.threshold * rms.std()
        edges = np.flatnonzero(np.diff(above, prepend=False, append=False)).tolist()
        merged: list[tuple[int, int]] = []
        for first, last in zip(edges[::2], edges[1::2], strict=True):
            if merged and first - merged[-1][1] < _LONGEST_GAP * fs:
                merged[-1] = merged[-1][0], last
            else:
                merged.append((first, last))

        rectified = np.abs(filtered)
        height = rectified.mean() + _PEAK_DEVIATIONS * rectified.std()
        peaks = find_peaks(rectified, height=height)[0]
        return [
            (first, last)
            for first, last in merged
            if last - first >= _SHORTEST * fs
            and np.count_nonzero((peaks >= first) & (peaks < last)) >= _PEAKS
        ]


class HfoRate(Baseline):
    """Counts high-frequency oscillations at 80 to 500 Hz, in recordings of over 900 Hz.

    A candidate is a stretch of 6 ms or more in which the 3 ms root mean square is `threshold`
    standard deviations above its mean, with gaps under 10 ms closed. It counts if it holds six
    rectified peaks 3 standard deviations above theirs. Artefacts and filtered spikes count too.
    """

    class Params(method.Params):
        threshold: PositiveFloat = 5.0

    citation = "Staba et al. 2002, doi:10.1152/jn.2002.88.4.1743"
    score_unit = "HFOs a minute"
    event = "hfo"
    needs = Needs(lowest_fs=901, seconds=5, states=("interictal",))

    def form(self) -> Oscillations:
        return Oscillations(threshold=self.params.threshold)
