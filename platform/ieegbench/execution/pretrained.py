"""The model that a transfer method starts from: an earlier step's refit, or a registered one."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ieegbench import outcomes
from ieegbench.outcomes import pack
from ieegbench.results.models import find_version
from ieegbench.suites.methods import Contender
from ieegbench.tracking.store import KEY, open_store, store_errors
from ieegbench_datasets.errors import InputError
from ieegbench_models.samples import Layout

if TYPE_CHECKING:
    from ieegbench.execution.plan import Trial


def link(contender: Contender, earlier: "list[Trial]") -> Contender:
    """Settle which model `pretrained` means, and take over its architecture.

    The model's own trial key enters the contender's, so a new champion reruns the transfer.
    """
    reference = contender.params.get("pretrained")
    if not hasattr(method := contender.create(), "start_from"):
        return contender
    if not reference:
        raise InputError(
            f"{contender.name}: give params a pretrained model: <dataset>.<method> of an earlier "
            "step, or an address such as models:/bern.temporal-spectral@champion."
        )
    refits = {refit.model_name: refit for refit in earlier}
    if (refit := refits.get(reference)) is not None:
        key, name, layout = refit.key, refit.contender.name, refit.data.layout
        params = refit.contender.create().params.model_dump(mode="json")
    else:
        key, archive = _download(reference)
        with outcomes.unpacked(archive) as folder:
            description = json.loads((folder / "pipeline.json").read_text())
        name, layout = description["method"], Layout(**description["layout"])
        params = description["params"]
    inherited = method.inherit(name, params, layout)  # type: ignore[attr-defined]
    settled = contender.create(**inherited).changed_params
    return replace(contender, params=settled, pretrained_key=key)


def archive_of(key: str) -> bytes | None:
    """The zipped pipeline of a refit, or None if that refit failed."""
    if (cached := outcomes.recall(key)) is not None:
        return cached[1]
    versions = open_store().search_model_versions(f"tags.`{KEY}` = '{key}'")
    return _download(f"models:/{versions[0].name}/{versions[0].version}")[1] if versions else None


def _download(uri: str) -> tuple[str, bytes]:
    import mlflow

    version = find_version(uri)
    with store_errors(), tempfile.TemporaryDirectory() as folder:
        open_store()
        mlflow.artifacts.download_artifacts(
            f"models:/{version['name']}/{version['version']}", dst_path=folder
        )
        return version["key"], pack(next(Path(folder).rglob("pipeline.json")).parent)
