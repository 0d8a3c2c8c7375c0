"""What is derived from stored predictions as they are read, and then kept in the cache.

That is the intervals of several seeds together, and whatever a cell of format 1 did not store.
The store itself is never rewritten. SciPy is imported only where there is something to compute.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from ieegbench import cache
from ieegbench.protocols import PROTOCOLS
from ieegbench.scoring.diagnostics import count_symptoms
from ieegbench.tracking.records import FORMAT, CellInfo
from ieegbench.tracking.runs import Result, exported_intervals, seeds_key
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.hashing import content_hash

_VERSION = 3
"""Raise it when a score or an interval is computed another way."""


def is_bound(metric: str) -> bool:
    """Whether a stored value is one end of an interval."""
    return metric.endswith(("_low", "_high"))


def all_predictions(results: list[Result]) -> pd.DataFrame:
    """The predictions of several seeds."""
    parts = [result.predictions().assign(seed=result.cell.seed) for result in results]
    return pd.concat(parts, ignore_index=True)


def joint_intervals(results: list[Result]) -> dict[str, float]:
    """Intervals for the mean of these seeds; none if their predictions cannot be read."""
    if results[0].source == "recorded":
        shipped = exported_intervals(results[0].location).get(seeds_key(results))
        if shipped is not None:
            return shipped

    def compute() -> dict[str, float]:
        from ieegbench.scoring.statistics import intervals

        return intervals(all_predictions(results), results[0].cell.task)

    return _cached("intervals", results, compute) or {}


def upgraded(result: Result) -> Result:
    """A cell of format 1 as format 2, with its AUC, intervals, leaks and warnings worked out.

    If its predictions are lost, it stays as it is, and is leak-free only if it ran by patient.
    """
    if result.cell.format == FORMAT:
        return result
    if (found := _cached("upgrade", [result], lambda: _upgrade(result))) is None:
        return result
    cell = result.cell.model_copy(update=found["cell"])
    kept = {name: value for name, value in result.metrics.items() if not is_bound(name)}
    return replace(result, cell=cell, metrics=kept | found["metrics"])


def _upgrade(result: Result) -> dict[str, Any]:
    from ieegbench.scoring.cells import cell_scores
    from ieegbench.scoring.statistics import intervals

    rows, task = result.predictions(), result.cell.task
    facts = count_symptoms(rows, [fold.curves for fold in result.folds().values()])
    facts |= {"format": FORMAT, "split_patients": _split_patients(rows, result.cell)}
    return {"cell": facts, "metrics": cell_scores(rows, task) | intervals(rows, task)}


def _split_patients(rows: pd.DataFrame, cell: CellInfo) -> int:
    """From the tested samples alone. In cross-validation, the other folds' are what trained."""
    if "patient" not in rows or PROTOCOLS[cell.protocol].by_patient:
        return 0
    # Samples that were never tested left no trace, and may be of any tested patient.
    if cell.protocol.startswith("within-patient") or len(rows) < cell.samples:
        return int(rows["patient"].nunique())
    return patients_in_two_folds(rows)


def patients_in_two_folds(rows: pd.DataFrame) -> int:
    """Each of them was tested by a model that was fitted on their other fold."""
    return int((rows.groupby("patient")["fold"].nunique() > 1).sum()) if "patient" in rows else 0


def _cached(kind: str, results: list[Result], compute: Callable[[], Any]) -> Any:
    identities = [(r.source + r.origin, r.cell.key, r.finished.isoformat()) for r in results]
    key = content_hash(kind, _VERSION, identities)
    if (arrays := cache.load("derived", key)) is not None:
        return cache.from_array(arrays["content"])
    try:
        value = compute()
    except InputError:
        return None  # The page that shows these predictions names what is missing.
    with suppress(OSError):  # A reader may not be allowed to write.
        cache.store("derived", key, content=cache.as_array(value))
    return value
