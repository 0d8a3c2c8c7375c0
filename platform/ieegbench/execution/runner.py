"""Running a suite from end to end."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd
from filelock import FileLock, Timeout

from ieegbench import outcomes
from ieegbench.execution.cluster import connect
from ieegbench.execution.plan import Plan, make_plan
from ieegbench.outcomes import Outcome
from ieegbench.progress import say
from ieegbench.results.ranking import rank
from ieegbench.suites.files import SuiteSource
from ieegbench.tracking.ledger import Ledger
from ieegbench_datasets.folders import home
from ieegbench_datasets.hashing import content_hash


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


def run(
    suite: SuiteSource, *, fetch: bool = False, preview: bool = False, max_epochs: int | None = None
) -> pd.DataFrame:
    """Run whatever is unfinished of a suite, and return its rows of the leaderboard.

    `suite` is a built-in name, a YAML path, or a mapping with a suite file's keys. `fetch` accepts
    the terms of absent public data and downloads it. `preview` swaps the full Bern-Barcelona set
    for its first 50 pairs, and `max_epochs` shortens training; the rows say so.
    """
    return execute(make_plan(suite, fetch=fetch, preview=preview, max_epochs=max_epochs))


def execute(plan: Plan) -> pd.DataFrame:
    """Run a plan. Raises `TrialsFailedError` at the end if any trial failed."""
    for warning in plan.warnings:
        say(f"Note: {warning}")
    with _alone(plan.name):
        ledger = Ledger(plan)
        try:
            _run_waiting(plan, ledger)
            table = rank(ledger.finish())
        except BaseException:
            ledger.abandon()
            raise
    if failed := [(ledger.waiting[key], outcome) for key, outcome in ledger.failed.items()]:
        failures = [
            Failure(
                trial.data.dataset.name, trial.contender.label, trial.fold.name, str(outcome.error)
            )
            for trial, outcome in failed
        ]
        raise TrialsFailedError(failures, table)
    return table


def _run_waiting(plan: Plan, ledger: Ledger) -> None:
    waiting = list(ledger.waiting.values())
    total = len({t.key for cell in plan.cells for t in cell.trials} | {t.key for t in plan.refits})
    say(f"{plan.name}: {total} trials, {total - len(waiting)} finished, {len(waiting)} to run.")

    def finished(key: str, outcome: Outcome, model: bytes) -> None:
        if outcome.error is None:
            outcomes.keep(key, outcome, model)
        ledger.record(key, outcome)

    if waiting:
        with connect() as can_grow:
            from ieegbench.execution.dispatch import dispatch  # A finished suite never loads Ray.

            dispatch(waiting, plan.folder, finished, can_grow)


@contextmanager
def _alone(suite: str) -> Iterator[None]:
    """Two drivers of one suite would both write its runs, so the second waits."""
    lock = FileLock(home() / "locks" / f"suite-{content_hash(suite)}.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say(f"{suite} is being run by another process; waiting for it to end.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
