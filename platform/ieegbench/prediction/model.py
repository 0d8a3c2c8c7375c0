"""Loading a registered model, with what the registry knows about it."""

from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ieegbench.tracking.models import describe_external, find_version, model_folder
from ieegbench_datasets.errors import InputError
from ieegbench_models.pipeline import Pipeline


@dataclass(frozen=True)
class LoadedModel:
    """A pipeline, and what it was trained on."""

    pipeline: Pipeline
    dataset: str
    task: str
    simulated: bool
    preprocessing: dict[str, Any] = field(default_factory=dict)
    profile: dict[str, Any] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    """What the registry knows that should be said with its answers."""


def load_model(uri: str) -> LoadedModel:
    """Load `models:/NAME@ALIAS`, `models:/NAME/VERSION`, a bare name (its champion) or a folder."""
    import mlflow.pyfunc

    version = None if Path(uri, "MLmodel").is_file() else find_version(uri)
    with nullcontext(Path(uri)) if version is None else model_folder(version) as folder:
        model = mlflow.pyfunc.load_model(str(folder), suppress_warnings=True)
    if model.loader_module != "ieegbench.serving":
        raise InputError(f"{uri} is not an ieegbench model. See `ieegbench list models`.")
    remarks = []
    if version is not None and version["external"]:
        remarks.append(
            f"On other data this model scored: {describe_external(version['external'])}."
        )
    if version is not None and version["warnings"]:
        remarks.append(f"This model may have learnt nothing ({version['warnings']}).")
    return LoadedModel(model.get_raw_model(), **model.metadata.metadata, remarks=remarks)
