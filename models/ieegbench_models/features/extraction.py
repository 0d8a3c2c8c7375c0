"""The public functions: signals in, features and counts of special cases out."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_models.features import checks, windowing
from ieegbench_models.features.backend import Backend, load_backend
from ieegbench_models.features.filtering import Band, bandpass, passband
from ieegbench_models.features.names import FEATURE_NAMES, LOG_UNIT, UNIT_POWER

if TYPE_CHECKING:
    import pandas as pd

VERSION: int = 1
"""Raise this whenever any value changes, since caches key on it."""

OUTCOMES = ("windows", "short", "non_finite", "flat", "clipped", "integer", "undefined")


def feature_array(
    signals: ArrayLike,
    fs: float,
    windows: int = 4,
    *,
    backend: str = "fast",
    band: Band | None = (0.5, 80.0),
    pair: str = "average",
) -> NDArray[np.float64]:
    """The 70 features of each window of each signal, as (n, windows, 70).

    Each signal is band-passed whole, then cut into equal windows. An undefined value is NaN: all
    70 in a window that is under 64 samples long or holds a non-finite sample, and all but the
    amplitudes and energies, which are 0, in a flat one.

    Args:
        signals: (n, samples), or (n, channels, samples).
        fs: The sampling rate in Hz.
        windows: How many consecutive windows to cut from each signal.
        backend: "fast", or "reference" for the plain composition of libraries.
        band: The filter's edges in Hz, or None for no filter.
        pair: "average" takes the channels' mean, which by linearity is the paper's mean of their
            wavelet coefficients. "difference" takes the first of two channels less the second, as
            the authors' code does.

    Raises:
        InputError: For a wrong shape, type, rate, band, window count or name.
    """
    samples = checks.as_channels(signals, pair)
    checks.check_rate(fs)
    checks.check_windows(windows)
    if band is not None:
        band = passband(fs, band)
    measures = load_backend(backend)
    values = np.full((len(samples), windows, len(FEATURE_NAMES)), np.nan)
    if not windowing.is_short(samples.shape[-1], windows):
        # One signal at a time: memory stays small, and no value depends on its batch.
        with np.errstate(all="ignore"):
            for index, sample in enumerate(samples):
                merged = windowing.merge(sample, windows, pair)
                values[index] = _signal_features(merged, float(fs), band, measures)
    return values


def feature_table(
    signals: ArrayLike,
    fs: float,
    windows: int = 4,
    *,
    backend: str = "fast",
    band: Band | None = (0.5, 80.0),
    pair: str = "average",
) -> pd.DataFrame:
    """`feature_array` as 70 named columns, indexed by (signal, window) from 0.

    `attrs["outcomes"]` holds the result of `count_outcomes`.
    """
    import pandas as pd

    values = feature_array(signals, fs, windows, backend=backend, band=band, pair=pair)
    index = pd.MultiIndex.from_product(
        [range(len(values)), range(windows)], names=["signal", "window"]
    )
    table = pd.DataFrame(values.reshape(-1, len(FEATURE_NAMES)), index, list(FEATURE_NAMES))
    table.attrs["outcomes"] = count_outcomes(signals, values, pair=pair)
    return table


def count_outcomes(
    signals: ArrayLike, values: ArrayLike, *, pair: str = "average"
) -> dict[str, int]:
    """Count the special cases among `signals`, whose `feature_array` is `values`.

    No feature is computed, so `values` may come from a cache. The counts of batches add up.

    Returns:
        `windows`, the number of all windows; how many of them are `short`, `non_finite`, `flat`
        or `clipped`, each under the first of these that applies; how many came as an `integer`
        type; and `undefined`, the number of NaN among the values.
    """
    samples = checks.as_channels(signals, pair)
    features = np.asarray(values)
    if features.shape[::2] != (len(samples), len(FEATURE_NAMES)) or features.ndim != 3:
        raise InputError(
            f"values must be the feature_array of these signals, ({len(samples)}, windows, "
            f"{len(FEATURE_NAMES)}), and have shape {features.shape}."
        )
    windows = features.shape[1]
    checks.check_windows(windows)
    counts = dict.fromkeys(OUTCOMES, 0)
    counts["windows"] = len(samples) * windows
    counts["integer"] = counts["windows"] if samples.dtype.kind in "iu" else 0
    counts["undefined"] = int(np.isnan(features).sum())
    if windowing.is_short(samples.shape[-1], windows):
        return counts | {"short": counts["windows"]}
    for sample in samples:
        merged = windowing.merge(sample, windows, pair)
        clipped = windowing.clipped(sample, windows) & ~merged.non_finite & ~merged.flat
        counts["non_finite"] += int(merged.non_finite.sum())
        counts["flat"] += int(merged.flat.sum())
        counts["clipped"] += int(clipped.sum())
    return counts


def _signal_features(
    merged: windowing.Merged, fs: float, band: Band | None, backend: Backend
) -> NDArray[np.float64]:
    from ieegbench_models.features.families import all_features

    windows = len(merged.flat)
    signal = merged.signal if band is None else bandpass(merged.signal, fs, band)
    pieces = windowing.cut(signal, windows)
    spread = pieces.std(axis=1)
    values = np.full((windows, len(FEATURE_NAMES)), np.nan)
    # After the filter, a flat window holds nothing but its neighbours' ringing.
    values[merged.flat] = np.where(UNIT_POWER > 0, 0.0, np.nan)
    usable = ~merged.flat & ~merged.non_finite & (spread > 0)
    if usable.any():
        # Measuring at unit variance frees EMD's absolute thresholds from the input's unit.
        scale = spread[usable, None]
        standard = all_features(pieces[usable] / scale, fs, backend)
        log_gain = np.log(scale) + merged.exponent * np.log(2)
        restored = np.ldexp(standard * scale**UNIT_POWER, merged.exponent * UNIT_POWER)
        values[usable] = restored + LOG_UNIT * log_gain
    return np.where(np.isfinite(values), values, np.nan)
