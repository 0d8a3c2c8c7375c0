"""What a release stored opens in every later one. `make_store.py` made the archives."""

import json
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

import ieegbench
from ieegbench.metrics import score
from ieegbench.prediction import load_model
from ieegbench.results.sources import measured_results, recorded_results


@pytest.mark.parametrize("name", ["format-1"])
def test_a_released_store_opens_whole(name, tmp_path, monkeypatch):
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as store:
        store.executescript((tmp_path / "mlflow.sql").read_text().replace("@HOME@", str(tmp_path)))
    monkeypatch.setenv("IEEGBENCH_HOME", str(tmp_path))
    expected = json.loads((tmp_path / "expected.json").read_text())

    board = ieegbench.leaderboard().query("source == 'measured'")
    assert dict(zip(board["method"], board["brier"], strict=True)) == pytest.approx(
        expected["brier"]
    )
    results = [*measured_results(), *recorded_results(tmp_path / "export")]
    assert len(results) == 4
    for result in results:
        rows = result.predictions()
        assert score(rows["label"], rows["probability"])["brier"] == pytest.approx(
            expected["brier"][result.cell.method]
        )
        assert list(result.folds()) == ["holdout"]
    assert len(expected["answers"]) == 3
    for uri, answer in expected["answers"].items():
        assert load_model(uri).pipeline.predict([expected["signal"]]).item() == pytest.approx(
            answer, abs=1e-4
        )
