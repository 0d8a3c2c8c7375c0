"""The leaderboard and the leakage as figures. On the pages they are tables with a plot in them."""

import pandas as pd
import plotly.graph_objects as go

from ieegbench.results.formats import title
from ieegbench_dashboard import wording
from ieegbench_dashboard.charts.comparison import interval, row_name
from ieegbench_dashboard.charts.style import BLUE, GREEN, GREY, ORANGE, PINK, RED, finish, text

_MARKERS = {
    "measured": {"color": BLUE, "symbol": "circle"},
    "recorded": {"color": GREEN, "symbol": "square"},
    "imported": {"color": PINK, "symbol": "cross"},
    "published": {"color": ORANGE, "symbol": "diamond-open"},
}


def leaderboard(rows: pd.DataFrame) -> go.Figure:
    """One ranking, best at the top, with 95% intervals."""
    metric, figure = rows["ranked_by"].iloc[0], go.Figure()
    rows = rows.dropna(subset=metric).reset_index(drop=True)
    for source, own in rows.groupby("source", sort=False):
        marker = _MARKERS[str(source)]
        figure.add_scatter(
            x=100 * own[metric],
            y=own.index,
            error_x=interval(own, metric, f"{metric}_", marker["color"]),
            mode="markers",
            marker=marker | {"size": 9},
            name=source,
        )
    names = [text(row_name(row), row["badges"]) for row in rows.to_dict("records")]
    return _by_row(figure, names, wording.metric_heading(metric))


def leakage(gaps: pd.DataFrame) -> go.Figure:
    """Each method's shuffled score and its strictest, the largest gap at the top."""
    gaps, figure = gaps.reset_index(drop=True), go.Figure()
    for number, row in enumerate(gaps.to_dict("records")):
        ends = {"x0": 100 * row["grouped"], "x1": 100 * row["shuffled"], "y0": number, "y1": number}
        figure.add_shape(type="line", line={"color": GREY, "width": 1.5}, layer="below", **ends)
    for side, marker in {
        "grouped": _MARKERS["measured"],
        "shuffled": {"color": RED, "symbol": "triangle-up"},
    }.items():
        protocols = ", ".join(gaps[f"{side}_protocol"].unique())
        figure.add_scatter(
            x=100 * gaps[side],
            y=gaps.index,
            mode="markers",
            marker=marker | {"size": 10},
            name=text(protocols),
        )
    names = [text(title(row), row["badges"]) for row in gaps.to_dict("records")]
    return _by_row(figure, names, " or ".join(map(wording.metric_heading, gaps["metric"].unique())))


def _by_row(figure: go.Figure, names: list[str], axis: str) -> go.Figure:
    finish(figure, axis, "", 110 + 24 * len(names)).update_layout(showlegend=True)
    rows = {"tickvals": list(range(len(names))), "ticktext": names}
    return figure.update_yaxes(range=[len(names) - 0.4, -0.6], **rows)
