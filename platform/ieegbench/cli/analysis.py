"""Commands that report on results."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ieegbench.cli.output import (
    Format,
    FormatOption,
    report,
    report_leaderboard,
)

if TYPE_CHECKING:
    from ieegbench.tracking.entries import Entry

MetricOption = Annotated[
    str | None,
    typer.Option(help="Default: accuracy, or balanced_accuracy if the classes are imbalanced."),
]


def leaderboard(
    dataset: str | None = None,
    protocol: str | None = None,
    metric: MetricOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Rank measured, recorded and published results."""
    from ieegbench.results import ranking
    from ieegbench.results.verdicts import PRIVATE

    board = ranking.leaderboard(dataset, protocol, metric=metric)
    private = board["dataset"].str.startswith(PRIVATE)
    if form != Format.table or dataset or protocol:
        report_leaderboard(board, form)
        return
    report_leaderboard(board[~private], form)
    print(
        f"On the papers' private data: --dataset {' | '.join(board['dataset'][private].unique())}"
    )


def reproduction(
    paper: Annotated[str | None, typer.Argument(help="For example wang2021.")] = None,
    form: FormatOption = Format.table,
) -> None:
    """Give each published accuracy a verdict: reproduced, above, below or inconclusive."""
    from ieegbench.results import reproduction as query

    table = query.reproduction(_entries(), paper)
    report(table, form, query.readable(table))


def compare(
    dataset: Annotated[
        str | None, typer.Argument(help="Without one: average ranks over the datasets.")
    ] = None,
    protocol: Annotated[
        str | None, typer.Option(help="Default: by patient where that has run, else cv10-grouped.")
    ] = None,
    against: Annotated[
        str | None, typer.Option(help="Test only the pairs with this method.")
    ] = None,
    metric: MetricOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Test the differences between methods, with Holm's correction."""
    from ieegbench.progress import say
    from ieegbench.results.comparison import common_metric, paired_comparisons
    from ieegbench.results.overview import strictest_first
    from ieegbench_datasets.errors import InputError

    if dataset is None:
        _report_ranks(_entries(protocol=protocol or "cv10-grouped"), metric, form)
        return
    entries = _entries(dataset=dataset)
    protocol = protocol or strictest_first(entry.cell.protocol for entry in entries)[0]
    entries = _narrow(entries, "protocol", protocol)
    if against is not None:
        _narrow(entries, "method", against)
    metric = common_metric(entries, metric)
    if not any(math.isfinite(entry.metrics.get(metric, math.nan)) for entry in entries):
        raise InputError(f"{dataset} under {protocol} has no {metric}. Choose another --metric.")
    say(f"{dataset} under {protocol}, by {metric}")
    report(paired_comparisons(entries, against, metric), form)


def _report_ranks(entries: "list[Entry]", metric: str | None, form: Format) -> None:
    from ieegbench.progress import say
    from ieegbench.results.comparison import average_ranks
    from ieegbench.results.tradeoffs import critical_difference, datasets_to_rank, why_not_rank

    chosen = datasets_to_rank(entries)
    ranks = average_ranks([entry for entry in entries if entry.cell.dataset in chosen], metric)
    if reason := why_not_rank(len(ranks), len(chosen)):
        say(f"No ranks are shown: {reason} For paired tests: ieegbench compare DATASET")
        report(ranks.iloc[:0], form)
        return
    test = critical_difference(ranks["average_rank"].tolist(), len(chosen))
    report(ranks.assign(critical_difference=test.distance), form)


def importance(
    dataset: str,
    method: str = "xgboost",
    protocol: str | None = None,
    form: FormatOption = Format.table,
) -> None:
    """Rank the 70 features by their weight in a method's folds."""
    from ieegbench.results.importance import feature_ranking
    from ieegbench_datasets.errors import InputError

    if (ranking := feature_ranking(_one_entry(dataset, method, protocol))).empty:
        raise InputError(f"{method} does not weigh features. Use --method xgboost.")
    report(ranking, form)


def breakdown(
    dataset: str,
    method: str,
    by: Annotated[
        str, typer.Option(help="patient, site, contact, seizure, seconds, fold or seed.")
    ] = "patient",
    protocol: str | None = None,
    form: FormatOption = Format.table,
) -> None:
    """Score a method by patient, site, contact, seizure, segment length or fold."""
    from ieegbench.results import breakdown as query
    from ieegbench.scoring.metrics import CLINICAL

    table = query.breakdown(_one_entry(dataset, method, protocol), by)
    main = [by, "samples", "accuracy", "sensitivity", "specificity", "auc", *CLINICAL]
    report(
        table, form, table if by == "contact" else table[[name for name in main if name in table]]
    )


def export(
    folder: Path,
    suite: Annotated[list[str] | None, typer.Option(help="Only this suite; repeatable.")] = None,
) -> None:
    """Write measured results with their provenance and predictions, without signals."""
    from ieegbench.progress import say
    from ieegbench.results.export import export as write
    from ieegbench.tracking import runs
    from ieegbench_datasets.errors import InputError, unknown_name

    results = runs.measured_results()
    if not results:
        raise InputError("there are no measured results to export. Run a suite first.")
    for name in suite or []:
        if name not in (known := {result.cell.suite for result in results}):
            raise InputError(unknown_name("suite", name, known))
    rows = write((result for result in results if not suite or result.cell.suite in suite), folder)
    say(f"Wrote {rows} leaderboard rows to {folder}")


def _entries(**wanted: str | None) -> "list[Entry]":
    from ieegbench.tracking.entries import gather
    from ieegbench.tracking.runs import all_results

    entries = gather(all_results())
    for field, value in wanted.items():
        entries = entries if value is None else _narrow(entries, field, value)
    return entries


def _one_entry(dataset: str, method: str, protocol: str | None) -> "Entry":
    """The entry under the deciding protocol and nearest the defaults. Says which it is."""
    from ieegbench.progress import say

    entry = min(
        _entries(dataset=dataset, method=method, protocol=protocol),
        key=lambda e: (-e.protocol.precedence, e.outdated, len(e.variant)),
    )
    labels = ", ".join([entry.source, *entry.badges])
    say(f"{entry.title} on {dataset} under {entry.cell.protocol} ({labels})")
    return entry


def _narrow(entries: "list[Entry]", field: str, value: str) -> "list[Entry]":
    from ieegbench_datasets.errors import InputError, unknown_name

    if value not in (known := {getattr(entry.cell, field) for entry in entries}):
        raise InputError(
            f"no results yet for {unknown_name(field, value, known).removeprefix('unknown ')}"
        )
    return [entry for entry in entries if getattr(entry.cell, field) == value]
