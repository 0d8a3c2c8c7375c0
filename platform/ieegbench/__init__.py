"""Benchmarks for epilepsy EEG classification: `evaluate` a method, or `run` a suite."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ieegbench_datasets.moved import keep_old_paths

# MLflow reads this as it is imported, so it is set before any module of ours can import it.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")

# Imported on first use, so that `ieegbench --help` loads nothing heavy.
_PUBLIC = {
    "evaluate": "ieegbench.api.evaluation",
    "run": "ieegbench.execution.start",
    "TrialsFailedError": "ieegbench.execution.failures",
    "leaderboard": "ieegbench.results.ranking",
    "predictions": "ieegbench.api.queries",
    "compare": "ieegbench.api.queries",
    "reproduction": "ieegbench.api.queries",
    "audit": "ieegbench.api.queries",
    "plot": "ieegbench.api.queries",
    "tracking_uri": "ieegbench.tracking.store",
    "Dataset": "ieegbench_datasets.dataset",
    "FeatureTransformer": "ieegbench_models.transformer",
    "ProtocolSplitter": "ieegbench.api.splitter",
}
__all__ = [
    "Dataset",
    "FeatureTransformer",
    "ProtocolSplitter",
    "TrialsFailedError",
    "audit",
    "compare",
    "evaluate",
    "leaderboard",
    "plot",
    "predictions",
    "reproduction",
    "run",
    "tracking_uri",
]

keep_old_paths(__name__, {"grouping": "protocols.grouping", "execution.plan": "planning.plan"})

if TYPE_CHECKING:
    from ieegbench.api.evaluation import evaluate
    from ieegbench.api.queries import audit, compare, plot, predictions, reproduction
    from ieegbench.api.splitter import ProtocolSplitter
    from ieegbench.execution.failures import TrialsFailedError
    from ieegbench.execution.start import run
    from ieegbench.results.ranking import leaderboard
    from ieegbench.tracking.store import tracking_uri
    from ieegbench_datasets.dataset import Dataset
    from ieegbench_models.transformer import FeatureTransformer


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'ieegbench' has no attribute '{name}'")
    return getattr(import_module(_PUBLIC[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
