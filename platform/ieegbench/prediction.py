"""Probabilities for users' files, from a registered model."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ieegbench.results.models import describe_external, find_version, model_folder
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.segments.whole_file import read_stretches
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


def predict_files(model: LoadedModel, files: Sequence[Path], fs: float | None) -> pd.DataFrame:
    """A row per file and channel, or per file for a model that takes channels together."""
    pipeline, rows = model.pipeline, []
    for file in files:
        content = read_stretches(file)
        if len(content.parts) > 1:
            raise InputError(f"{file} has gaps, so it is not one signal. Use `ieegbench localize`.")
        known = file_rate(file, content.fs, fs)
        rate = pipeline.layout.fs if known is None else known
        signals = pipeline.signals_in(*content.parts.values())
        names = content.channels if len(signals) > 1 else ["+".join(content.channels)]
        try:
            probabilities = pipeline.predict(signals, rate)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        rows += [
            (str(file), *pair, rate, known is None)
            for pair in zip(names, probabilities, strict=True)
        ]
    return pd.DataFrame(rows, columns=["file", "channel", "probability", "fs", "fs_assumed"])


def file_rate(file: Path, stated: float | None, given: float | None) -> float | None:
    """The rate that the user gave or the file states. If both do, they must agree."""
    if given is not None and stated is not None and abs(given / stated - 1) > 0.01:
        raise InputError(f"{file} states {stated:g} Hz, not {given:g} Hz. Leave out --fs.")
    return stated if given is None else given
