"""The stretches of a recording that a dataset keeps, in parts small enough to read at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.cohorts.studies.timeline import Timeline
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings.intervals import Interval
from ieegbench_datasets.recordings.origin import Origin

_VALUES_PER_READ = 8 * 10**6
"""The filters' rounding depends on where a read begins, so changing this changes fingerprints."""
_VALUES_PER_PART = 64 * 10**6


@dataclass(frozen=True)
class Stretch:
    """`length` points without a gap, the first of them at `start` seconds in the recording."""

    timeline: Timeline
    start: float
    length: int

    @classmethod
    def inside(cls, timeline: Timeline, interval: Interval) -> "Stretch":
        """The whole points in an interval, which must lie in one span of the recording."""
        fs, middle = timeline.recording.fs, sum(interval) / 2
        origin = max(start for start, _ in timeline.recording.spans if start <= middle)
        first = math.ceil((interval[0] - origin) * fs - 1e-3)
        last = math.floor((interval[1] - origin) * fs + 1e-3)
        return cls(timeline, origin + first / fs, max(last - first, 0))


@dataclass(frozen=True)
class Excerpt:
    """The channels `rows` of a stretch, from its point `low` to before its point `high`."""

    stretch: Stretch
    rows: list[int]
    low: int
    high: int

    @property
    def size(self) -> int:
        """The number of its values."""
        return len(self.rows) * (self.high - self.low)

    def read_into(self, target: NDArray[np.float32]) -> None:
        """Fill (rows, points), by the same reads as the whole stretch would take."""
        timeline, step = self.stretch.timeline, _points_per_read(self.stretch)
        recording = timeline.recording
        for first in range(self.low // step * step, self.high, step):
            last = min(first + step, self.stretch.length)
            begin, end = (self.stretch.start + point / recording.fs for point in (first, last))
            values = recording.read(begin, end)
            low, high = max(first, self.low), min(last, self.high)
            for line, row in zip(target, self.rows, strict=True):
                if not np.isfinite(values[row]).all():
                    raise InputError(
                        f"{timeline.run.source}: channel {recording.channels[row]} has missing "
                        f"or infinite values between {begin:,.0f} and {end:,.0f} s. Mark the "
                        "channel as bad, or export the recording again."
                    )
                line[low - self.low : high - self.low] = values[row, low - first : high - first]


@dataclass(frozen=True, eq=False)
class RecordingPart:
    """Excerpts of one recording, stored one after another."""

    excerpts: list[Excerpt]

    @property
    def timeline(self) -> Timeline:
        """The recording, with what is known about it."""
        return self.excerpts[0].stretch.timeline

    @property
    def patient(self) -> str:
        """Whose it is."""
        return self.timeline.patient

    @property
    def size(self) -> int:
        """The number of its values."""
        return sum(excerpt.size for excerpt in self.excerpts)

    @property
    def origin(self) -> Origin | None:
        """All that decides its values."""
        places = [(e.stretch.start, e.stretch.length, e.rows, e.low, e.high) for e in self.excerpts]
        origin = self.timeline.recording.origin
        return origin and origin.then(places)

    def read(self) -> NDArray[np.float32]:
        """Its values, in one dimension."""
        values, position = np.empty(self.size, np.float32), 0
        for excerpt in self.excerpts:
            own = values[position : position + excerpt.size]
            excerpt.read_into(own.reshape(len(excerpt.rows), -1))
            position += excerpt.size
        return values


def longest_excerpt(stretch: Stretch, rows: Sequence[int]) -> int:
    """The points after which a stretch goes on in another excerpt: a whole number of reads."""
    step = _points_per_read(stretch)
    return step * max(_VALUES_PER_PART // (step * len(rows)), 1)


def as_parts(excerpts: Sequence[Excerpt]) -> list[RecordingPart]:
    """Join the short excerpts that follow one another in a recording. The order stays."""
    parts: list[RecordingPart] = []
    size = 0
    for excerpt in excerpts:
        size += excerpt.size
        if parts and parts[-1].timeline is excerpt.stretch.timeline and size <= _VALUES_PER_PART:
            parts[-1].excerpts.append(excerpt)
        else:
            parts.append(RecordingPart([excerpt]))
            size = excerpt.size
    return parts


def _points_per_read(stretch: Stretch) -> int:
    return max(_VALUES_PER_READ // len(stretch.timeline.recording.channels), 1)
