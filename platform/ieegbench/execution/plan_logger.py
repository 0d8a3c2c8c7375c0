"""Keeping MLflow up to date with a running plan, through outages of the server."""

import time
from collections import defaultdict
from contextlib import suppress

from ieegbench.planning.cells import Cell, Trial
from ieegbench.planning.plan import Plan
from ieegbench.progress import duration, say
from ieegbench.tracking import trial_results
from ieegbench.tracking.registry import RegistryWriter
from ieegbench.tracking.run_writer import RunWriter
from ieegbench.tracking.runs import Result, measured_results
from ieegbench.tracking.store import StoreError, is_local, open_store, store_errors
from ieegbench.tracking.trial_results import TrialResult

PATIENCE_SECONDS = 600
_RETRY_SECONDS = 30


class PlanLogger:
    """Outcomes are in the cache before they come here, so catching up is the same as resuming."""

    def __init__(self, plan: Plan) -> None:
        """Raises at once if the store cannot be reached, before any work is spent."""
        self.plan = plan
        self.failed: dict[str, TrialResult] = {}
        self._behind_since: float | None = None
        self._owners: defaultdict[str, list[tuple[Cell, Trial]]] = defaultdict(list)
        with store_errors():
            self.waiting = self._catch_up()
            registry = RegistryWriter(self._writer.client, self._writer.experiment_id)
            for refit in plan.refits:
                if not registry.has(refit) and trial_results.recall(refit.key) is None:
                    self.waiting.setdefault(refit.key, refit)
        for model in [trial.model for trial in self.waiting.values() if trial.model]:
            if trial_results.recall(model.key) is None:
                self.waiting.setdefault(model.key, model)

    def record(self, key: str, outcome: TrialResult) -> None:
        """Write a trial's runs, or leave that for later if the server is away."""
        if outcome.error is not None:
            self.failed[key] = outcome
        try:
            with store_errors():
                if self._behind_since is None:
                    self._write(key, outcome)
                elif time.monotonic() - self._behind_since > _RETRY_SECONDS:
                    self._catch_up()
        except StoreError as error:
            self._fall_behind(error)

    def finish(self) -> list[Result]:
        """Write whatever is owed and register the models, waiting for the server if need be."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        keys = {cell.key for cell in self.plan.cells}
        while True:
            try:
                with store_errors():
                    if self._behind_since is not None:
                        self._catch_up()
                    client, experiment = self._writer.client, self._writer.experiment_id
                    results = [r for r in measured_results(experiment) if r.cell.key in keys]
                    RegistryWriter(client, experiment).register(self.plan.refits, results)
                    return results
            except StoreError as error:
                if time.monotonic() > deadline:
                    raise
                self._fall_behind(error)
                time.sleep(2)

    def abandon(self) -> None:
        """Leave no run RUNNING after an interruption, if the store still allows that."""
        with suppress(StoreError, OSError), store_errors():
            self._writer.end_dangling()

    def _catch_up(self) -> dict[str, Trial]:
        """Record everything that has an outcome, and return the trials that have none."""
        self._writer = RunWriter(open_store(), self.plan.name)
        self._writer.end_dangling()
        self._owners.clear()
        missing: dict[str, Trial] = {}
        for cell in self.plan.cells:
            for trial in self._writer.resume(cell):
                missing.setdefault(trial.key, trial)
                self._owners[trial.key].append((cell, trial))
        for key, outcome in self.failed.items():
            self._write(key, outcome)
        if self._behind_since is not None:
            say("MLflow answers again, and is up to date.")
        self._behind_since = None
        return missing

    def _write(self, key: str, outcome: TrialResult) -> None:
        if outcome.error is not None and self.waiting[key].is_refit:
            self._writer.record_failed_refit(self.waiting[key], outcome)
        for cell, trial in self._owners[key]:
            self._writer.record(cell, trial, outcome)

    def _fall_behind(self, error: StoreError) -> None:
        if is_local():
            raise error  # A file does not come back by waiting.
        if self._behind_since is None:
            say(f"{error}\nTrials go on, then wait {duration(PATIENCE_SECONDS)} for it.")
        self._behind_since = time.monotonic()
