"""Refusal of arguments from which no features can be computed."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ieegbench_datasets.errors import InputError, unknown_name

_SHAPES = "(n, samples) or (n, channels, samples)"


def real_array(signals: ArrayLike) -> NDArray:
    """The signals as an array of real numbers, not copied where they already are one."""
    try:
        array = np.asarray(signals)
    except ValueError as error:
        raise InputError("signals differ in length; pass each length on its own.") from error
    if array.dtype.kind not in "iuf":
        raise InputError(f"signals must be real numbers, and are of type {array.dtype}.")
    if isinstance(signals, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(signals), np.nan, array)
    return array


def as_channels(signals: ArrayLike, pair: str) -> NDArray:
    """The signals as (n, channels, samples), with channels that `pair` can merge."""
    check_choice("pair", pair, ("average", "difference"))
    array = real_array(signals)
    if array.ndim not in (2, 3):
        hint = " For one signal, pass signal[None]." if array.ndim == 1 else ""
        raise InputError(f"signals must be {_SHAPES}, and have shape {array.shape}.{hint}")
    if array.ndim == 2:
        return array[:, None, :]
    if array.shape[1] == 0:
        raise InputError(f"signals of shape {array.shape} have no channels; pass {_SHAPES}.")
    if pair == "difference" and array.shape[1] != 2:
        raise InputError(
            f"pair='difference' needs two channels, and the signals have {array.shape[1]}. "
            "Use pair='average'."
        )
    return array


def check_choice(kind: str, name: object, known: Collection[str]) -> None:
    if not isinstance(name, str) or name not in known:
        raise InputError(unknown_name(kind, name, known))


def check_rate(fs: float) -> None:
    if isinstance(fs, bool) or not isinstance(fs, Real) or not 0 < float(fs) < math.inf:
        raise InputError(f"fs must be a positive sampling rate in Hz (got {fs!r}).")


def check_windows(windows: int) -> None:
    if isinstance(windows, bool) or not isinstance(windows, Integral) or int(windows) < 1:
        raise InputError(f"windows must be a whole number, 1 or more (got {windows!r}).")
