"""The registry, as a table."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import numpy as np
import pandas as pd

from ieegbench import cache
from ieegbench.tracking.champion import ALIAS, external_scores, scores_of
from ieegbench.tracking.store import (
    KEY,
    OWN_CODE,
    WARNINGS,
    all_pages,
    is_local,
    open_store,
    store_errors,
    store_exists,
    store_stamp,
    tracking_uri,
)
from ieegbench_datasets.errors import InputError, unknown_name
from ieegbench_datasets.hashing import content_hash

LOADER = "ieegbench_model_loader"
"""The module in a model that MLflow loads it with. The first release named `ieegbench.serving`."""
_CACHE_VERSION = 1
COLUMNS = [
    *("name", "version", "aliases", "uri", "dataset", "method", "protocol", "balanced_accuracy"),
    *("simulated", "shortened", "params", "data_hash", "code_version", "run_id", "key", "created"),
    *("leak_free", "warnings", "external", "own_code"),
]


def registered_models() -> pd.DataFrame:
    """A row per version, with its score under its deciding protocol and on other datasets."""
    return _versions()[COLUMNS]


def remember_models() -> None:
    """Have the table of a local store in the cache, which spares `predict` MLflow's import."""
    if is_local():
        _versions()


def _versions() -> pd.DataFrame:
    """With each one's `source` too. The cached rows hold until anything writes to the store."""
    rows, key, stamp = [], content_hash("models", _CACHE_VERSION, tracking_uri()), store_stamp()
    if stamp and (kept := cache.load("derived", key)) and str(kept["stamp"]) == stamp:
        rows = cache.from_array(kept["rows"])
    elif store_exists():
        rows = _read_versions()
        if stamp and stamp == store_stamp():
            with suppress(OSError, InputError):
                cache.store("derived", key, stamp=np.array(stamp), rows=cache.as_array(rows))
    table = pd.DataFrame(rows, columns=[*COLUMNS, "source"])
    return table.assign(created=pd.to_datetime(table["created"], unit="ms", utc=True))


def _read_versions() -> list[dict[str, Any]]:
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
                "own_code": tags.get(OWN_CODE, ""),
                "external": external_scores(tags),
                "key": tags[KEY],
                "run_id": version.run_id,
                "created": version.creation_timestamp,
                "source": version.source,
            }
        )
    return rows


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
    models = _versions()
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
    """The files of what `find_version` gave, to read. MLflow's own settings are left alone."""
    source = version["source"]
    own = Path(url2pathname(urlsplit(source).path) if source.startswith("file:") else source)
    if is_local() and (own / "MLmodel").is_file():
        yield own
        return
    from mlflow.artifacts import download_artifacts
    from mlflow.exceptions import MlflowException

    with tempfile.TemporaryDirectory() as folder:
        try:
            copy = Path(download_artifacts(source, dst_path=folder, tracking_uri=tracking_uri()))
        except (MlflowException, OSError):
            raise InputError(
                f"{version['uri']}: its files are missing from {source}. Delete that version in "
                "MLflow and run its suite again."
            ) from None
        yield copy
