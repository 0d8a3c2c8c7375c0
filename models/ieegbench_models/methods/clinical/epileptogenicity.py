"""The epileptogenicity index of Bartolomei et al. 2008."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveFloat
from scipy.signal import spectrogram

from ieegbench_models import method
from ieegbench_models.methods.clinical.base import Baseline, Event, Measure, Measurement, Needs

_SLOW, _FAST = (4, 12), (12, 127)
_WINDOW_SECONDS, _STEP_SECONDS = 1.0, 0.25
_SUMMED_SECONDS, _LEAST_DELAY = 5.0, 1.0
_RESTING_SECONDS = 3.0
_USUAL_RATIO = 0.1


class Indices(Measure):
    """Each channel's index, from 0 to 1."""

    title: ClassVar[str] = "Epileptogenicity indices"
    simultaneous: ClassVar[bool] = True

    bias: float = 0.1
    threshold: float = 1.0

    def measure(self, signals: NDArray[np.float64], fs: float) -> Measurement:
        times, ratios = _energy_ratios(signals, fs)
        onsets = {row: at for row, own in enumerate(ratios) if (at := self._onset(own)) is not None}
        indices = np.zeros(len(signals))
        for row, at in onsets.items():
            delay = times[at] - times[min(onsets.values())]
            summed = ratios[row, at : at + round(_SUMMED_SECONDS / _STEP_SECONDS)].sum()
            indices[row] = summed / (delay + _LEAST_DELAY)
        events = [Event(row, float(times[at]), 0.0) for row, at in onsets.items()]
        return Measurement(indices[:, None] / (indices.max() or 1), events)

    def _onset(self, ratio: NDArray) -> int | None:
        """Page and Hinkley's test: the last window before the ratio rose and stayed up."""
        resting = np.median(ratio[: round(_RESTING_SECONDS / _STEP_SECONDS)])
        scale = max(1, resting / _USUAL_RATIO)
        running_mean = np.cumsum(ratio) / np.arange(1, len(ratio) + 1)
        total = np.cumsum(ratio - running_mean - scale * self.bias)
        alarms = np.flatnonzero(total - np.minimum.accumulate(total) > scale * self.threshold)
        return int(total[: alarms[0]].argmin()) if len(alarms) else None


def _energy_ratios(signals: NDArray, fs: float) -> tuple[NDArray, NDArray]:
    """Each window's middle, and (channels, windows) of fast over slow energy."""
    window, step = round(_WINDOW_SECONDS * fs), round(_STEP_SECONDS * fs)
    hz, times, power = spectrogram(signals, fs, "hann", window, window - step)
    hz = hz.round()
    slow, fast = (power[:, (hz >= low) & (hz < high)].sum(axis=1) for low, high in (_SLOW, _FAST))
    return times, np.divide(fast, slow, out=np.zeros_like(fast), where=slow > 0)


class EpileptogenicityIndex(Baseline):
    """How early and how strongly a contact turns to fast activity at a seizure's onset.

    The energy at 12 to 127 Hz over that at 4 to 12 Hz is followed in windows of 1 s, and a
    Page-Hinkley test finds where it rises. The index is its sum over the next 5 s, divided by 1 s
    plus the delay after the first channel, and scaled so that the highest is 1.

    Centres set `bias` and `threshold` by eye for each seizure. In place of that, both grow with a
    channel's ratio in the first 3 s once it is over 0.1, or background alone would raise alarms.
    """

    class Params(method.Params):
        bias: PositiveFloat = 0.1
        threshold: PositiveFloat = 1.0

    citation = "Bartolomei et al. 2008, doi:10.1093/brain/awn111"
    score_unit = "index, 0 to 1"
    event = "fast activity"
    needs = Needs(lowest_fs=250, seconds=8, states=("onset",), channels=2)

    def form(self) -> Indices:
        return Indices(bias=self.params.bias, threshold=self.params.threshold)
