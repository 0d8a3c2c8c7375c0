"""What the reader of each format hands over, before any channel is chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings.recording import Position, Span

Starts = Sequence[tuple[int, float | None]]
"""The first stored point of each block, and its time in seconds on any clock, if known."""


@dataclass(frozen=True, eq=False)
class RawRecording:
    """Every channel of a file, under distinct names."""

    names: list[str]
    rates: list[float]
    spans: Sequence[Span]
    firsts: Sequence[int] | None
    """The stored point at which each span begins, unless they simply follow one another."""
    read: Callable[[list[int], int, int], NDArray[np.floating]]
    """Takes rows of one rate and a half-open range of stored points; gives µV."""
    unfit: dict[str, str] = field(default_factory=dict)
    """The channels that the file itself rules out, each with the reason."""
    coordinates: dict[str, Position] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def damaged(path: Path, cause: str) -> InputError:
    """The error for a broken file. `cause` must not quote it, as headers hold patients' names."""
    return InputError(f"{path}: {cause}. Copy or export the recording again.")


def lay_out(
    path: Path, blocks: Starts, points: int, fs: float, precision: float
) -> tuple[list[Span], list[int], tuple[str, ...]]:
    """Spans, their first stored points, and a note if the length of a gap is unknown.

    Blocks whose clocks, good to `precision` seconds, show no pause between them are one span.
    """
    if not points:
        raise damaged(path, "holds no samples")
    if any(first > points for first, _ in blocks):
        raise damaged(path, "is cut short: a stretch begins after the last sample")
    times = {first: time for first, time in [(0, None), *blocks] if 0 <= first < points}
    starts, firsts, guessed = [0.0], [0], False
    for (before, then), (first, now) in pairwise(sorted(times.items())):
        pause = None if then is None or now is None else now - then - (first - before) / fs
        if pause is not None and abs(pause) < max(precision, 0.5 / fs):
            continue
        guessed |= pause is None or pause < 0
        starts.append(starts[-1] + (first - firsts[-1]) / fs + max(0.0, pause or 0.0))
        firsts.append(first)
    lengths = np.diff([*firsts, points]).tolist()
    spans = [(start, start + n / fs) for start, n in zip(starts, lengths, strict=True)]
    note = "The length of a pause is not stated, so later times may be too early."
    return spans, firsts, (note,) if guessed else ()
