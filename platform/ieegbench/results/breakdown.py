"""An entry's scores by patient, seizure, fold, segment length or contact."""

import pandas as pd

from ieegbench.clinical import clinical_scores, contacts
from ieegbench.metrics import score
from ieegbench.results.entries import Entry
from ieegbench_datasets.errors import InputError, unknown_name


def breakdown(entry: Entry, by: str) -> pd.DataFrame:
    """A row per value of `by`, with all seeds' predictions pooled."""
    predictions = entry.predictions()
    known = [
        name for name in ("patient", "seizure", "seconds", "fold", "seed") if name in predictions
    ]
    if {"patient", "channel"} <= set(predictions.columns):
        known.append("contact")
    if by not in known:
        raise InputError(f"{entry.cell.dataset}: {unknown_name('breakdown', by, known)}")
    if by == "contact":
        return contacts(predictions)
    return pd.DataFrame(
        {by: value, "samples": len(rows) // rows["seed"].nunique()}
        | score(rows["label"], rows["probability"])
        | clinical_scores(rows, entry.cell.task)
        for value, rows in predictions.groupby(by)
    )
