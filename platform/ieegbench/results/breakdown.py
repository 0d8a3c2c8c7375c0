"""An entry's scores by patient, site, seizure, fold, segment length or contact."""

import pandas as pd

from ieegbench.scoring.cells import cell_scores
from ieegbench.scoring.contacts import contacts
from ieegbench.tracking.entries import Entry
from ieegbench_datasets.errors import InputError, unknown_name


def breakdown(entry: Entry, by: str) -> pd.DataFrame:
    """A row per value of `by`, with all seeds' predictions pooled."""
    predictions = entry.predictions(unlabelled=True)
    known = [
        name
        for name in ("patient", "site", "seizure", "seconds", "fold", "seed")
        if name in predictions
    ]
    if {"patient", "channel"} <= set(predictions.columns):
        known.append("contact")
    if by not in known:
        raise InputError(f"{entry.cell.dataset}: {unknown_name('breakdown', by, known)}")
    if by == "contact":
        return contacts(predictions)
    return pd.DataFrame(
        {by: value, "samples": len(rows) // rows["seed"].nunique()}
        # Each seed's fold is a model of its own.
        | cell_scores(rows.assign(fold=rows.groupby(["seed", "fold"]).ngroup()), entry.cell.task)
        for value, rows in predictions.groupby(by)
    )
