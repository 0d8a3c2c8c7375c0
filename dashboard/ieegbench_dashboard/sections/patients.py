"""The methods' scores on contacts and against surgery, as one table."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ieegbench.published import omni_ieeg
from ieegbench.scoring.metrics import LOCALIZATION
from ieegbench_dashboard import markup, wording
from ieegbench_dashboard.markup import Html, join, quiet, tag

_KEY = (
    "Small figures are 95% intervals over patients. Contact AUC and AP (average precision) pool "
    "all contacts. The hit rate is the share of onset-zone contacts among as many top ones. "
    "The resection ratio is the share of the score that was removed, and D_RS is near 0 where the "
    "removed contacts score highest. Outcome AUC is how well the ratio foretells freedom from "
    "seizures; a method adds something only if it beats a constant score there."
)


def methods(table: pd.DataFrame) -> Html:
    """`methods_table`, with the published rows under a heading of their own."""
    names = [name for name in LOCALIZATION if table[name].notna().any()]
    lines: list[list[object] | Html] = []
    for published, rows in table.groupby(table["source"] == "published"):
        if published:
            lines.append(join([omni_ieeg.SOURCE, quiet("Other patients, split and labels")]))
        for row in rows.to_dict("records"):
            name, _, variant = row["method"].partition(": ")
            title = join(
                [markup.marker(row["source"]), " ", markup.method(name, variant, row["badges"])]
            )
            lines.append([title, *(_score(row, name) for name in names)])
    headings = ["Method", *map(wording.metric_heading, names)]
    grid = markup.table(headings, lines, "t" + "n" * len(names))
    return join([tag("div.ib-dense", grid), tag("p.ib-caption", _KEY)])


def _score(row: Mapping[str, Any], metric: str) -> Html:
    if pd.isna(row[metric]):
        return Html()
    value, low, high = (_brief(row[metric + side], metric) for side in ("", "_low", "_high"))
    return tag("span.ib-score", tag("b", value), quiet(f"{low}–{high}" if low else ""))


def _brief(value: float, metric: str) -> str:
    if pd.isna(value):
        return ""
    return f"{100 * value:.0f}" if wording.is_percent(metric) else f"{value:.2f}"
