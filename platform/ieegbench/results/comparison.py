"""Methods against each other: paired tests on one dataset, and average ranks over several."""

from itertools import combinations

import pandas as pd

from ieegbench.metrics import called_positive
from ieegbench.results.entries import Entry
from ieegbench.statistics import LEVEL, holm, paired_p_value

PAIRED_COLUMNS = ["first", "second", "difference", "p", "p_holm", "significant", "units", "badges"]


def paired_comparisons(entries: list[Entry], against: str | None = None) -> pd.DataFrame:
    """Accuracy differences between entries of one dataset and protocol, on the seeds they share.

    All pairs are tested, or only those with the method `against`. Holm's correction covers the
    tests in the table.
    """
    ordered = sorted((e for e in entries if not e.outdated), key=lambda e: -e.metrics["accuracy"])
    correct = {entry: _correctness(entry) for entry in ordered}
    rows = []
    for first, second in combinations(ordered, 2):
        if against not in (None, first.cell.method, second.cell.method):
            continue
        both = correct[first].merge(correct[second], on=["seed", "fold", "id", "unit"])
        if both.empty:
            continue
        gains = both.assign(gain=both["correct_x"] - both["correct_y"])
        rows.append(
            {
                "first": first.title,
                "second": second.title,
                "difference": gains["gain"].mean(),
                "p": paired_p_value(gains),
                "units": gains["unit"].nunique(),
                "badges": ", ".join(dict.fromkeys(first.badges + second.badges)),
            }
        )
    table = pd.DataFrame(rows, columns=PAIRED_COLUMNS)
    table["p_holm"] = holm(table["p"])
    return table.assign(significant=table["p_holm"] < LEVEL)


def average_ranks(entries: list[Entry]) -> pd.DataFrame:
    """Each method's mean rank by accuracy, over the datasets of one protocol.

    Only methods that ran on all of those datasets take part. A method with several variants on a
    dataset enters with the one nearest its defaults, never with its best.
    """
    nearest: dict[tuple[str, str], Entry] = {}
    for entry in sorted(entries, key=lambda e: (e.cell.shortened, len(e.variant), e.variant)):
        if not entry.outdated:
            nearest.setdefault((entry.cell.method, entry.cell.dataset), entry)
    if not nearest:
        return pd.DataFrame(columns=["method", "average_rank", "datasets", "badges"])
    scores = (
        pd.Series({key: e.metrics["accuracy"] for key, e in nearest.items()}).unstack().dropna()
    )
    ranks = scores.round(9).rank(ascending=False)
    badges = [
        ", ".join(dict.fromkeys(b for dataset in ranks for b in nearest[method, dataset].badges))
        for method in ranks.index
    ]
    table = pd.DataFrame(
        {"average_rank": ranks.mean(axis=1), "datasets": ", ".join(ranks), "badges": badges}
    )
    return table.rename_axis("method").reset_index().sort_values("average_rank", ignore_index=True)


def _correctness(entry: Entry) -> pd.DataFrame:
    rows = entry.predictions()
    correct = (called_positive(rows["probability"]) == rows["label"]).astype(int)
    return rows[["seed", "fold", "id", "unit"]].assign(correct=correct)
