"""The scripts that keep the record, and the tables that show it."""

import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from ieegbench.planning.plan import make_plan

REPOSITORY = Path(__file__).parents[1]
BENCHMARKS = REPOSITORY / "benchmarks"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return lambda name: runpy.run_path(BENCHMARKS / name)


def test_a_cell_can_be_picked_from_its_siblings_by_a_parameter(script):
    methods = [{"name": "cnn1d", "params": {"epochs": epochs}} for epochs in (2, 3)]
    suite = {"name": "x", "datasets": ["simulated-focal"], "methods": methods, "protocols": ["cv5"]}
    cells = make_plan(suite).cells
    picked = script("record.py")["matching"](cells, "cnn1d cv5 .*epochs=3")
    assert [cell.method_config.params for cell in picked] == [{"epochs": 3}]


@pytest.mark.parametrize("page", ["README.md", "docs/results.md"])
def test_the_tables_of_results_are_those_of_the_record(page, script):
    filled = script("results.py")["filled"]
    text = (REPOSITORY / page).read_text(encoding="utf-8")
    assert "<!-- end -->" in text
    assert filled(text) == text, "run python benchmarks/results.py"


def test_the_table_of_epochs_follows_the_length_of_the_training(script, monkeypatch):
    folds = {
        name: SimpleNamespace(curves=[{"validation_accuracy": value} for value in values])
        for name, values in {"a": [0.5, 0.6, 1.0, 0.7], "b": [0.9, 0.6, 0.6, 0.7]}.items()
    }
    entry = SimpleNamespace(results=[SimpleNamespace(folds=lambda: folds)])
    monkeypatch.setattr("result_tables.find", lambda *_: entry)
    monkeypatch.setattr("result_tables.marks", lambda _: "")
    rows = re.findall(r"\| (.+) \| ([\d.]+) \|", script("results.py")["yang_epochs"]())
    assert rows == [
        ("Halfway, at 2", "60.0"),
        ("The last, at 4", "70.0"),
        ("The one that is best over all folds", "80.0"),
        ("Each fold's own best", "95.0"),
    ]
