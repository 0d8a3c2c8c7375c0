"""Unfinished trials to outcomes: representations, then searches, then the fits."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import ray

from ieegbench.execution.checkpoints import Checkpoints, discard, keeping
from ieegbench.execution.extraction import extract
from ieegbench.execution.jobs import OUT_OF_MEMORY, Job, failure
from ieegbench.execution.placement import check_requests, request
from ieegbench.execution.pretrained import archive_of
from ieegbench.execution.testing import Unlabelled
from ieegbench.execution.tuning import Finished, run_jobs
from ieegbench.planning.cells import Trial
from ieegbench.progress import progress, say
from ieegbench.protocols.grouping import GroupedDataset
from ieegbench.tracking import trial_results
from ieegbench.tracking.trial_results import TrialResult
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.hashing import content_hash
from ieegbench_models.representations import OnDemand, Representation


def dispatch(trials: list[Trial], folder: Path, finished: Finished, can_grow: bool) -> None:
    """Run trials a dataset at a time, so that only one dataset's arrays fill the object store."""
    method_configs = list(
        {id(trial.method_config): trial.method_config for trial in trials}.values()
    )
    check_requests(method_configs, can_grow)
    folders = [str(Path.cwd()), str(folder)]
    has_epochs = any("epochs" in each.create().Params.model_fields for each in method_configs)
    with keeping() if has_epochs else nullcontext() as kept:
        # Transfer trials wait for the model that they start from, and tests for the one they test.
        fits = [trial for trial in trials if trial.model is None]
        for transfers in (False, True):
            stage = [t for t in fits if (t.method_config.pretrained_key is not None) == transfers]
            for data, own in _by_dataset(stage).items():
                _dispatch_dataset(data, own, folders, kept, finished)
    for data, own in _by_dataset([trial for trial in trials if trial.model]).items():
        _dispatch_tests(data, own, folders, finished)


def _by_dataset(trials: list[Trial]) -> dict[GroupedDataset, list[Trial]]:
    grouped: dict[GroupedDataset, list[Trial]] = {}
    for trial in trials:
        grouped.setdefault(trial.data, []).append(trial)
    return grouped


def _dispatch_tests(
    data: GroupedDataset, trials: list[Trial], folders: list[str], finished: Finished
) -> None:
    """Saved models predict on a CPU, as they do for `ieegbench predict`."""
    tested, jobs = ray.put(Unlabelled.of(trials[0])), {}
    for trial in trials:
        assert trial.model is not None
        if (refit := trial_results.recall(trial.model.key)) is None:
            error = f"its fit on {trial.model.data.dataset.name} failed"
            finished(trial.key, TrialResult(error=error), b"")
            continue
        job = Job.of(trial, {}, replace(trial.method_config.resources, gpus=0), folders)
        jobs[trial.key] = replace(job, external=(ray.put(refit), tested))
    if not jobs:
        return
    with progress(f"Tests on {data.dataset.name}") as update:
        done: set[str] = set()

        def collect(key: str, outcome: TrialResult, model: bytes) -> None:
            # The time to predict includes that of the representations here.
            finished(key, outcome.model_copy(update={"feature_ms": 0.0}), model)
            done.add(key)
            update(len(done), len(jobs))

        update(0, len(jobs))
        run_jobs(jobs, {}, collect)


def _dispatch_dataset(
    data: GroupedDataset,
    trials: list[Trial],
    folders: list[str],
    kept: Checkpoints | None,
    finished: Finished,
) -> None:
    shared = _SharedArrays(data, folders)
    jobs, feature_ms = {}, {}
    for trial in trials:
        forms = trial.method_config.create().representations()
        try:
            arrays = {name: shared.reference(form) for name, form in forms.items()}
            pretrained = shared.pretrained(trial.method_config.pretrained_key)
        except (ray.exceptions.RayError, InputError) as error:
            finished(trial.key, failure(getattr(error, "cause", error)), b"")
            continue
        job = Job.of(trial, arrays, request(trial.method_config), folders)
        jobs[trial.key] = replace(job, pretrained=pretrained, checkpoints=kept)
        feature_ms[trial.key] = (
            1000 * sum(shared.seconds[f] for f in forms.values()) / len(data.dataset)
        )

    searched = _search({key: job for key, job in jobs.items() if job.method_config.search}, data)
    for key, result in searched.items():
        if result.error:
            del jobs[key]
            finished(key, result, b"")
    if not jobs:
        return

    with progress(f"Trials on {data.dataset.name}") as update:
        done: set[str] = set()
        crowded: dict[str, Job] = {}

        def collect(key: str, outcome: TrialResult, model: bytes) -> None:
            needs = jobs[key].resources
            if outcome.error == OUT_OF_MEMORY and 0 < needs.gpus < 1 and key not in crowded:
                crowded[key] = replace(jobs[key], resources=replace(needs, gpus=1.0))
                return
            facts = searched.get(key, TrialResult()).model_dump(include={"chosen", "candidates"})
            finished(key, outcome.model_copy(update=facts | {"feature_ms": feature_ms[key]}), model)
            discard(key)
            done.add(key)
            update(len(done), len(jobs))

        update(0, len(jobs))
        chosen = {key: result.chosen for key, result in searched.items()}
        run_jobs(jobs, chosen, collect)
        if crowded:
            say(f"{len(crowded)} trials ran out of memory on a shared GPU; each now gets its own.")
            run_jobs(crowded, chosen, collect)


class _SharedArrays:
    """Each representation of a dataset, put into the object store once."""

    def __init__(self, data: GroupedDataset, folders: list[str]) -> None:
        self.data, self.folders = data, folders
        self.seconds: dict[Representation, float] = {}
        self._models: dict[str, ray.ObjectRef] = {}
        self._held: dict[Representation, ray.ObjectRef | ray.exceptions.RayError] = {}

    def pretrained(self, key: str | None) -> ray.ObjectRef | None:
        if key is not None and key not in self._models:
            if (archive := archive_of(key)) is None:
                raise InputError("the pretrained model's own refit failed")
            self._models[key] = ray.put(archive)
        return None if key is None else self._models[key]

    def reference(self, form: Representation) -> ray.ObjectRef:
        if form not in self._held and form.any_shape:
            self._held[form] = ray.put(OnDemand(form, self.data.dataset.signals, self.data.layout))
            self.seconds[form] = 0.0
        elif form not in self._held:
            try:
                extracted = extract(self.data, form, self.folders)
            except ray.exceptions.RayError as error:
                self._held[form] = error
            else:
                self._held[form], self.seconds[form] = ray.put(extracted.values), extracted.seconds
                if remark := form.remark(
                    self.data.dataset.signals, self.data.layout, extracted.values
                ):
                    say(f"{self.data.dataset.name}: {remark}")
        if isinstance(held := self._held[form], Exception):
            raise held
        return held


def _search(jobs: dict[str, Job], data: GroupedDataset) -> dict[str, TrialResult]:
    """The choice for each job. Each study is cached as it ends, so an interruption keeps it."""
    cached = {key: trial_results.recall(content_hash("search", key)) for key in jobs}
    results = {key: found[0] for key, found in cached.items() if found}
    waiting = {key: job for key, job in jobs.items() if key not in results}
    if not waiting:
        return results
    from ieegbench.execution.search import Study, run_searches  # Optuna is slow to import.

    total = sum(
        job.method_config.search.trials for job in waiting.values() if job.method_config.search
    )
    counts: dict[str, int] = {}
    with progress(f"Search on {data.dataset.name}") as update:

        def advanced(key: str, study: Study) -> None:
            counts[key] = len(study.candidates)
            update(sum(counts.values()), total)
            if counts[key] < study.search.trials:
                return
            if study.best is None:
                causes = (c["error"] for c in study.candidates if c["error"])
                results[key] = TrialResult(
                    error=f"no candidate finished: {next(causes, 'stopped')}"
                )
            else:
                results[key] = TrialResult(chosen=study.best, candidates=study.candidates)
                trial_results.keep(content_hash("search", key), results[key])

        run_searches(waiting, advanced)
    return results
