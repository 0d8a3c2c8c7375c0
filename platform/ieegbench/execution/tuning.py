"""Jobs as Ray Tune trials, on reused actors."""

import logging
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import ray
from ray import tune

from ieegbench.execution.cluster import environment
from ieegbench.execution.jobs import Job, failure, inner_loss, run_trial
from ieegbench.tracking.trial_results import TrialResult

_SETTINGS = {
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_DISABLE_STRICT_METRIC_CHECKING": "1",
    "RAY_AIR_NEW_OUTPUT": "0",
    # Trial keys give resume, so Tune's own snapshots and its slow exit on Ctrl-C serve nothing.
    "TUNE_GLOBAL_CHECKPOINT_S": "86400",
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
}

Finished = Callable[[str, TrialResult, bytes], None]
"""Takes a trial's key, its outcome and, for a refit, the zipped model."""


class _Worker(tune.Trainable):
    """Runs the job that `config["key"]` names: whole, or for a candidate an inner fold a step."""

    def setup(self, config: dict[str, Any], jobs: Mapping[str, ray.ObjectRef]) -> None:
        self.jobs = jobs

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        return True

    def step(self) -> dict[str, Any]:
        job, chosen = ray.get(self.jobs[self.config["key"]])
        if "candidate" not in self.config:
            return {"done": True, "finished": run_trial(job, chosen)}
        if self.iteration == 0:
            self.losses: list[float] = []
        try:
            loss, last = inner_loss(job, self.config["candidate"], self.iteration)
        except Exception as error:  # One bad candidate does not end the search.
            return {"done": True, "error": failure(error).error}
        self.losses.append(loss)
        return {"done": last, "complete": last, "loss": sum(self.losses) / len(self.losses)}


class _Collector(tune.Callback):
    """Hands each result to the driver, which alone writes to the cache and to MLflow."""

    def __init__(self, finished: Finished) -> None:
        self.finished = finished

    def __getstate__(self) -> dict[str, Any]:
        return {}  # Tune pickles its callbacks, and the driver's connections cannot be.

    def on_trial_result(self, trial: Any, result: dict[str, Any], **_: Any) -> None:
        # Popped, or Tune would hold every model and prediction until the end.
        with fatal():
            self.finished(trial.config["key"], *result.pop("finished"))

    def on_trial_error(self, trial: Any, **_: Any) -> None:
        error = "its worker died three times; it may have run out of memory or been killed"
        outcome = TrialResult(error=error, traceback=str(trial.get_error()))
        with fatal():
            self.finished(trial.config["key"], outcome, b"")


class _DriverFailure(BaseException):
    """Not an `Exception`, which Tune would take for a failure of the trial."""


@contextmanager
def fatal() -> Iterator[None]:
    """End the run with any error of the driver's own, such as a full disk, as it is."""
    try:
        yield
    except Exception as error:
        raise _DriverFailure(error) from error


def run_jobs(
    jobs: Mapping[str, Job], chosen: Mapping[str, dict[str, Any]], finished: Finished
) -> None:
    """Run each job once, with any parameters chosen for it."""
    grid = {"key": tune.grid_search(list(jobs))}
    fit(jobs, chosen, grid, tune.TuneConfig(reuse_actors=True), [_Collector(finished)])


def fit(
    jobs: Mapping[str, Job],
    chosen: Mapping[str, dict[str, Any]],
    space: dict[str, Any],
    config: tune.TuneConfig,
    callbacks: list[tune.Callback],
) -> None:
    """Run a Tuner over `jobs`, quietly, in a folder that is then removed."""
    shared = {key: ray.put((job, chosen.get(key, {}))) for key, job in jobs.items()}
    needs = {key: {"cpu": j.resources.cpus, "gpu": j.resources.gpus} for key, j in jobs.items()}
    worker = tune.with_resources(
        tune.with_parameters(_Worker, jobs=shared), lambda config: needs[config["key"]]
    )
    with _quiet(), tempfile.TemporaryDirectory(prefix="ieegbench-tune-") as folder:
        run_config = tune.RunConfig(
            storage_path=folder,
            verbose=0,
            callbacks=callbacks,
            failure_config=tune.FailureConfig(max_failures=2),
            checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
        )
        try:
            tune.Tuner(worker, param_space=space, tune_config=config, run_config=run_config).fit()
        except _DriverFailure as failed:
            raise failed.args[0] from None


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("ray")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with environment(_SETTINGS), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"ray\.|optuna")
            yield
    finally:
        logger.setLevel(level)
