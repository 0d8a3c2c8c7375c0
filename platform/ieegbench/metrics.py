"""The papers' metrics. Positive is focal, or pre-ictal; an undefined metric is NaN, never 0."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

RATES = (
    "accuracy",
    "balanced_accuracy",
    "sensitivity",
    "specificity",
    "precision",
    "npv",
    "f1",
    "auc",
    "mcc",
    "kappa",
    "false_alarm_rate",
    "brier",
)
CLINICAL = (
    "contact_sensitivity",
    "contact_specificity",
    "contact_auc",
    "top_channel_accuracy",
    "false_alarms_per_hour",
)
"""What `ieegbench.clinical` adds where a dataset names contacts, seizures or times."""
LOWER_IS_BETTER = ("false_alarm_rate", "brier", "calibration_error", "false_alarms_per_hour")
COUNTS = ("tp", "fn", "fp", "tn")


def called_positive(probabilities: ArrayLike) -> NDArray[np.bool_]:
    """The decision rule. It is fixed, so no threshold is ever tuned on a test fold."""
    return np.asarray(probabilities) > 0.5


def score(labels: ArrayLike, probabilities: ArrayLike) -> dict[str, float]:
    """Every rate, the confusion matrix and the calibration error."""
    truth, guess = np.asarray(labels), np.asarray(probabilities, dtype=float)
    scores = weighted_scores(truth, guess, np.ones((1, len(truth))))
    share, predicted, observed = calibration_curve(truth, guess)
    error = float(np.sum(share * np.abs(predicted - observed)))
    return {name: float(values[0]) for name, values in scores.items()} | {
        "calibration_error": error
    }


def weighted_scores(
    labels: NDArray, probabilities: NDArray, weights: NDArray
) -> dict[str, NDArray]:
    """The metrics under each row of (resamples, samples) weights, so a bootstrap is one call."""
    positive, called = labels == 1, called_positive(probabilities)
    cells = positive & called, positive & ~called, ~positive & called, ~positive & ~called
    tp, fn, fp, tn = (weights @ cell for cell in cells)
    total = tp + fn + fp + tn
    with np.errstate(divide="ignore", invalid="ignore"):
        accuracy, sensitivity, specificity = (tp + tn) / total, tp / (tp + fn), tn / (tn + fp)
        by_chance = ((tp + fn) * (tp + fp) + (fp + tn) * (fn + tn)) / total**2
        return {
            "accuracy": accuracy,
            "balanced_accuracy": (sensitivity + specificity) / 2,
            "sensitivity": sensitivity,
            "specificity": specificity,
            "precision": tp / (tp + fp),
            "npv": tn / (tn + fn),
            "f1": 2 * tp / (2 * tp + fp + fn),
            "auc": _ordered_pairs(positive, probabilities, weights) / ((tp + fn) * (fp + tn)),
            "mcc": (tp * tn - fp * fn) / np.sqrt((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn)),
            "kappa": (accuracy - by_chance) / (1 - by_chance),
            "false_alarm_rate": fp / (fp + tn),
            "brier": weights @ (probabilities - labels) ** 2 / total,
            "tp": tp,
            "fn": fn,
            "fp": fp,
            "tn": tn,
        }


def calibration_curve(labels: NDArray, probabilities: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """For each occupied tenth of the scale: its share of samples, mean prediction and outcome."""
    bins = np.minimum((probabilities * 10).astype(int), 9)
    counts = np.bincount(bins)
    occupied = counts > 0
    means = (np.bincount(bins, v)[occupied] / counts[occupied] for v in (probabilities, labels))
    return counts[occupied] / len(labels), next(means), next(means)


def _ordered_pairs(positive: NDArray, probabilities: NDArray, weights: NDArray) -> NDArray:
    """The weight of (positive, negative) pairs in the right order, a tie counting half."""
    order = np.argsort(probabilities)
    ties = np.unique(probabilities[order], return_index=True)[1]
    above = np.add.reduceat((weights * positive)[:, order], ties, axis=1)
    below = np.add.reduceat((weights * ~positive)[:, order], ties, axis=1)
    return (above * (below.cumsum(axis=1) - below / 2)).sum(axis=1)
