"""Does a published score reproduce?

A published row and an entry are comparable when they share the method, its settings, the full
dataset and the protocol, and training was not shortened. The row is then `reproduced` if its
accuracy lies in the entry's 95% interval or within one point of the entry's accuracy. Otherwise the
verdict says where our figure lies: `above` or `below`.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from ieegbench.published import PublishedRow
from ieegbench.results.entries import Entry

MARGIN = 0.01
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
        return self.entry.metrics["accuracy"] - self.row.metrics["accuracy"]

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
    same_database = cell.dataset == row.dataset or {cell.dataset, row.dataset} <= set(_BERN)
    if row.method != cell.implementation or not same_database or "accuracy" not in row.metrics:
        return None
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


def closest(comparisons: Iterable[Comparison | None]) -> Comparison | None:
    """The most telling one: the same dataset first, then the fewest obstacles."""
    return min(
        filter(None, comparisons),
        key=lambda c: (c.entry.cell.dataset != c.row.dataset, len(c.obstacles), c.row.repeat),
        default=None,
    )
