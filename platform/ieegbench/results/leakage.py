"""How much of a score comes from related samples on both sides of a split."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from ieegbench.results.entries import Entry

CONTROLS = ("chance", "twin-lookup")
"""Methods that learn nothing about the task. They are yardsticks, not contenders."""

SHUFFLED_FORMS = {
    "cv10-grouped": ("cv10", "cv5", "holdout-70-30"),
    "within-patient": ("within-patient-shuffled",),
}
"""For a leak-free protocol, those that ask the same question of shuffled samples, nearest first."""

COLUMNS = [
    *("dataset", "method", "variant", "control", "badges", "gap"),
    *(
        f"{side}{part}"
        for side in ("shuffled", "grouped")
        for part in ("", "_low", "_high", "_protocol", "_source", "_keys")
    ),
]


def inflation(entries: Iterable[Entry], metric: str = "accuracy") -> pd.DataFrame:
    """A row per configuration that ran both ways on the same data, largest `gap` first."""
    known = {(_configuration(e), e.cell.protocol): e for e in entries if not e.outdated}
    rows = []
    for (configuration, protocol), grouped in known.items():
        forms = (known.get((configuration, form)) for form in SHUFFLED_FORMS.get(protocol, ()))
        if (shuffled := next(filter(None, forms), None)) is not None:
            rows.append(
                {
                    "dataset": grouped.cell.dataset,
                    "method": grouped.cell.method,
                    "variant": grouped.variant,
                    "control": grouped.cell.implementation in CONTROLS,
                    "badges": ", ".join(grouped.badges),
                    "gap": shuffled.metrics[metric] - grouped.metrics[metric],
                }
                | _side("shuffled", shuffled, metric)
                | _side("grouped", grouped, metric)
            )
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"control": bool})
    return table.sort_values(["dataset", "gap"], ascending=[True, False], ignore_index=True)


def grouped_entry(entries: Iterable[Entry], dataset: str) -> Entry | None:
    """An entry that tested every sample of the dataset with its twin groups kept together."""
    wanted = (dataset, "cv10-grouped", False)
    return next(
        (e for e in entries if (e.cell.dataset, e.cell.protocol, e.outdated) == wanted), None
    )


def twin_groups(entry: Entry) -> pd.DataFrame:
    """The groups that `cv10-grouped` kept together, largest first, from the stored predictions.

    Where the dataset names its patients the stored units are not twin groups, so there are no rows.
    """
    rows = entry.results[0].predictions()
    if "patient" in rows or "seizure" in rows:
        rows = rows.iloc[:0]
    groups = rows.groupby("unit").agg(
        samples=("id", "size"), positive=("label", "sum"), ids=("id", sorted)
    )
    return groups.sort_values("samples", ascending=False, kind="stable", ignore_index=True)


def _configuration(entry: Entry) -> tuple[str, ...]:
    cell = entry.cell
    return cell.dataset, cell.data_hash, cell.method, cell.implementation, entry.variant


def _side(name: str, entry: Entry, metric: str) -> dict[str, Any]:
    return {
        name: entry.metrics[metric],
        f"{name}_low": entry.metrics.get(f"{metric}_low"),
        f"{name}_high": entry.metrics.get(f"{metric}_high"),
        f"{name}_protocol": entry.cell.protocol,
        f"{name}_source": entry.source,
        f"{name}_keys": " ".join(result.cell.key for result in entry.results),
    }
