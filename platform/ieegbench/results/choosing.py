"""Finding the entries that a user asks about by name."""

import math

import pandas as pd

from ieegbench.results.comparison import common_metric, paired_comparisons
from ieegbench.results.overview import strictest_first
from ieegbench.tracking.entries import Entry, gather
from ieegbench.tracking.runs import all_results
from ieegbench_datasets.errors import InputError, unknown_name


def find_entries(**wanted: str | None) -> list[Entry]:
    """The entries whose cells have these values. None stands for any."""
    entries = gather(all_results())
    for field, value in wanted.items():
        entries = entries if value is None else narrow(entries, field, value)
    return entries


def one_entry(dataset: str, method: str, protocol: str | None) -> Entry:
    """The entry under the deciding protocol and nearest the defaults, the user's own if any.

    `method` may be a row's whole title, such as `svm: C=3.0`, to choose among its variants.
    """
    entries = find_entries(dataset=dataset, method=method.partition(":")[0], protocol=protocol)
    if ":" in method and not (entries := [entry for entry in entries if entry.title == method]):
        raise InputError(f"{dataset} has no row '{method}'. Write it as the leaderboard does.")
    return min(
        entries,
        key=lambda e: (-e.protocol.precedence, e.outdated, e.source != "measured", len(e.variant)),
    )


def narrow(entries: list[Entry], field: str, value: str) -> list[Entry]:
    """Those with this value, of which there must be some."""
    if value not in (known := {getattr(entry.cell, field) for entry in entries}):
        raise InputError(
            f"no results yet for {unknown_name(field, value, known).removeprefix('unknown ')}"
        )
    return [entry for entry in entries if getattr(entry.cell, field) == value]


def under_protocol(dataset: str, protocol: str | None) -> list[Entry]:
    """A dataset's entries under one protocol, by default the deciding one."""
    entries = find_entries(dataset=dataset)
    protocol = protocol or strictest_first(entry.cell.protocol for entry in entries)[0]
    return narrow(entries, "protocol", protocol)


def compare_on(
    dataset: str, protocol: str | None, against: str | None, metric: str | None
) -> pd.DataFrame:
    """`paired_comparisons`, with the `protocol` and the `metric` that were used in its `attrs`."""
    entries = under_protocol(dataset, protocol)
    protocol, metric = entries[0].cell.protocol, common_metric(entries, metric)
    if against is not None:
        narrow(entries, "method", against)
    if not any(math.isfinite(entry.metrics.get(metric, math.nan)) for entry in entries):
        raise InputError(f"{dataset} under {protocol} has no {metric}. Choose another metric.")
    table = paired_comparisons(entries, against, metric)
    table.attrs |= {"protocol": protocol, "metric": metric}
    return table
