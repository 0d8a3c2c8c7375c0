"""Fetching the model that a transfer method starts from."""

import json

from ieegbench.planning.pretrained import Pretrained
from ieegbench.tracking import trial_results
from ieegbench.tracking.models import find_version, model_folder, registered_models
from ieegbench_models.samples import Layout

_PIPELINE = "data/pipeline"


def find_registered(uri: str) -> Pretrained:
    """What a plan needs to know of a registered model."""
    version = find_version(uri)
    with model_folder(version) as folder:
        saved = json.loads((folder / _PIPELINE / "pipeline.json").read_text())
    return Pretrained(version["key"], saved["method"], saved["params"], Layout(**saved["layout"]))


def archive_of(key: str) -> bytes | None:
    """The zipped pipeline of a refit, or None if that refit failed."""
    if (cached := trial_results.recall(key)) is not None:
        return cached[1]
    models = registered_models()
    for _, version in models[models["key"] == key].iterrows():
        with model_folder(version) as folder:
            return trial_results.pack(folder / _PIPELINE)
    return None
