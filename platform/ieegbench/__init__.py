"""Benchmarks for epilepsy EEG classification: `run` a suite, then read the `leaderboard`."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ieegbench_datasets.moved import keep_old_paths

# MLflow reads this as it is imported, so it is set before any module of ours can import it.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")

# Imported on first use, so that `ieegbench --help` loads nothing heavy.
_PUBLIC = {
    "run": "ieegbench.execution.start",
    "TrialsFailedError": "ieegbench.execution.failures",
    "leaderboard": "ieegbench.results.ranking",
    "tracking_uri": "ieegbench.tracking.store",
}
__all__ = ["TrialsFailedError", "leaderboard", "run", "tracking_uri"]

keep_old_paths(__name__, {"grouping": "protocols.grouping", "execution.plan": "planning.plan"})

if TYPE_CHECKING:
    from ieegbench.execution.failures import TrialsFailedError
    from ieegbench.execution.start import run
    from ieegbench.results.ranking import leaderboard
    from ieegbench.tracking.store import tracking_uri


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'ieegbench' has no attribute '{name}'")
    return getattr(import_module(_PUBLIC[name]), name)
