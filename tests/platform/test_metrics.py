import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference

from ieegbench.clinical import clinical_scores, contacts
from ieegbench.metrics import score
from ieegbench.statistics import holm, intervals, paired_p_value

samples = st.lists(
    st.tuples(st.integers(0, 1), st.sampled_from([0.0, 0.2, 0.5, 0.7, 1.0])), max_size=30
)


@given(samples)
def test_metrics_agree_with_scikit_learn(rows):
    labels, probabilities = np.array([*rows, (0, 0.1), (1, 0.9)]).T
    called = (probabilities > 0.5).astype(float)
    expected = {
        "accuracy": reference.accuracy_score(labels, called),
        "balanced_accuracy": reference.balanced_accuracy_score(labels, called),
        "sensitivity": reference.recall_score(labels, called),
        "specificity": reference.recall_score(labels, called, pos_label=0),
        "false_alarm_rate": 1 - reference.recall_score(labels, called, pos_label=0),
        "precision": reference.precision_score(labels, called),
        "npv": reference.precision_score(labels, called, pos_label=0),
        "f1": reference.f1_score(labels, called),
        "auc": reference.roc_auc_score(labels, probabilities),
        "mcc": reference.matthews_corrcoef(labels, called),
        "kappa": reference.cohen_kappa_score(labels, called),
        "brier": reference.brier_score_loss(labels, probabilities),
    } | dict(
        zip(["tn", "fp", "fn", "tp"], reference.confusion_matrix(labels, called).flat, strict=True)
    )
    scores = score(labels, probabilities)
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


def test_an_undefined_metric_is_nan_and_silent():
    with warnings.catch_warnings(action="error"):
        scores = score([0, 0, 0], [0.1, 0.2, 0.3])
    undefined = {name for name, value in scores.items() if np.isnan(value)}
    assert undefined == {
        "sensitivity",
        "balanced_accuracy",
        "precision",
        "f1",
        "auc",
        "mcc",
        "kappa",
    }


def test_calibration_error_is_the_gap_between_confidence_and_outcome():
    assert score([1, 1, 1, 0], [0.75] * 4)["calibration_error"] == 0
    assert score([1, 0, 1, 0], [0.95] * 4)["calibration_error"] == pytest.approx(0.45)


def test_copies_within_a_group_do_not_narrow_the_interval():
    right = np.arange(40) % 4 > 0
    labels = np.arange(40) // 20
    once = pd.DataFrame(
        {"label": labels, "probability": 1.0 * (labels == right), "unit": range(40)}
    )
    copied = pd.concat([once] * 10)
    assert intervals(copied) == pytest.approx(intervals(once))

    def width(rows):
        bounds = intervals(rows)
        assert bounds["accuracy_low"] < 0.75 < bounds["accuracy_high"]
        return bounds["accuracy_high"] - bounds["accuracy_low"]

    assert width(once) == pytest.approx(2 * 1.96 * np.sqrt(0.75 * 0.25 / 40), rel=0.15)
    assert width(copied.assign(unit=range(400))) < width(once) / 2.5


def test_a_gain_confined_to_few_groups_is_not_significant():
    gains = pd.DataFrame({"gain": np.arange(200) % 20 < 3, "seed": 0, "fold": np.arange(200) // 20})
    gains["gain"] = gains["gain"].astype(int)
    assert paired_p_value(gains.assign(unit=range(200))) < 0.001
    assert paired_p_value(gains.assign(unit=np.arange(200) % 20)) == pytest.approx(0.25)


def test_a_gain_confined_to_one_fold_is_not_significant():
    gains = pd.DataFrame({"gain": [1] * 20 + [0] * 180, "seed": 0, "fold": np.arange(200) // 20})
    assert paired_p_value(gains.assign(unit=range(200))) > 0.3


def test_holm_on_a_worked_example():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_a_contact_is_called_at_85_percent_of_its_windows():
    rows = pd.DataFrame(
        {
            "patient": "p",
            "channel": ["A"] * 20 + ["B"] * 20 + ["C"] * 20,
            "label": [1] * 40 + [0] * 20,
            "probability": [0.9] * 17 + [0.1] * 3 + [0.9] * 16 + [0.1] * 24,
        }
    )
    assert contacts(rows)["called"].tolist() == [True, False, False]
    expected = {"contact_sensitivity": 0.5, "contact_specificity": 1, "contact_auc": 1}
    assert clinical_scores(rows, "focal") == expected


def test_top_channel_averages_over_patients_and_splits_ties():
    columns = ["patient", "seizure", "channel", "label", "probability"]
    rows = [
        *[("a", 1, "F3", 1, 0.4), ("a", 1, "F4", 0, 0.3)],
        *[("a", 2, "F3", 1, 0.6), ("a", 2, "F4", 0, 0.7)],
        *[("a", 3, "F3", 1, 0.5), ("a", 3, "F4", 0, 0.5)],
        *[("b", 4, "F3", 0, 0.1), ("b", 4, "F4", 1, 0.2)],
    ]
    scores = clinical_scores(pd.DataFrame(rows, columns=columns), "focal")
    assert scores["top_channel_accuracy"] == pytest.approx((0.5 + 1) / 2)


def test_false_alarms_count_per_hour_of_negative_signal():
    rows = pd.DataFrame(
        {"label": [0, 0, 1], "probability": [0.9, 0.1, 0.9], "seconds": [600, 1200, 50]}
    )
    assert clinical_scores(rows, "preictal") == {"false_alarms_per_hour": 2}
