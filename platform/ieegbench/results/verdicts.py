"""Does a published score reproduce?

A published row and an entry are comparable when they share the method, its settings, the full
dataset and the protocol, and training was not shortened. The row is then `reproduced` if its
accuracy lies in the entry's 95% interval or within one point of the entry's accuracy. Otherwise the
verdict says where our figure lies: `above` or `below`.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

from ieegbench.published import PublishedRow, published_rows
from ieegbench.results.entries import Entry

MARGIN = 0.01
PRIVATE = "private-"
NOT_COMPARABLE = "not comparable"

_BERN = ("bern", "bern-pairs", "bern-50", "bern-50-pairs")
_ABLATIONS = ("style_randomization", "adversary")
_NEUTRAL_PARAMS = ("precision", "epochs", "head_epochs")


@dataclass(frozen=True)
class Comparison:
    """An entry beside a published row. With any `obstacles`, the row is only context."""

    entry: Entry
    row: PublishedRow
    obstacles: list[str]

    @property
    def difference(self) -> float:
        """Our accuracy less the paper's."""
        return self.ours - self.row.metrics["accuracy"]

    @property
    def metric(self) -> str:
        """Our name for what the paper calls accuracy. On Yang's cohort that is of localization."""
        by_seizure = (
            self.row.dataset == "private-cqmue" and "top_channel_accuracy" in self.entry.metrics
        )
        return "top_channel_accuracy" if by_seizure else "accuracy"

    @property
    def ours(self) -> float:
        """Our figure."""
        return self.entry.metrics[self.metric]

    @property
    def verdict(self) -> str:
        """`reproduced`, `above`, `below` or `not comparable`."""
        if self.obstacles:
            return NOT_COMPARABLE
        metrics, published = self.entry.metrics, self.row.metrics["accuracy"]
        inside = metrics.get("accuracy_low", 1) <= published <= metrics.get("accuracy_high", 0)
        if inside or round(abs(self.difference), 9) <= MARGIN:
            return "reproduced"
        return "above" if self.difference > 0 else "below"


def compare(entry: Entry, row: PublishedRow) -> Comparison | None:
    """None unless both are about the same method, and the same database."""
    cell = entry.cell
    if row.dataset.startswith(PRIVATE):
        # Any cohort under the same kind of protocol is context for the paper's own.
        related = cell.protocol.startswith(row.protocol.replace("unstated", "leave-patient-out"))
    else:
        related = cell.dataset == row.dataset or {cell.dataset, row.dataset} <= set(_BERN)
    if row.method != cell.implementation or not related or "accuracy" not in row.metrics:
        return None
    if row.dataset.startswith(PRIVATE):
        return Comparison(entry, row, ["the paper's data are private"])
    ablation = {name: value for name, value in cell.params.items() if name in _ABLATIONS}
    if ablation != row.params:
        return None
    changed = [name for name in cell.params if name not in (*_NEUTRAL_PARAMS, *row.params)]
    obstacles = {
        f"the paper used {row.dataset}": cell.dataset != row.dataset,
        f"the paper used {row.protocol}": cell.protocol != row.protocol,
        "training was shortened": cell.shortened,
        f"{', '.join(changed)} changed": bool(changed),
        "parameters were searched": cell.search is not None,
    }
    return Comparison(entry, row, [text for text, applies in obstacles.items() if applies])


@cache
def headline_rows() -> list[PublishedRow]:
    """The rows about a whole dataset, with the mean where a paper gives only patients' rows."""
    whole, by_patient = [], defaultdict(list)
    for row in published_rows():
        if row.patient is None:
            whole.append(row)
        elif "accuracy" in row.metrics:
            by_patient[row.dataset, row.protocol, row.method].append(row)
    for rows in by_patient.values():
        tables = "-".join(dict.fromkeys([rows[0].table, rows[-1].table]))
        mean = {"accuracy": sum(row.metrics["accuracy"] for row in rows) / len(rows)}
        whole.append(
            replace(rows[0], table=f"{tables} mean", patient=None, metrics=mean, repeat=True)
        )
    return whole


def closest(comparisons: Iterable[Comparison | None]) -> Comparison | None:
    """The most telling one: the same dataset first, then the fewest obstacles."""
    return min(
        filter(None, comparisons),
        key=lambda c: (c.entry.cell.dataset != c.row.dataset, len(c.obstacles), c.row.repeat),
        default=None,
    )
