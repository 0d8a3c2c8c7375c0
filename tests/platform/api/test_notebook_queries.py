"""The one-call tables and figures, on the recorded results."""

import plotly.graph_objects as go
import pytest

import ieegbench
from ieegbench_datasets import InputError


def test_predictions_give_the_leaderboards_accuracy():
    rows = ieegbench.predictions("bonn", "svm")
    board = ieegbench.leaderboard("bonn", "cv10-grouped").set_index("method")
    assert rows.attrs["protocol"] == "cv10-grouped"
    correct = (rows["probability"] > 0.5) == rows["label"]
    assert correct.mean() == pytest.approx(board["accuracy"]["svm"])


def test_comparisons_verdicts_and_the_audit(real_data, monkeypatch):
    monkeypatch.setenv("IEEGBENCH_DATA", str(real_data))
    assert ieegbench.compare("bonn", against="chance")["significant"].any()
    assert set(ieegbench.reproduction("sui2021")["verdict"]) == {"not comparable"}
    audit = ieegbench.audit("bonn")
    assert audit.attrs["n_with_twin"] == 190
    assert "cv10-grouped" in audit["protocol"].tolist()


@pytest.mark.parametrize(
    ("kind", "method"),
    [
        *[(kind, None) for kind in ("leaderboard", "leakage", "cost", "radar")],
        *[(kind, "svm") for kind in ("roc", "precision-recall", "calibration", "confusion")],
        ("learning", "cnn1d"),
    ],
)
def test_figures(kind, method):
    figure = ieegbench.plot(kind, "bonn", method)
    assert isinstance(figure, go.Figure)
    assert figure.data
    assert "bonn" in figure.layout.title.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("rock", "bonn", "svm"), "roc"),
        (("roc", "bonn"), "one method"),
        (("roc", "bonn", "svn"), "svm"),
        (("learning", "bonn", "svm"), "epochs"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(arguments, message):
    with pytest.raises(InputError, match=message):
        ieegbench.plot(*arguments)
