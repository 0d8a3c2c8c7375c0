"""Carrying out a plan."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from filelock import FileLock, Timeout

from ieegbench.execution.cluster import connect
from ieegbench.execution.failures import Failure, TrialsFailedError
from ieegbench.execution.plan_logger import PlanLogger
from ieegbench.planning.plan import Plan
from ieegbench.progress import say
from ieegbench.results.ranking import rank
from ieegbench.tracking import trial_results
from ieegbench.tracking.entries import fit_warnings
from ieegbench.tracking.runs import Result
from ieegbench.tracking.trial_results import TrialResult
from ieegbench_datasets.folders import home
from ieegbench_datasets.hashing import content_hash


def execute(plan: Plan) -> list[Result]:
    """The finished cells of a plan. Raises `TrialsFailedError` at the end if any trial failed."""
    for message in plan.messages:
        say(message)
    with _alone(plan.name):
        plan_logger = PlanLogger(plan)
        try:
            _run_waiting(plan, plan_logger)
            results = plan_logger.finish()
        except BaseException:
            plan_logger.abandon()
            raise
    for warning in fit_warnings(results):
        say(warning)
    if failed := [
        (plan_logger.waiting[key], outcome) for key, outcome in plan_logger.failed.items()
    ]:
        failures = [
            Failure(
                trial.data.dataset.name,
                trial.method_config.label,
                trial.fold.name,
                str(outcome.error),
            )
            for trial, outcome in failed
        ]
        raise TrialsFailedError(failures, rank(results))
    return results


def _run_waiting(plan: Plan, plan_logger: PlanLogger) -> None:
    waiting = list(plan_logger.waiting.values())
    say(plan.status(len(waiting)))

    def finished(key: str, outcome: TrialResult, model: bytes) -> None:
        if outcome.error is None:
            trial_results.keep(key, outcome, model)
        with _uninterrupted():
            plan_logger.record(key, outcome)

    if waiting:
        # Ray tells of dead workers on standard output, which is kept for the report.
        with redirect_stdout(sys.stderr), connect() as can_grow:
            from ieegbench.execution.dispatch import dispatch  # A finished suite never loads Ray.

            dispatch(waiting, plan.folder, finished, can_grow)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C, which in mid-write would leave SQLite locked against our own tidying up."""
    received: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(signal.getsignal(number)):
                handlers[number] = signal.signal(number, lambda caught, _: received.append(caught))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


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
