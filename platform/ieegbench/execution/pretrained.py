"""The model that a transfer method starts from: an earlier step's refit, or a registered one."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING

from ieegbench import outcomes
from ieegbench.results.models import find_version, model_folder, registered_models
from ieegbench.suites.methods import Contender
from ieegbench_datasets.errors import InputError
from ieegbench_models.samples import Layout

if TYPE_CHECKING:
    from ieegbench.execution.cells import Trial

_PIPELINE = "data/pipeline"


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
        version = find_version(reference)
        key = version["key"]
        with model_folder(version) as folder:
            description = json.loads((folder / _PIPELINE / "pipeline.json").read_text())
        name, layout = description["method"], Layout(**description["layout"])
        params = description["params"]
    inherited = method.inherit(name, params, layout)  # type: ignore[attr-defined]
    settled = contender.create(**inherited).changed_params
    return replace(contender, params=settled, pretrained_key=key)


def archive_of(key: str) -> bytes | None:
    """The zipped pipeline of a refit, or None if that refit failed."""
    if (cached := outcomes.recall(key)) is not None:
        return cached[1]
    models = registered_models()
    for _, version in models[models["key"] == key].iterrows():
        with model_folder(version) as folder:
            return outcomes.pack(folder / _PIPELINE)
    return None
