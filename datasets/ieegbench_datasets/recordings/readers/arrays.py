"""A signal from a file of arrays, as a recording."""

import re
from dataclasses import replace
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.formats.signal_file import SegmentFile, SignalFile
from ieegbench_datasets.formats.units import microvolts
from ieegbench_datasets.recordings.readers.raw import Channel, RawRecording, timing_of

_WITH_UNIT = re.compile(r"(?P<label>.+?) *[(\[](?P<unit>[^(\[]+)[)\]]")
"""A column's heading such as `LA1 (mV)`."""


def from_signal(path: Path, signal: SignalFile, fs: float) -> RawRecording:
    """`fs` is the rate that the file states, or that the user has given in its place."""
    blank = [""] * len(signal.channels)
    units, kinds = (
        own if len(own) == len(blank) else blank for own in (signal.units, signal.types)
    )
    channels = []
    for label, unit, kind in zip(signal.channels, units, kinds, strict=True):
        if (heading := _WITH_UNIT.fullmatch(label)) and microvolts(heading["unit"]):
            label, unit = heading["label"], heading["unit"]
        channels.append(Channel(label, fs, unit, kind.lower()))
    scales = np.array([microvolts(channel.unit) or 1.0 for channel in channels])
    timing = timing_of(path, signal.blocks, signal.values.shape[1], fs)
    read = partial(_read, signal.values, scales)
    return RawRecording(channels, timing, read, signal.notes, "array", signal.fs is not None)


def from_segments(path: Path, content: SegmentFile) -> RawRecording:
    """The segments share their channels, so these are chosen once, as for one signal with gaps."""
    first, arrays = content.segments[0], [segment.values for segment in content.segments]
    fs = first.fs or 1.0
    starts = accumulate((values.shape[1] for values in arrays[:-1]), initial=0)
    blocks = [(start, start / fs + number) for number, start in enumerate(starts)]
    joined = replace(first, values=np.hstack(arrays), blocks=blocks)
    return replace(from_signal(path, joined, fs), content="trials")


def _read(values: NDArray, scales: NDArray, rows: list[int], first: int, last: int) -> NDArray:
    return (values[rows, first:last] * scales[rows, None]).astype(np.float32)
