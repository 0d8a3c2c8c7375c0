"""Intervals and tests that treat a group or a patient, not a sample, as one observation."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from ieegbench.metrics import RATES, weighted_scores

RESAMPLES = 2000
LEVEL = 0.05


def intervals(predictions: pd.DataFrame) -> dict[str, float]:
    """95% percentile bootstrap intervals over `unit`, as `<metric>_low` and `<metric>_high`."""
    units, names = pd.factorize(predictions["unit"])
    if len(names) < 2:
        return {}
    labels, probabilities = predictions["label"].to_numpy(), predictions["probability"].to_numpy()

    def statistic(drawn: NDArray, axis: int) -> NDArray:
        counts = np.array([np.bincount(row, minlength=len(names)) for row in np.atleast_2d(drawn)])
        scores = weighted_scores(labels, probabilities, counts[:, units].astype(float))
        return np.array([scores[name] for name in RATES]).reshape(len(RATES), *drawn.shape[:-1])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A metric may be undefined in some resamples, or in all.
        drawn = stats.bootstrap(
            (np.arange(len(names)),),
            statistic,
            n_resamples=RESAMPLES,
            batch=100,
            method="percentile",
            rng=np.random.default_rng(0),
        )
        bounds = np.nanquantile(drawn.bootstrap_distribution, [LEVEL / 2, 1 - LEVEL / 2], axis=1)
    return {
        f"{name}_{side}": float(value)
        for side, values in zip(("low", "high"), bounds, strict=True)
        for name, value in zip(RATES, values, strict=True)
    }


def paired_p_value(gains: pd.DataFrame) -> float:
    """Whether one method is right more often than another, on the same test samples.

    `gains` has a row per sample and seed: `gain` (1, 0 or -1), `unit`, `fold` and `seed`. Two tests
    are run and the larger p counts. Flipping the signs of whole units allows for dependence between
    samples. Nadeau and Bengio's corrected t-test allows for the overlap of training sets.
    """
    per_unit = gains.groupby("unit")["gain"].sum().to_numpy(dtype=float)
    per_unit = per_unit[per_unit != 0]
    if len(per_unit) < 2:
        return 1.0
    flipped = stats.permutation_test(
        (per_unit,),
        np.sum,
        permutation_type="samples",
        n_resamples=19_999,
        batch=1000,
        rng=np.random.default_rng(0),
    ).pvalue
    per_fold = gains.groupby(["seed", "fold"])["gain"].mean().to_numpy()
    folds = gains["fold"].nunique()
    if folds < 2 or np.ptp(per_fold) == 0:
        return float(flipped)
    variance = (1 / len(per_fold) + 1 / (folds - 1)) * per_fold.var(ddof=1)
    corrected = 2 * stats.t.sf(abs(per_fold.mean()) / np.sqrt(variance), len(per_fold) - 1)
    return float(max(flipped, corrected))


def holm(p_values: ArrayLike) -> NDArray:
    """Holm's step-down correction for making all these tests together."""
    values = np.asarray(p_values, dtype=float)
    order = np.argsort(values)
    adjusted = np.empty_like(values)
    adjusted[order] = np.maximum.accumulate(values[order] * np.arange(len(values), 0, -1))
    return np.minimum(adjusted, 1.0)
