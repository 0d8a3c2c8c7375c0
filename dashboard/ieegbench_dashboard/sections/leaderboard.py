"""One dataset's ranking, as a table per protocol."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ieegbench.protocols import PROTOCOLS
from ieegbench.results.leakage import CONTROLS
from ieegbench.results.overview import strictest_first
from ieegbench.results.verdicts import PRIVATE
from ieegbench_dashboard import markup, wording
from ieegbench_dashboard.markup import Html, Scale, join, quiet, tag

Row = Mapping[str, Any]


def rankings(ranked: pd.DataFrame, gaps: pd.DataFrame, metric: str, limit: int | None) -> Html:
    """The strictest protocol first, each with at most `limit` rows, all on one scale."""
    values = [name for name in (metric, f"{metric}_low", f"{metric}_high") if name in ranked]
    scale = Scale.covering(ranked[values], metric)
    leaks = {
        keys: gap
        for side in ("shuffled", "grouped")
        for keys, gap in zip(gaps[f"{side}_keys"], gaps["gap"], strict=True)
    }
    parts = []
    if ranked["dataset"].str.startswith(PRIVATE).any():
        parts.append(markup.note("These data are private, so the figures are context only."))
    for protocol in strictest_first(ranked["protocol"]):
        rows = ranked[ranked["protocol"] == protocol]
        parts += [_heading(protocol), _table(rows.iloc[:limit], leaks, scale)]
        if limit is not None and len(rows) > limit:
            rest = f"The first {limit} of {len(rows):,} rows. The exports hold them all."
            parts.append(tag("p.ib-caption", rest))
    return join(parts)


def legend() -> Html:
    """What the markers and the less obvious columns mean."""
    sources = (
        tag("span.ib-legend", markup.source(name), f": {meaning}")
        for name, meaning in wording.SOURCES.items()
    )
    return join(
        [
            tag("p.ib-caption", *sources),
            tag(
                "p.ib-caption",
                "Intervals resample twin groups or patients. Leakage is a method's shuffled less "
                "its leak-free accuracy. It and the difference from the paper are in points of "
                "accuracy. Context: the paper used other data, another protocol or other settings.",
            ),
        ]
    )


def _heading(protocol: str) -> Html:
    if protocol not in PROTOCOLS:
        return markup.heading(join([protocol, quiet("Only papers report this protocol")]), level=3)
    name = f"{wording.protocol_kind(protocol).capitalize()}: {protocol}"
    return markup.heading(join([name, quiet(PROTOCOLS[protocol].summary)]), level=3)


def _table(rows: pd.DataFrame, leaks: Mapping[str, float], scale: Scale) -> Html:
    metric = scale.metric

    def line(row: Row) -> list[object]:
        low, high, source = row.get(f"{metric}_low"), row.get(f"{metric}_high"), row["source"]
        labels = row["badges"] + (", control" if row["method"] in CONTROLS else "")
        name = markup.method(row["method"], row["variant"], labels)
        return [
            row["rank"],
            row["patient"],
            tag("span", name, title=row["notes"]),
            markup.source(source),
            tag("b", wording.score(row[metric], metric)),
            wording.interval(low, high, metric),
            scale.plot(scale.span(low, high, source), scale.point(row[metric], source)),
            wording.signed(leaks[row["keys"]]) if row["keys"] in leaks else "",
            _against_paper(row),
            wording.seconds(row["fit_seconds"]),
        ]

    headings = [
        *("#", "Patient", "Method", "Source", wording.metric_heading(metric), "95% interval"),
        *(scale.axis(), "Leakage", "Against the paper", "Fit per fold"),
    ]
    return markup.table(headings, map(line, rows.to_dict("records")), "ntttnnpntn")


def _against_paper(row: Row) -> Html:
    if pd.isna(row["paper"]):
        return Html()
    origin = f"{wording.paper_name(row['paper'])}, Table {row['table']}"
    if row["source"] == "published":
        return tag("span.ib-nowrap", quiet(origin))
    difference = (
        f"{wording.signed(row['difference'])} vs {wording.score(row['published_accuracy'])}"
    )
    if row["reason"]:
        return tag(
            "span.ib-nowrap", quiet(difference, ", context"), title=f"{origin}: {row['reason']}"
        )
    return tag("span.ib-nowrap", difference, " ", markup.verdict(row["verdict"]), title=origin)
