"""Freeze a small store of this version, for `test_stores.py` to open in every later one.

    python tests/stores/make_store.py format-2

Run it when a stored format gets a new number. Never replace an older archive.
"""

import json
import os
import sqlite3
import sys
import tarfile
import tempfile
from contextlib import chdir, closing
from pathlib import Path

import numpy as np

import ieegbench
from ieegbench.prediction import load_model
from ieegbench.results.models import registered_models
from ieegbench.results.sources import export, measured_results

SUITE = {
    "name": "frozen",
    "datasets": [{"name": "simulated-focal", "params": {"n": 30, "seconds": 2}}],
    "methods": ["svm", {"name": "cnn1d", "params": {"epochs": 2}}],
    "protocols": ["holdout-70-30"],
}

if __name__ == "__main__":
    # MLflow writes the working directory into the store.
    with tempfile.TemporaryDirectory() as name, chdir(name):
        os.environ["IEEGBENCH_HOME"], home = name, Path(name)
        board = ieegbench.run(SUITE)
        export(measured_results(), home / "export")
        signal = np.random.default_rng(0).normal(size=512).cumsum()
        answers = {
            uri: load_model(uri).pipeline.predict([signal]).item()
            for uri in registered_models()["uri"]
        }
        expected = {
            "brier": dict(zip(board["method"], board["brier"], strict=True)),
            "answers": answers,
        }
        (home / "expected.json").write_text(json.dumps(expected | {"signal": signal.tolist()}))
        # As SQL, so that the test can put its own folder in place of this one.
        with closing(sqlite3.connect(home / "mlflow.db")) as store:
            (home / "mlflow.sql").write_text("\n".join(store.iterdump()).replace(name, "@HOME@"))
        with tarfile.open(Path(__file__).with_name(f"{sys.argv[1]}.tar.xz"), "x:xz") as archive:
            for part in ("artifacts", "export", "expected.json", "mlflow.sql"):
                archive.add(home / part, part)
