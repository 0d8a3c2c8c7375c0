"""Scores in the terms of the clinic: contacts, seizures and hours, from stored predictions."""

import pandas as pd

from ieegbench.scoring.metrics import called_positive, score

CONTACT_SHARE = 0.85
"""Wang's section 4.4: a contact is called when this share of its windows is."""


def contacts(predictions: pd.DataFrame) -> pd.DataFrame:
    """A row per patient and contact: label, mean probability, share of windows called, the call."""
    windows = predictions.assign(share=called_positive(predictions["probability"]))
    table = windows.groupby(["patient", "channel", "label"])[["probability", "share"]].mean()
    return table.assign(called=table["share"].round(9) >= CONTACT_SHARE).reset_index()


def clinical_scores(predictions: pd.DataFrame, task: str) -> dict[str, float]:
    """Whichever of `ieegbench.scoring.metrics.CLINICAL` the predictions' columns allow."""
    columns = set(predictions.columns)
    scores: dict[str, float] = {}
    if task == "focal" and {"patient", "channel"} <= columns:
        table = contacts(predictions)
        by_call = score(table["label"], table["called"])
        scores |= {f"contact_{name}": by_call[name] for name in ("sensitivity", "specificity")}
        scores["contact_auc"] = score(table["label"], table["probability"])["auc"]
        if "seizure" in columns:
            scores["top_channel_accuracy"] = _top_channel_accuracy(predictions)
    negatives = predictions[predictions["label"] == 0]
    if task != "focal" and "seconds" in columns and len(negatives):
        alarms = called_positive(negatives["probability"]).sum()
        scores["false_alarms_per_hour"] = float(3600 * alarms / negatives["seconds"].sum())
    return scores


def _top_channel_accuracy(predictions: pd.DataFrame) -> float:
    """Yang's Table 4: per patient, the share of seizures whose likeliest channel is a focus.

    Channels that tie share the credit, so their order never decides.
    """
    channels = predictions.groupby(["patient", "seizure", "channel"])[
        ["probability", "label"]
    ].mean()
    highest = channels.groupby(["patient", "seizure"])["probability"].transform("max")
    hits = (
        channels[channels["probability"] == highest].groupby(["patient", "seizure"])["label"].mean()
    )
    return float(hits.groupby("patient").mean().mean())
