"""The registry, as a table."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ieegbench.tracking.champion import ALIAS, external_scores, scores_of
from ieegbench.tracking.store import (
    KEY,
    WARNINGS,
    all_pages,
    open_store,
    store_errors,
    store_exists,
    tracking_uri,
)
from ieegbench_datasets.errors import InputError, unknown_name

COLUMNS = [
    *("name", "version", "aliases", "uri", "dataset", "method", "protocol", "balanced_accuracy"),
    *("simulated", "shortened", "params", "data_hash", "code_version", "run_id", "key", "created"),
    *("leak_free", "warnings", "external"),
]


def registered_models() -> pd.DataFrame:
    """A row per version, with its score under its deciding protocol and on other datasets."""
    if not store_exists():
        return pd.DataFrame(columns=COLUMNS)
    with store_errors():
        client = open_store()
        aliases = {
            model.name: model.aliases for model in all_pages(client.search_registered_models)
        }
        versions = [v for v in all_pages(client.search_model_versions) if KEY in v.tags]
    rows = []
    for version in sorted(versions, key=lambda v: (v.name, int(v.version))):
        name, number, tags = version.name, int(version.version), version.tags
        own = sorted(alias for alias, target in aliases[name].items() if int(target) == number)
        protocol, score = next(iter(scores_of(tags).items()), (None, None))
        rows.append(
            dict(tags)
            | {
                "name": name,
                "version": number,
                "aliases": own,
                "uri": f"models:/{name}@{own[0]}" if own else f"models:/{name}/{number}",
                "protocol": protocol,
                "balanced_accuracy": score,
                "simulated": tags.get("simulated") == "true",
                "shortened": tags.get("shortened") == "true",
                "leak_free": {"true": True, "false": False}.get(tags.get(f"leak_free.{protocol}")),
                "warnings": tags.get(WARNINGS, ""),
                "external": external_scores(tags),
                "key": tags[KEY],
                "run_id": version.run_id,
                "created": pd.Timestamp(version.creation_timestamp, unit="ms", tz="UTC"),
            }
        )
    return pd.DataFrame(rows, columns=COLUMNS)


def describe_external(external: list[dict[str, Any]]) -> str:
    """A version's `external` scores on one line."""
    parts = []
    for scores in external:
        rates = [name for name in ("sensitivity", "specificity") if name in scores]
        figures = [f"{name} {100 * scores[name]:.0f}%" for name in rates]
        if "auc" in scores:
            figures.insert(0, f"AUC {scores['auc']:.2f}")
        if not scores.get("leak_free"):
            figures.append("not leak-free")
        parts.append(f"{scores['dataset']}: {', '.join(figures)}")
    return "; ".join(parts)


def find_version(uri: str) -> pd.Series:
    """The row of `models:/NAME@ALIAS`, `models:/NAME/VERSION`, or a bare name's champion."""
    name, _, which = uri.removeprefix("models:").lstrip("/").replace("@", "/").partition("/")
    models = registered_models()
    if models.empty:
        raise InputError(f"{uri}: no model is registered yet. Try `ieegbench run quickstart`.")
    versions = models[models["name"] == name]
    if versions.empty:
        raise InputError(unknown_name("model", name, set(models["name"])))
    known = {"latest": versions.iloc[-1]} | {
        str(alias): row
        for _, row in versions.iterrows()
        for alias in (row["version"], *row["aliases"])
    }
    if (which or ALIAS) not in known:
        raise InputError(f"{name}: {unknown_name('version or alias', which or ALIAS, known)}")
    return known[which or ALIAS]


@contextmanager
def model_folder(version: pd.Series) -> Iterator[Path]:
    """A temporary copy of a registered model. MLflow's global settings are left as they are."""
    from mlflow.artifacts import download_artifacts
    from mlflow.exceptions import MlflowException

    with tempfile.TemporaryDirectory() as folder:
        with store_errors():
            source = open_store().get_model_version(version["name"], str(version["version"])).source
        try:
            copy = Path(download_artifacts(source, dst_path=folder, tracking_uri=tracking_uri()))
        except (MlflowException, OSError):
            raise InputError(
                f"{version['uri']}: its files are missing from {source}. Delete that version in "
                "MLflow and run its suite again."
            ) from None
        yield copy
