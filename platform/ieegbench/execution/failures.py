"""How a run reports the trials that did not finish."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Failure:
    """A trial that did not finish."""

    dataset: str
    method: str
    fold: str
    error: str


class TrialsFailedError(RuntimeError):
    """Some trials failed. The rest are stored, and `results` holds the finished rows."""

    def __init__(self, failures: list[Failure], results: pd.DataFrame) -> None:
        causes = Counter((f.dataset, f.method, f.error.splitlines()[0]) for f in failures)
        lines = [f"  {m} on {d}, {n} times: {error}" for (d, m, error), n in causes.items()]
        lead = f"{len(failures)} trials failed; their tracebacks are in MLflow."
        super().__init__("\n".join([lead, *lines, "The same command retries only those."]))
        self.failures, self.results = failures, results
