"""Pick the signal, its rate and its channel names from the named arrays of a file."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.signal_file import LARGEST_VALUE, SignalFile, longer_axis, numbered
from ieegbench_datasets.formats.time_column import first_uneven, is_time, rate_from

_SIGNAL = re.compile(r"data|signals?|i?eeg|values")
_RATE = re.compile(
    r"(?:fs|sfreq|srate|sr|fsample|rate|sampl(?:e|ing)(?:rate|freq(?:uency)?))(?:hz)?"
)
_NAMES = re.compile(r"(?:ch|chan|channel)(?:names|labels)|channels")


def signal_from(arrays: Mapping[str, Any], source: str, allow_nonfinite: bool) -> SignalFile:
    """The one signal among `arrays`."""
    name, values = _pick_signal(arrays, source)
    channels = _channel_names(arrays)
    clocks = {key: np.ravel(value) for key, value in arrays.items() if _is_clock(key, value)}

    if values.ndim > 2:
        raise InputError(
            f"{source}: '{name}' has the shape {values.shape}, but a signal has only channels and "
            "time. Save each segment in a file of its own."
        )
    values = np.atleast_2d(values)
    lengths = {len(times) for times in clocks.values()}
    if _time_axis(values.shape, channels, lengths, source) == 0:
        values = values.T
    limits.CHANNELS.check(len(values), source)
    with np.errstate(all="ignore"):
        values = np.ascontiguousarray(values, dtype=np.float64)
    _check_values(values, source, allow_nonfinite)

    fs = _stated_rate(arrays, source)
    for key, times in clocks.items():
        if fs is None and len(times) == values.shape[1]:
            if (point := first_uneven(times.astype(float))) is not None:
                raise InputError(
                    f"{source}: '{key}' does not rise evenly at point {point + 1}. "
                    "Cut the segment at the gap, or store the rate as 'fs'."
                )
            fs = rate_from(times.astype(float), _field(key))
    return SignalFile(values, channels or numbered(len(values)), fs)


def _field(name: str) -> str:
    return name.rpartition(".")[2]


def _is_named(name: str, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.fullmatch(_field(name).lower().replace("_", "")))


def _is_series(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 1


def _is_clock(name: str, value: object) -> bool:
    return is_time(_field(name)) and _is_series(value)


def _pick_signal(arrays: Mapping[str, Any], source: str) -> tuple[str, NDArray[Any]]:
    series = [name for name, value in arrays.items() if _is_series(value)]
    if len(series) > 1:
        named = [name for name in series if _is_named(name, _SIGNAL)]
        series = named or [name for name in series if not is_time(_field(name))] or series
    if len(series) == 1:
        return series[0], np.squeeze(arrays[series[0]])
    if series:
        raise InputError(
            f"{source}: any of {', '.join(series[:10])} could be the signal. "
            "Save it alone, or under the name 'data'."
        )
    found = ", ".join(f"{name}: {_describe(value)}" for name, value in list(arrays.items())[:10])
    raise InputError(
        f"{source}: holds no array of two or more real numbers ({found or 'it is empty'}). "
        "Save the signal as a plain array named 'data'."
    )


def _describe(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape}"
    return "pickled, so never loaded" if value is None else type(value).__name__


def _channel_names(arrays: Mapping[str, Any]) -> list[str] | None:
    for name, value in arrays.items():
        if _is_named(name, _NAMES) and isinstance(value, str | np.ndarray):
            items = np.ravel(value)[: limits.CHANNELS.most + 1].tolist()
            items = [item.decode("latin-1") if isinstance(item, bytes) else item for item in items]
            if items and all(isinstance(item, str) for item in items):
                return [item.strip() for item in items]
    return None


def _time_axis(
    shape: tuple[int, ...], channels: list[str] | None, lengths: set[int], source: str
) -> int:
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


def _check_values(values: NDArray[np.float64], source: str, allow_nonfinite: bool) -> None:
    bad = ~(np.abs(values) <= LARGEST_VALUE)
    if allow_nonfinite:
        bad &= np.isfinite(values)
    if bad.any():
        channel, point = divmod(int(np.argmax(bad)), values.shape[1])
        raise InputError(
            f"{source}: point {point + 1} of channel {channel + 1} is {values[channel, point]}, "
            "not a finite number in range. Fill it in, or cut the segment short of the gap."
        )


def _stated_rate(arrays: Mapping[str, Any], source: str) -> float | None:
    rates = {}
    for name, value in arrays.items():
        if _is_named(name, _RATE):
            try:
                # A rate per channel is fine while they agree; str() keeps float32 173.61 as that.
                (single,) = np.unique(value)
                rates[name] = float(str(single))
            except (TypeError, ValueError):
                rates[name] = np.nan
            if not 0 < rates[name] < np.inf:
                raise InputError(
                    f"{source}: '{name}' is not a rate. Store one positive number, in Hz."
                )
    if len(set(rates.values())) > 1:
        raise InputError(f"{source}: states different rates, {rates}. Keep only the right one.")
    return next(iter(rates.values()), None)
