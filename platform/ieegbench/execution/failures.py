"""How a run reports what it could not finish."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ieegbench.tracking.store import StoreError
from ieegbench.tracking.trial_results import TrialResult

if TYPE_CHECKING:
    from ieegbench.planning.cells import Trial


@dataclass(frozen=True)
class Failure:
    """A trial that did not finish."""

    dataset: str
    method: str
    fold: str
    error: str

    @classmethod
    def of(cls, trial: "Trial", outcome: TrialResult) -> "Failure":
        """From the trial, and the result that says why."""
        names = trial.data.dataset.name, trial.method_config.label, trial.fold.name
        return cls(*names, str(outcome.error))


class TrialsFailedError(RuntimeError):
    """Some trials failed. The rest are stored, and `results` holds the finished rows."""

    def __init__(self, failures: list[Failure], results: pd.DataFrame) -> None:
        causes = Counter((f.dataset, f.method, f.error.splitlines()[0]) for f in failures)
        lines = [f"  {m} on {d}, {n} times: {error}" for (d, m, error), n in causes.items()]
        lead = f"{len(failures)} trials failed; their tracebacks are in MLflow."
        super().__init__("\n".join([lead, *lines, "The same command retries only those."]))
        self.failures, self.results = failures, results


class NotStoredError(StoreError):
    """The trials ran, and MLflow did not take all of it. `results` holds the finished rows."""

    def __init__(self, message: str, results: pd.DataFrame) -> None:
        super().__init__(message)
        self.results = results
