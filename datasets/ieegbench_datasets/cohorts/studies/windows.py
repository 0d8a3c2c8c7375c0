"""Collect windows of recordings, then read them into one buffer in which overlaps are shared."""

import io
import math
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ieegbench_datasets import limits
from ieegbench_datasets.cohorts.studies.timeline import Timeline
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings.intervals import Interval
from ieegbench_datasets.segments.patients import Unreadable
from ieegbench_datasets.signals import Signals

_MOST_IN_MEMORY = 256 * limits.MB
_VALUES_PER_READ = 8 * 10**6
_BYTES = np.dtype(np.float32).itemsize
_FEWER = "Choose fewer `patients`, or lower `seconds_per_recording` or `fs`."
_SAMPLES = limits.Limit(5 * 10**6, "samples in a dataset", _FEWER)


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
class _Piece:
    """Some channels of a stretch, stored one after another from `position` in the buffer."""

    stretch: Stretch
    rows: Sequence[int]
    position: int


class Windows:
    """The samples of a dataset. No signal is read until `read`, when the total size is known."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._pieces: list[_Piece] = []
        self._tables: list[pd.DataFrame] = []
        self._layouts: list[NDArray[np.int64]] = []
        self._size = 0
        self._count = 0

    def add(
        self,
        stretch: Stretch,
        rows: Sequence[int],
        offsets: ArrayLike,
        lengths: ArrayLike,
        channel: ArrayLike | None,
        columns: Mapping[str, object],
    ) -> None:
        """Add windows at `offsets` points into the stretch, with their table `columns`.

        A window holds the recording's channels `rows`, or only the one at its index `channel`.
        """
        firsts, sizes = np.broadcast_arrays(np.asarray(offsets), np.asarray(lengths))
        if not firsts.size:
            return
        self._count += firsts.size
        _SAMPLES.check(self._count, self._source)
        fs = stretch.timeline.recording.fs
        # Windows that overlap or touch form one piece, and the time between pieces is not stored.
        order = np.argsort(firsts, kind="stable")
        reach = np.maximum.accumulate((firsts + sizes)[order])
        starts, strides = np.empty((2, firsts.size), np.int64)
        for members in np.split(order, np.flatnonzero(firsts[order][1:] > reach[:-1]) + 1):
            first = int(firsts[members[0]])
            length = int((firsts[members] + sizes[members]).max()) - first
            part = Stretch(stretch.timeline, stretch.start + first / fs, length)
            self._pieces.append(_Piece(part, rows, self._size))
            starts[members], strides[members] = self._size + firsts[members] - first, length
            self._size += length * len(rows)
        if channel is not None:
            starts += np.asarray(channel) * strides
        heights = np.full(firsts.size, len(rows) if channel is None else 1)
        self._layouts.append(np.stack([starts, strides, heights, sizes]))
        times = np.round(stretch.start + firsts / fs, 6)
        self._tables.append(
            pd.DataFrame({"recording": stretch.timeline.id, "time": times, **columns})
        )

    def __len__(self) -> int:
        return self._count

    def table(self) -> pd.DataFrame:
        """A row per window, numbered within its recording."""
        table = pd.concat(self._tables, ignore_index=True)
        numbers = table.groupby("recording").cumcount() + 1
        table["id"] = table["recording"] + "-" + numbers.astype(str).str.zfill(5)
        leading = ["id", "label", "patient", "recording", "time"]
        return table[leading + [name for name in table.columns if name not in leading]]

    def read(self) -> Signals:
        """Read the signal, into memory if it is small and otherwise into a temporary file."""
        layout = np.concatenate(self._layouts, axis=1).astype(np.int64)
        size = self._size * _BYTES
        if size <= _MOST_IN_MEMORY:
            memory = io.BytesIO()
            self._fill(memory)
            return Signals(np.frombuffer(memory.getbuffer(), np.float32), *layout)
        folder = tempfile.gettempdir()
        problem = f"{self._source}: the dataset needs {size / limits.GB:,.1f} GB in {folder}"
        remedy = f"{_FEWER} Or set TMPDIR to a larger disk."
        if (free := shutil.disk_usage(folder).free) < size:
            raise InputError(f"{problem}, which has {free / limits.GB:,.1f} GB free. {remedy}")
        try:
            # Written first and mapped after, so that the pages never count as this process's.
            with tempfile.TemporaryFile() as file:
                self._fill(file)
                file.flush()
                return Signals(np.asarray(np.memmap(file, np.float32, mode="r")), *layout)
        except OSError as error:
            raise InputError(f"{problem} ({error.strerror or error}). {remedy}") from error

    def _fill(self, store: IO[bytes]) -> None:
        unreadable = Unreadable()
        for piece in self._pieces:
            with unreadable.catching(piece.stretch.timeline.patient):
                _write(piece, store)
        unreadable.raise_any()


def _write(piece: _Piece, store: IO[bytes]) -> None:
    timeline, start, length = (
        piece.stretch.timeline,
        piece.stretch.start,
        piece.stretch.length,
    )
    recording = timeline.recording
    step = max(_VALUES_PER_READ // len(recording.channels), 1)
    for first in range(0, length, step):
        last = min(first + step, length)
        begin, end = start + first / recording.fs, start + last / recording.fs
        values = recording.read(begin, end)
        for index, row in enumerate(piece.rows):
            line = np.ascontiguousarray(values[row], np.float32).reshape(last - first)
            if not np.isfinite(line).all():
                raise InputError(
                    f"{timeline.run.source}: channel {recording.channels[row]} has missing "
                    f"or infinite values between {begin:,.0f} and {end:,.0f} s. Mark the "
                    "channel as bad, or export the recording again."
                )
            store.seek((piece.position + index * length + first) * _BYTES)
            store.write(line.data)
