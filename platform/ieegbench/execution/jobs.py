"""What a worker is sent for a trial, and what it does with it."""

import sys
import tempfile
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import ray
from numpy.typing import NDArray
from sklearn.metrics import brier_score_loss
from threadpoolctl import threadpool_limits

from ieegbench.execution.checkpoints import Checkpoints
from ieegbench.execution.extraction import extend_path
from ieegbench.execution.testing import score_model
from ieegbench.planning.cells import Trial
from ieegbench.scoring.diagnostics import symptoms
from ieegbench.suites.methods import MethodConfig
from ieegbench.tracking.trial_results import TrialResult, pack, unpacked
from ieegbench_models.checkpoints import Storage, checkpointing
from ieegbench_models.method import Method, Resources
from ieegbench_models.pipeline import Pipeline
from ieegbench_models.samples import Rows, Samples
from ieegbench_models.splitting import inner_splits, validation_part

OUT_OF_MEMORY = (
    "out of memory. Lower the method's batch_size, or raise its resources so that fewer trials "
    "share a device."
)


@dataclass(frozen=True, eq=False)
class Job:
    """A trial without its arrays, which stay in the object store, and without test labels."""

    key: str
    method_config: MethodConfig
    arrays: dict[str, ray.ObjectRef]
    train: Samples
    validation: Samples
    test: Rows
    seed: int
    resources: Resources
    folders: list[str]
    pretrained: ray.ObjectRef | None = None
    checkpoints: Checkpoints | None = None
    external: tuple[ray.ObjectRef, ray.ObjectRef] | None = None
    """Under `test_on`: the refit's outcome with its zipped model, and the signals to test."""

    @classmethod
    def of(
        cls,
        trial: Trial,
        arrays: dict[str, ray.ObjectRef],
        resources: Resources,
        folders: list[str],
    ) -> "Job":
        """Strip a trial down to what its worker may know."""
        data, fold = trial.data, trial.fold
        rows = np.arange(len(data.dataset))
        every = Samples({}, rows, data.layout, data.dataset.labels, fold.groups, data.patients)
        train, validation = every.take(fold.train), every.take(fold.validation)
        return cls(
            trial.key,
            trial.method_config,
            arrays,
            train,
            validation,
            fold.test,
            trial.seed,
            resources,
            folders,
        )


def run_trial(job: Job, chosen: dict[str, Any]) -> tuple[TrialResult, bytes]:
    """Fit, then predict the test rows, or zip the model if there are none."""
    try:
        with _session(job, chosen) as (method, train, validation, device):
            if job.external is not None:
                (refit, archive), tested = ray.get(list(job.external))
                return score_model(refit, archive, tested), b""
            # CPU time leaves out what other trials on the machine take; a GPU has no such clock.
            clock = time.process_time if device == "cpu" else time.perf_counter
            started = clock()
            with checkpointing(_storage(job)):
                report = method.fit(train, validation, job.seed, device)
            fitted = clock()
            test = Samples(train.arrays, job.test, train.layout)
            probabilities = _predict(method, test).tolist() if len(test) else []
            outcome = TrialResult(
                probabilities=probabilities,
                device=device,
                fit_seconds=fitted - started,
                predict_seconds=clock() - fitted,
                curves=report.curves,
                notes=report.notes,
                importances=report.importances,
            )
            if len(test):
                return outcome, b""
            model = _zip(Pipeline(job.method_config.name, method, train.layout))
            return _with_symptoms(outcome, method, validation), model
    except (Exception, SystemExit) as error:  # A method may raise anything; the rest must go on.
        return failure(error), b""


def inner_loss(job: Job, candidate: dict[str, Any], index: int) -> tuple[float, bool]:
    """A candidate's Brier score on one inner fold, and whether that was the last fold.

    Inner folds divide the training and validation samples. The test rows are not touched.
    """
    assert job.method_config.search is not None
    with _session(job, candidate) as (method, train, validation, device):
        known = train.join(validation)
        splits = inner_splits(known, job.method_config.search.folds, job.seed)
        if not splits:
            raise ValueError("the training samples have too few groups for an inner search")
        fit, scored = (known.take(rows) for rows in splits[index])
        # Early stopping must not see the samples that score the candidate.
        held = validation_part(fit.y, fit.groups, 8, job.seed)
        kept = np.delete(np.arange(len(fit)), held)
        method.fit(fit.take(kept), fit.take(held), job.seed, device)
        loss = brier_score_loss(scored.y, _predict(method, scored.unlabelled()), labels=[0, 1])
        return float(loss), index == len(splits) - 1


def failure(error: BaseException) -> TrialResult:
    """The outcome of a trial that raised."""
    trace = "".join(traceback.format_exception(error))
    if isinstance(error, MemoryError) or "out of memory" in str(error).lower():
        return TrialResult(error=OUT_OF_MEMORY, traceback=trace)
    return TrialResult(error=f"{type(error).__name__}: {error}", traceback=trace)


@contextmanager
def _session(job: Job, chosen: dict[str, Any]) -> Iterator[tuple[Method, Samples, Samples, str]]:
    extend_path(job.folders)
    method = job.method_config.create(**chosen)
    arrays = {name: ray.get(reference) for name, reference in job.arrays.items()}
    if job.pretrained is not None:
        with unpacked(ray.get(job.pretrained)) as folder:
            method.start_from(Pipeline.load(folder).method)  # type: ignore[attr-defined]
    device = "cpu"
    if job.method_config.resources.gpus:
        from ieegbench_models.networks.training import best_device

        device = best_device(cuda=job.resources.gpus > 0)
    if "torch" in sys.modules:
        sys.modules["torch"].set_num_threads(job.resources.cpus)
    np.random.seed(job.seed)  # noqa: NPY002 - A user's own method may draw from the global state.
    with threadpool_limits(job.resources.cpus):
        train, validation = (replace(part, arrays=arrays) for part in (job.train, job.validation))
        yield method, train, validation, device


def _with_symptoms(outcome: TrialResult, method: Method, validation: Samples) -> TrialResult:
    """A refit has no test samples to show that it learnt nothing, so its validation samples do."""
    calls = _predict(method, validation.unlabelled()) if len(validation) else np.empty(0)
    found = symptoms(outcome.curves, validation.y, calls)
    return outcome.model_copy(update={"symptoms": found})


def _storage(job: Job) -> Storage | None:
    if (kept := job.checkpoints) is None:
        return None
    return Storage(partial(kept.load, job.key), partial(kept.save, job.key), kept.seconds)


def _predict(method: Method, samples: Samples) -> NDArray:
    probabilities = np.asarray(method.predict_proba(samples), dtype=np.float64)
    in_range = ((probabilities >= 0) & (probabilities <= 1)).all()
    if probabilities.shape != (len(samples),) or not in_range:
        raise ValueError("predict_proba must return one number from 0 to 1 per sample")
    return probabilities


def _zip(pipeline: Pipeline) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        pipeline.save(Path(folder))
        return pack(Path(folder))
