"""The three cards that open the leaderboard."""

import pandas as pd

from ieegbench.results import overview
from ieegbench.results.formats import title
from ieegbench.results.snapshot import Snapshot
from ieegbench.results.verdicts import NOT_COMPARABLE, PRIVATE
from ieegbench_dashboard import wording
from ieegbench_dashboard.markup import Html, badges, card, prose, tag


def answers(present: Snapshot, ranked: pd.DataFrame, dataset: str, metric: str) -> Html:
    """`ranked` holds the dataset's rows of the leaderboard, in the order of `metric`."""
    gaps = present.inflation[present.inflation["dataset"] == dataset]
    return tag(
        "div.ib-cards",
        _leader(ranked, dataset, metric),
        _verdicts(present.reproduction),
        _leakage(gaps, dataset),
    )


def _leader(ranked: pd.DataFrame, dataset: str, metric: str) -> Html:
    question = f"Which method leads on {dataset}?"
    if (row := overview.leader(ranked)) is None:
        return card(question, "None yet", "No method has this score on the whole dataset.")
    unit = "%" if wording.is_percent(metric) else ""
    bounds = wording.interval(row.get(f"{metric}_low"), row.get(f"{metric}_high"), metric)
    return card(
        question,
        tag("span", row["method"], " ", wording.score(row[metric], metric), unit),
        wording.metric_name(metric),
        bounds and f" (95% interval {bounds})",
        f" under {wording.protocol_name(row['protocol'])}, {row['source']}",
        row["variant"] and f", with {row['variant']}",
        "; private data, context only." if dataset.startswith(PRIVATE) else ".",
        badges(row["badges"]),
    )


def _verdicts(reproduction: pd.DataFrame) -> Html:
    question, counts = "Do the papers reproduce?", overview.verdict_counts(reproduction)
    others = counts.pop(NOT_COMPARABLE)
    if not (compared := sum(counts.values())):
        return card(
            question,
            "Not tested yet",
            f"None of the {others} published figures has a run with the paper's data and protocol.",
        )
    return card(
        question,
        f"{counts['reproduced']} of {wording.counted(compared, 'figure')}",
        f"Rerun with the paper's data and protocol; ours is lower for {counts['below']} and "
        f"higher for {counts['above']}. Another {others} have no comparable run.",
    )


def _leakage(gaps: pd.DataFrame, dataset: str) -> Html:
    question = f"How much is leakage on {dataset}?"
    if (found := overview.typical_leakage(gaps)) is None:
        remedy = "It takes one method under both `cv10` and `cv10-grouped`."
        private = dataset.startswith(PRIVATE)
        return card(question, "Not measured", "The data are private." if private else prose(remedy))
    largest = found.largest
    return card(
        question,
        f"{wording.signed(found.median)} points",
        f"Shuffled less leak-free accuracy, median of {wording.counted(found.methods, 'method')}. ",
        f"Largest: {wording.signed(largest['gap'])}, {title(largest)}.",
        badges(found.badges),
    )
