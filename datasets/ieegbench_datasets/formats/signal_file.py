"""What a file of arrays holds, whatever its format: one signal, or several segments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError

# Datasets are stored as float32, where anything larger would turn into infinity.
LARGEST_VALUE = float(np.finfo(np.float32).max)

Blocks = Sequence[tuple[int, float | None]]
"""The first stored point of each block, and its time in seconds on any clock, if known."""


@dataclass(frozen=True, eq=False)
class SignalFile:
    """`values` are (channels, time). `fs` is in Hz, and None unless the file gives it."""

    values: NDArray[np.float64]
    channels: list[str]
    fs: float | None = None
    units: Sequence[str] = ()
    """Each channel's, where the file states them. The values are as stored."""
    types: Sequence[str] = ()
    """Each channel's, such as `ECG`, where the file states them."""
    blocks: Blocks = ()
    """Where the signal is interrupted, the start of each continuous block."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class SegmentFile:
    """Separate segments or trials, and what the file says of each."""

    segments: list[SignalFile]
    layout: str
    """How the file holds them, for messages."""
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Any of `label`, `patient`, `group`, `site` and `rate`, with a text for each segment."""
    lines: Sequence[int] = ()
    """In a table, the line of each segment."""

    def as_one_signal(self, source: object) -> InputError:
        """The error for taking them as one recording."""
        count, (channels, points) = len(self.segments), self.segments[0].values.shape
        remedy = "List the file in a manifest, with its label."
        if "label" in self.columns:
            remedy = "Use the file as a dataset: name it under `datasets` in a suite."
        return InputError(
            f"{source}: holds several segments, not one recording: {count:,} of {channels} "
            f"channel(s) and {points:,} points, as {self.layout}. {remedy}"
        )


def numbered(count: int) -> list[str]:
    """The names of channels that have none."""
    return [str(number) for number in range(1, count + 1)]


def longer_axis(shape: tuple[int, ...], source: str) -> int:
    """Which axis of an unlabelled matrix is time: the longer, unless the two are alike."""
    short, long = sorted(shape)
    if short > 1 and (short == long or (short >= 32 and long < 4 * short)):
        raise InputError(
            f"{source}: with {shape[0]} rows and {shape[1]} columns, either could be the channels. "
            "Name the channels: in a header line, or as `ch_names` in a .npz or .mat file."
        )
    return int(shape[1] >= shape[0])


def checked_values(array: NDArray, source: str, allow_nonfinite: bool) -> NDArray[np.float64]:
    """(channels, time) as float64, refused unless all are finite numbers in range."""
    limits.CHANNELS.check(len(array), source)
    with np.errstate(all="ignore"):
        values = np.ascontiguousarray(array, dtype=np.float64)
    bad = ~(np.abs(values) <= LARGEST_VALUE)
    if allow_nonfinite:
        bad &= np.isfinite(values)
    if bad.any():
        channel, point = divmod(int(np.argmax(bad)), values.shape[1])
        raise InputError(
            f"{source}: point {point + 1} of channel {channel + 1} is {values[channel, point]}, "
            "not a finite number in range. Fill it in, or cut the segment short of the gap."
        )
    return values
