"""Shuffled against leak-free scores, and the groups that make the difference."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ieegbench_dashboard import markup, wording
from ieegbench_dashboard.markup import Html, Scale, join, quiet, tag

LEAD = (
    "A shuffled split can put a sample in the test fold and its near-copy in training. A leak-free "
    "split keeps such twins together. The gap between the two scores estimates the leakage."
)
NOTHING = (
    "No method has run under both a shuffled and a leak-free protocol yet. "
    "To measure leakage: `ieegbench run quickstart`"
)


def gaps(rows: pd.DataFrame, metric: str = "accuracy") -> Html:
    """One dataset's rows of `inflation`."""
    ends = [f"{side}{end}" for side in ("shuffled", "grouped") for end in ("", "_low", "_high")]
    scale = Scale.covering(rows[ends], metric)

    def line(row: Mapping[str, Any]) -> list[object]:
        labels = row["badges"] + (", control" if row["control"] else "")
        marks = (
            join(
                [
                    scale.span(row[f"{side}_low"], row[f"{side}_high"], side),
                    scale.point(row[side], side),
                ]
            )
            for side in ("shuffled", "grouped")
        )
        sources = dict.fromkeys([row["shuffled_source"], row["grouped_source"]])
        return [
            markup.method(row["method"], row["variant"], labels),
            quiet(", ".join(sources)),
            wording.score(row["shuffled"], metric),
            wording.score(row["grouped"], metric),
            tag("b", wording.signed(row["gap"], metric)),
            scale.plot(*marks),
        ]

    lines: list[list[object] | Html] = []
    for (shuffled, grouped), part in rows.groupby(["shuffled_protocol", "grouped_protocol"]):
        lines.append(join([f"{shuffled} against {grouped}", quiet(wording.metric_heading(metric))]))
        lines += map(line, part.to_dict("records"))
    headings = [
        *("Method", "Source"),
        tag("span.ib-nowrap", markup.marker("shuffled"), "Shuffled"),
        tag("span.ib-nowrap", markup.marker("grouped"), "Leak-free"),
        *("Leakage", scale.axis()),
    ]
    caption = "Lines are 95% intervals."
    if (rows["grouped_protocol"] == "within-patient").any():
        caption += (
            " The two within-patient protocols test at different class balances, "
            "so compare them by balanced accuracy or AUC."
        )
    if (rows["method"] == "twin-lookup").any():
        caption += " `twin-lookup` only copies the label of the most similar training sample."
    return join(
        [
            tag("div.ib-wide", markup.table(headings, lines, "ttnnnp")),
            tag("p.ib-caption", markup.prose(caption)),
        ]
    )


def group_summary(groups: pd.DataFrame) -> Html:
    """Cards for the rows of `twin_groups`."""
    linked, total = groups[groups["samples"] > 1], int(groups["samples"].sum())
    mixed = int(((groups["positive"] > 0) & (groups["positive"] < groups["samples"])).sum())
    return tag(
        "div.ib-cards",
        markup.card(
            "Samples that are not alone",
            f"{linked['samples'].sum():,} of {total:,}",
            "Linked to another as a twin, by a stated pair, or by overlap.",
        ),
        markup.card(
            "Independent groups",
            f"{len(groups):,}",
            f"{len(linked):,} have several samples; the largest has {groups['samples'].max():,}.",
        ),
        markup.card(
            "Groups that hold both classes",
            f"{mixed:,}",
            "In any other group, one member gives away the label of the rest.",
        ),
    )
