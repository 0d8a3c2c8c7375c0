"""Registering refitted models as `<dataset>.<method>`, and each dataset's best as `<dataset>`."""

import json
import math
from collections import defaultdict

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Run
from mlflow.entities.model_registry import ModelVersion
from mlflow.exceptions import MlflowException

from ieegbench.planning.cells import Trial
from ieegbench.progress import say
from ieegbench.scoring.metrics import RATES
from ieegbench.tracking import trial_results
from ieegbench.tracking.champion import ALIAS, METRIC, TESTED_ON, dethrones, standing
from ieegbench.tracking.entries import Entry, gather
from ieegbench.tracking.interrupts import uninterrupted
from ieegbench.tracking.packaging import own_code_kind, save_pyfunc
from ieegbench.tracking.permissions import may_edit_model
from ieegbench.tracking.records import code_version
from ieegbench.tracking.runs import Result
from ieegbench.tracking.store import (
    KEY,
    KIND,
    OWN_CODE,
    REPLACED,
    WARNINGS,
    all_pages,
    discard_model_runs,
    find_runs,
)
from ieegbench_datasets.folders import home

# A server with logins says PERMISSION_DENIED of a model that does not exist.
_NO_CHAMPION = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE", "PERMISSION_DENIED")


class RegistryWriter:
    """Registers each refit once, keeps its scores current, and moves the aliases."""

    def __init__(self, client: MlflowClient, experiment_id: str) -> None:
        self.client, self.experiment_id = client, experiment_id
        self.refused: set[str] = set()
        """The models that had something to gain, which this user may not edit."""

    def may_edit(self, name: str) -> bool:
        """It is created first, since a server with logins refuses anything on an absent model."""
        try:
            self.client.create_registered_model(name)
        except MlflowException as error:
            if error.error_code not in ("RESOURCE_ALREADY_EXISTS", "PERMISSION_DENIED"):
                raise
        return may_edit_model(self.client, name)

    def has(self, refit: Trial) -> bool:
        """Whether this very model is registered already."""
        return self._version(refit.model_name, refit.key) is not None

    @uninterrupted()
    def mark_replaced(self, refits: list[Trial]) -> None:
        """Have these refits count as unregistered. Their versions serve until new ones come."""
        for refit in refits:
            for name in (refit.model_name, refit.data.dataset.name):
                if (version := self._version(name, refit.key)) and self.may_edit(name):
                    self.client.set_model_version_tag(name, version.version, REPLACED, "true")
            for run in find_runs(self.client, f"tags.`{KEY}` = '{refit.key}'", self.experiment_id):
                self.client.set_tag(run.info.run_id, REPLACED, "true")

    def register(self, refits: list[Trial], results: list[Result]) -> None:
        """Register the refits that finished and have at least one finished cell."""
        entrants: defaultdict[str, list[ModelVersion]] = defaultdict(list)
        entries = gather(results) if refits else []
        # Suites that run side by side would otherwise race for one alias.
        with FileLock(home() / "locks" / "registry.lock"):
            for refit in refits:
                scores = _score_tags(refit, entries)
                if scores and (version := self._enter(refit, scores)) is not None:
                    self._challenge(version.name, version)
                    entrants[refit.data.dataset.name].append(version)
            for dataset, versions in entrants.items():
                # Best first, so that the dataset's model gains one version and not a ladder.
                for version in sorted(versions, key=lambda v: standing(v.tags), reverse=True):
                    self._challenge(dataset, version)

    @uninterrupted()
    def _enter(self, refit: Trial, scores: dict[str, str]) -> ModelVersion | None:
        name = refit.model_name
        if (version := self._version(name, refit.key)) is not None:
            # The dataset's own model may hold a copy of this version, which needs the scores too.
            if (copy := self._version(refit.data.dataset.name, refit.key)) is not None:
                self._retag(copy, scores)
            return self._retag(version, scores)
        if (cached := trial_results.recall(refit.key)) is None or not self._may_write(name):
            return None
        outcome, archive = cached
        dataset, method_config = refit.data.dataset, refit.method_config
        tags = scores | {
            KEY: refit.key,
            "dataset": dataset.name,
            "data_hash": dataset.fingerprint,
            "simulated": str(dataset.simulated).lower(),
            "method": method_config.label,
            "params": json.dumps(method_config.described | outcome.chosen),
            "shortened": str(method_config.shortened).lower(),
            "seed": str(refit.seed),
            "device": outcome.device,
            "code_version": code_version(),
        }
        if kind := own_code_kind(method_config):
            tags[OWN_CODE] = kind
        if outcome.symptoms:
            tags[WARNINGS] = ", ".join(outcome.symptoms)
            say(f"Warning: the model {name} may have learnt nothing ({tags[WARNINGS]}).")
        run = self._upload(refit, archive, outcome.libraries, tags)
        source = f"{run.info.artifact_uri}/model"
        return self.client.create_model_version(name, source, run.info.run_id, tags=tags)

    def _upload(
        self, refit: Trial, archive: bytes, libraries: dict[str, str], tags: dict[str, str]
    ) -> Run:
        """The run that holds the model's files. An earlier attempt may have got that far."""
        discard_model_runs(self.client, self.experiment_id, refit.key)
        title = f"{tags['dataset']} {tags['method']} refit"
        for run in find_runs(self.client, f"tags.`{KEY}` = '{refit.key}'", self.experiment_id):
            usable = run.info.run_name == title and REPLACED not in run.data.tags
            if usable and self.client.list_artifacts(run.info.run_id, "model"):
                return run
        run = self.client.create_run(
            self.experiment_id, tags=tags | {KIND: "model"}, run_name=title
        )
        with trial_results.unpacked(archive) as pipeline:
            model = pipeline.with_name("model")
            save_pyfunc(pipeline, model, refit, libraries)
            self.client.log_artifacts(run.info.run_id, str(model), "model")
        self.client.set_terminated(run.info.run_id)
        return run

    @uninterrupted()
    def _challenge(self, name: str, challenger: ModelVersion) -> None:
        champion = self._champion(name)
        replaced = champion is not None and REPLACED in champion.tags
        if champion is not None and replaced and champion.tags[KEY] == challenger.tags[KEY]:
            champion = None  # It gives way to its own new fit.
        if champion is not None and not dethrones(challenger.tags, champion.tags):
            if name == challenger.name and challenger.tags["data_hash"] != champion.tags.get(
                "data_hash"
            ):
                say(
                    f"{name}: version {challenger.version} was scored on other data than the "
                    "champion, so the alias stays. If the new data replaces the old, move it."
                )
            return
        if not self._may_write(name):
            return
        version = self._version(name, challenger.tags[KEY]) or self.client.create_model_version(
            name, challenger.source, challenger.run_id, tags=dict(challenger.tags)
        )
        self.client.set_registered_model_alias(name, ALIAS, version.version)

    def _champion(self, name: str) -> ModelVersion | None:
        try:
            return self.client.get_model_version_by_alias(name, ALIAS)
        except MlflowException as error:
            if error.error_code in _NO_CHAMPION:
                return None
            raise

    def _version(self, name: str, key: str) -> ModelVersion | None:
        query = f"tags.`{KEY}` = '{key}'"
        versions = all_pages(self.client.search_model_versions, filter_string=query)
        return next((v for v in versions if v.name == name and REPLACED not in v.tags), None)

    def _may_write(self, name: str) -> bool:
        if not (allowed := self.may_edit(name)):
            self.refused.add(name)
        return allowed

    def _retag(self, version: ModelVersion, tags: dict[str, str]) -> ModelVersion:
        changed = {name: value for name, value in tags.items() if version.tags.get(name) != value}
        if changed and not self._may_write(version.name):
            return version
        for name, value in changed.items():
            self.client.set_model_version_tag(version.name, version.version, name, value)
        return self.client.get_model_version(version.name, version.version) if changed else version


def _score_tags(refit: Trial, entries: list[Entry]) -> dict[str, str]:
    """`<metric>.<protocol>`: the method's out-of-fold scores, averaged over the seeds.

    `<metric>.tested-on-<dataset>` are the scores of this very model, so of its own seed.
    """
    wanted = refit.data.dataset.name, refit.method_config.label, refit.method_config.key
    tags: dict[str, str] = {}
    for entry in entries:
        cell = entry.cell
        own = cell.external is None and (cell.dataset, cell.method, cell.method_key) == wanted
        if own and entry.metrics[METRIC] >= 0:
            tags |= _tags(cell.protocol, entry.metrics, entry.leak_free)
        for result in entry.results:
            if (origin := result.cell.external) and origin.model_key == refit.key:
                defined = {name: v for name, v in result.metrics.items() if not math.isnan(v)}
                tags |= _tags(TESTED_ON + cell.dataset, defined, result.cell.leak_free)
    return tags


def _tags(suffix: str, metrics: dict[str, float], leak_free: bool) -> dict[str, str]:
    scores = {f"{name}.{suffix}": f"{metrics[name]:.6f}" for name in RATES if name in metrics}
    return scores | {f"leak_free.{suffix}": str(leak_free).lower()}
