"""Nested parameter search: an Optuna study per outer fold, all run by one Tuner.

Each study has one candidate in flight at a time, so its course depends on the seed alone and not on
timing. The studies of different folds run side by side, and share nothing.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import optuna
from ray import tune
from ray.tune.schedulers import ASHAScheduler, FIFOScheduler
from ray.tune.search import Searcher
from ray.tune.search.optuna import OptunaSearch

from ieegbench.execution.jobs import Job
from ieegbench.execution.tuning import fatal, fit
from ieegbench.suites.schema import Search
from ieegbench_models.method import Range


@dataclass
class Study:
    """The search of one outer fold."""

    search: Search
    seed: int
    candidates: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        space = {name: _distribution(values) for name, values in self.search.space.items()}
        warm_up = max(2, min(10, self.search.trials // 3))
        sampler = optuna.samplers.TPESampler(seed=self.seed, n_startup_trials=warm_up)
        self.optuna = OptunaSearch(space, metric="loss", mode="min", sampler=sampler)
        # After each inner fold but the last, candidates in the worse half so far are stopped.
        self.halving = ASHAScheduler(
            metric="loss", mode="min", max_t=self.search.folds, reduction_factor=2
        )

    @property
    def best(self) -> dict[str, Any] | None:
        """The parameters with the lowest loss among the candidates that saw every inner fold."""
        complete = [candidate for candidate in self.candidates if candidate["complete"]]
        return min(complete, key=lambda c: c["loss"])["params"] if complete else None

    def suggest(self, trial_id: str) -> dict[str, Any]:
        """The next candidate. Optuna draws the index of a choice, as choices may be lists."""
        drawn, space = self.optuna.suggest(trial_id), self.search.space
        return {
            name: values[drawn[name]] if isinstance(values, list) else drawn[name]
            for name, values in space.items()
        }


class _Studies(Searcher):
    def __init__(self, studies: Mapping[str, Study], advance: Callable[[str], None]) -> None:
        super().__init__(metric="loss", mode="min")
        self.studies, self.advance = studies, advance
        self.idle = list(studies)
        self.running: dict[str, tuple[str, dict[str, Any]]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {}  # Tune pickles its searcher, and the driver's callbacks cannot be.

    def save(self, checkpoint_path: str) -> None:
        raise NotImplementedError("finished studies are cached by key")

    def suggest(self, trial_id: str) -> dict[str, Any] | None:
        if not self.idle:
            return None
        key = self.idle.pop(0)
        self.running[trial_id] = key, self.studies[key].suggest(trial_id)
        return {"key": key, "candidate": self.running[trial_id][1]}

    def on_trial_complete(
        self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False
    ) -> None:
        key, params = self.running.pop(trial_id)
        study, result = self.studies[key], result or {}
        scored = not error and "loss" in result
        study.optuna.on_trial_complete(trial_id, result if scored else None, error=not scored)
        study.candidates.append(
            {
                "params": params,
                "loss": result["loss"] if scored else None,
                "folds": result.get("training_iteration", 0),
                "complete": bool(result.get("complete")),
                "error": None if scored else result.get("error", "the worker died"),
            }
        )
        if len(study.candidates) < study.search.trials:
            self.idle.insert(0, key)
        with fatal():
            self.advance(key)


class _Halving(FIFOScheduler):
    """Sends each trial to its own study's scheduler, so that folds are never compared."""

    def __init__(self, studies: Mapping[str, Study]) -> None:
        super().__init__()
        self.schedulers = {key: study.halving for key, study in studies.items()}

    def on_trial_add(self, tune_controller: Any, trial: Any) -> None:
        self.schedulers[trial.config["key"]].on_trial_add(tune_controller, trial)

    def on_trial_result(self, tune_controller: Any, trial: Any, result: dict[str, Any]) -> str:
        return self.schedulers[trial.config["key"]].on_trial_result(tune_controller, trial, result)


def run_searches(jobs: Mapping[str, Job], advanced: Callable[[str, Study], None]) -> None:
    """Search for each job's parameters. `advanced` is called after every candidate."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    studies = {
        key: Study(j.method_config.search, j.seed)
        for key, j in jobs.items()
        if j.method_config.search
    }
    config = tune.TuneConfig(
        search_alg=_Studies(studies, lambda key: advanced(key, studies[key])),
        scheduler=_Halving(studies),
        num_samples=sum(study.search.trials for study in studies.values()),
        reuse_actors=True,
    )
    fit(jobs, {}, {}, config, [])


def _distribution(values: Range | list[Any]) -> optuna.distributions.BaseDistribution:
    if isinstance(values, list):
        return optuna.distributions.CategoricalDistribution(range(len(values)))
    if isinstance(values.low, int) and isinstance(values.high, int):
        return optuna.distributions.IntDistribution(values.low, values.high, log=values.log)
    return optuna.distributions.FloatDistribution(values.low, values.high, log=values.log)
