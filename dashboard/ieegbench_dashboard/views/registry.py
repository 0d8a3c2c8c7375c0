"""Registered models, and trying one on a file."""

import pandas as pd
import streamlit as st

from ieegbench.results.snapshot import Snapshot
from ieegbench.tracking.models import describe_external, registered_models
from ieegbench_dashboard import markup, uploads, wording
from ieegbench_dashboard.markup import tag
from ieegbench_dashboard.widgets import choose, draw, note, section, title

_SNIPPET = """\
import ieegbench, mlflow

mlflow.set_tracking_uri(ieegbench.tracking_uri())
model = mlflow.pyfunc.load_model("{uri}")
model.predict(signals, params={{"fs": fs}})  # signals: (n, time)"""


def show(present: Snapshot) -> None:
    """Draw the page."""
    title("Registry", "Each method refitted on a whole dataset, from raw signal to probability.")
    if present.problem:
        return
    if (models := registered_models()).empty:
        note("No model is registered yet. To register some: `ieegbench run quickstart`")
        return
    left, right = st.columns(2, gap="large")
    with left:
        section(
            "Lineage and loading", "`@champion` is the best version under the deciding protocol."
        )
        model = models.set_index("uri", drop=False).loc[choose("Model", "model", models["uri"])]
        draw(_lineage(model))
        st.code(_SNIPPET.format(uri=model["uri"]), "python")
    with right:
        uploads.form(model["uri"], _badges(model))
    uploads.reply()
    section("All versions")
    draw(_versions(models))


def _badges(model: "pd.Series | dict") -> list[str]:
    flags = [name for name in ("simulated", "shortened") if model[name]]
    flags += ["own code"] if model["own_code"] else []
    return flags + [warning for warning in model["warnings"].split(", ") if warning]


def _versions(models: pd.DataFrame) -> markup.Html:
    rows = (
        [
            markup.method(model["name"], labels=_badges(model)),
            model["version"],
            markup.join(tag("code", f"@{alias}") for alias in model["aliases"]),
            model["method"],
            wording.score(model["balanced_accuracy"]),
            None
            if pd.isna(model["protocol"])
            else wording.protocol_name(model["protocol"], model["leak_free"]),
            describe_external(model["external"]),
            wording.moment(model["created"]),
        ]
        for model in models.to_dict("records")
    )
    headings = ["Model", "Version", "Aliases", "Method", "Balanced accuracy (%)", "Scored under"]
    return markup.table([*headings, "On other data", "Registered"], rows, "tnttn")


def _lineage(model: pd.Series) -> markup.Html:
    facts = {
        "Dataset": markup.join([model["dataset"], " ", tag("code", model["data_hash"][:16])]),
        "Method": markup.method(model["method"], labels=_badges(model)),
        "Parameters": "the defaults" if model["params"] == "{}" else model["params"],
        "On other data": describe_external(model["external"]) or "not tested",
        "Code": model["code_version"],
        "MLflow run": tag("code", model["run_id"]),
    }
    return tag(
        "dl.ib-facts", *(markup.join([tag("dt", k), tag("dd", v)]) for k, v in facts.items())
    )
