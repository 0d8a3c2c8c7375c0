"""One array as a signal: its time axis, and the names, rate, units and gaps stored beside it."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.signal_file import (
    SignalFile,
    checked_values,
    longer_axis,
    numbered,
)
from ieegbench_datasets.formats.time_column import blocks_of, is_time, rate_from
from ieegbench_datasets.formats.variables import (
    Variables,
    field_of,
    is_series,
)

_NAMES = re.compile(
    r"(?:ch|chan|channel|elec|electrode)s?(?:name|label)s?|chans|channels|electrodes|labels?|names|clab"
)
_UNITS = re.compile(r"(?:ch|chan|channel)?units?")
_TYPES = re.compile(r"(?:ch|chan|channel)types?")


def signal_of(stored: NDArray, nearby: Variables, allow_nonfinite: bool) -> SignalFile:
    """`nearby` are the variables that may describe the vector or matrix."""
    source, values, channels = nearby.source, np.atleast_2d(stored), channel_names(nearby)
    clocks = {
        name.rpartition(".")[2]: np.ravel(value).astype(float)
        for name, value in nearby.values.items()
        if is_time(name.rpartition(".")[2]) and is_series(value)
    }
    if _time_axis(values.shape, channels, set(map(len, clocks.values())), source) == 0:
        values = values.T
    values = checked_values(values, source, allow_nonfinite)
    units, types = (_per_channel(nearby, pattern, len(values)) for pattern in (_UNITS, _TYPES))
    signal = SignalFile(values, channels or numbered(len(values)), nearby.rate(), units, types)
    for name, times in clocks.items():
        if len(times) == values.shape[1]:
            return _on_clock(signal, times, name, source)
    return signal


def channel_names(nearby: Variables) -> list[str]:
    """`label` and `names` have other uses too, so they come last, and must be mostly distinct."""
    if names := [name for name in nearby.values if name.endswith("chanlocs.labels")]:
        return nearby.texts(names[0])
    for name in sorted(
        nearby.named(_NAMES), key=lambda name: not re.match("ch|el", field_of(name))
    ):
        texts = nearby.texts(name)
        if texts and (field_of(name).startswith(("ch", "el")) or are_names(texts)):
            return texts
    # Kaggle's clips have a struct `channels`, with a field for each name.
    fields = [name for name in nearby.values if re.search(r"(?:^|\.)channels\.\w+$", name)]
    texts = [text for name in fields for text in nearby.texts(name)]
    return texts if len(texts) == len(fields) else []


def are_names(texts: list[str]) -> bool:
    """Whether texts differ as channels' names do, and not repeat as classes do."""
    return len(texts) > 1 and 2 * len(set(texts)) > len(texts) + 1


def _on_clock(signal: SignalFile, times: NDArray, name: str, source: str) -> SignalFile:
    """With the rate that the times give unless one is stated, and with their gaps."""
    if signal.fs and (np.diff(times) == 0).mean() > 0.1:
        return signal  # Times that are rounded so coarsely say nothing that the rate does not.
    firsts, longest = blocks_of(times, source)
    signal = replace(signal, fs=signal.fs or rate_from(longest, name))
    if len(firsts) == 1:
        return signal
    # Measured in steps, the times need no unit.
    steps = (times[firsts] - times[0]) / np.diff(longest).mean()
    starts = [float(step / signal.fs) if signal.fs else None for step in steps]
    return replace(signal, blocks=list(zip(firsts, starts, strict=True)))


def _per_channel(nearby: Variables, pattern: re.Pattern[str], count: int) -> list[str]:
    """A text for each channel, from a variable that has as many, or one for all."""
    for name in nearby.named(pattern):
        if len(texts := nearby.texts(name)) in (1, count):
            return texts * (count // len(texts))
    return []


def _time_axis(shape: tuple[int, ...], channels: list[str], lengths: set[int], source: str) -> int:
    if channels:
        if len(channels) not in shape:
            raise InputError(
                f"{source}: has {len(channels)} channel names for an array of shape {shape}. "
                "Give a name for each channel."
            )
        if shape[0] != shape[1]:
            return int(shape[0] == len(channels))
    if shape[0] == shape[1]:
        raise InputError(
            f"{source}: the array is {shape[0]} by {shape[1]}, so either axis could be time. "
            "Save it as CSV with a header that names the channels."
        )
    if len(timed := [axis for axis in (0, 1) if shape[axis] in lengths]) == 1:
        return timed[0]
    return longer_axis(shape, source)
