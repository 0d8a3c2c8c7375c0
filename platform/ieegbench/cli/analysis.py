"""Commands that report on results and on data."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ieegbench.cli.output import (
    BriefFormat,
    BriefFormatOption,
    Format,
    FormatOption,
    print_table,
    report,
    report_leaderboard,
)

if TYPE_CHECKING:
    from ieegbench.results.entries import Entry


def leaderboard(
    dataset: str | None = None,
    protocol: str | None = None,
    metric: Annotated[str, typer.Option(help="What to rank by.")] = "accuracy",
    form: FormatOption = Format.table,
) -> None:
    """Rank measured, recorded and published results."""
    from ieegbench.results import ranking
    from ieegbench.results.verdicts import PRIVATE

    board = ranking.leaderboard(dataset, protocol, metric=metric)
    private = board["dataset"].str.startswith(PRIVATE)
    if form != Format.table or dataset or protocol:
        report_leaderboard(board, form, metric)
        return
    report_leaderboard(board[~private], form, metric)
    print(
        f"On the papers' private data: --dataset {' | '.join(board['dataset'][private].unique())}"
    )


def reproduction(
    paper: Annotated[str | None, typer.Argument(help="For example wang2021.")] = None,
    form: FormatOption = Format.table,
) -> None:
    """Give each published accuracy a verdict: reproduced, above, below or not comparable."""
    from ieegbench.results import reproduction as query
    from ieegbench.results.formats import percent

    table = query.reproduction(_entries(), paper)
    shown = table.assign(**{name: table[name].map(percent) for name in ("published", "ours")})
    columns = ["paper", "table", "label", "published", "ours", "our_dataset", "verdict", "reason"]
    report(table, form, shown[[*columns, "badges"]])


def compare(
    dataset: Annotated[
        str | None, typer.Argument(help="Without one: average ranks over the datasets.")
    ] = None,
    protocol: str = "cv10-grouped",
    against: Annotated[
        str | None, typer.Option(help="Test only the pairs with this method.")
    ] = None,
    form: FormatOption = Format.table,
) -> None:
    """Test the differences between methods, with Holm's correction."""
    from ieegbench.results.comparison import average_ranks, paired_comparisons
    from ieegbench.results.tradeoffs import datasets_to_rank

    entries = _entries(dataset=dataset, protocol=protocol)
    if dataset is None:
        chosen = datasets_to_rank(entries)
        report(average_ranks([entry for entry in entries if entry.cell.dataset in chosen]), form)
        return
    if against is not None:
        _narrow(entries, "method", against)
    report(paired_comparisons(entries, against), form)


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
        str, typer.Option(help="patient, contact, seizure, seconds, fold or seed.")
    ] = "patient",
    protocol: str | None = None,
    form: FormatOption = Format.table,
) -> None:
    """Score a method by patient, contact, seizure, segment length or fold."""
    from ieegbench.metrics import CLINICAL
    from ieegbench.results import breakdown as query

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
    from ieegbench.results import sources
    from ieegbench.results.entries import gather
    from ieegbench_datasets.errors import InputError, unknown_name

    results = sources.measured_results()
    if not results:
        raise InputError("there are no measured results to export. Run a suite first.")
    for name in suite or []:
        if name not in (known := {result.cell.suite for result in results}):
            raise InputError(unknown_name("suite", name, known))
    entries = gather(result for result in results if not suite or result.cell.suite in suite)
    sources.export([result for entry in entries for result in entry.results], folder)
    say(f"Wrote {len(entries)} leaderboard rows to {folder}")


def audit(
    dataset: Annotated[str, typer.Argument(help="A built-in name or a manifest.")],
    fs: Annotated[float | None, typer.Option(help="The rate, if a manifest lacks it.")] = None,
    form: BriefFormatOption = BriefFormat.table,
) -> None:
    """Find duplicates and time-shifted twins, and count what each protocol leaks."""
    import pandas as pd

    from ieegbench import audit as auditing
    from ieegbench.grouping import Prepared
    from ieegbench.suites.datasets import check_entry, load_entry
    from ieegbench.suites.schema import TABLE_SUFFIXES, DatasetEntry

    own = dataset.lower().endswith(TABLE_SUFFIXES) or Path(dataset).is_file()
    params = {} if fs is None else {"fs": fs}
    entry = DatasetEntry.model_construct(
        name=None if own else dataset, manifest=dataset if own else None, params=params
    )
    check_entry(entry)
    found = auditing.audit(Prepared(load_entry(entry, Path.cwd())))
    if form == BriefFormat.json:
        print(found.model_dump_json(indent=2))
        return
    print(
        f"{found.dataset}{' (simulated)' if found.simulated else ''}: {found.n_with_twin} of "
        f"{found.n_samples} samples have a twin at similarity {found.threshold:.2f}, and "
        f"{found.n_exact_duplicates} are exact copies.\n"
        f"Twins, stated groups and overlaps make {found.n_groups} groups. The largest has "
        f"{found.largest_group} samples, and {found.n_mixed_groups} hold both classes.\n"
        f"By chance, {found.surrogates_above_threshold} of {found.n_surrogates} phase-randomised "
        f"surrogates reach the threshold; the highest is {found.surrogate_max:.2f}.\n"
    )
    leaks = pd.DataFrame([leak.model_dump() for leak in found.protocols]).convert_dtypes()
    leaks.columns = ["protocol", "tested", "twin in training", "group in training", "note"]
    print_table(leaks, "Test samples that each protocol leaks")
    sweep = pd.DataFrame([step.model_dump() for step in found.sweep])
    sweep.columns = ["threshold", "with a twin", "groups", "largest group"]
    print_table(sweep, "At other thresholds")
    largest = [(len(ids), " ".join(ids[:8]) + " ..." * (len(ids) > 8)) for ids in found.groups[:5]]
    if largest:
        print_table(
            pd.DataFrame(largest, columns=["size", "ids"]), "Largest groups (all: --format json)"
        )


def _entries(**wanted: str | None) -> "list[Entry]":
    from ieegbench.results.entries import gather
    from ieegbench.results.sources import all_results

    entries = gather(all_results())
    for field, value in wanted.items():
        entries = entries if value is None else _narrow(entries, field, value)
    return entries


def _one_entry(dataset: str, method: str, protocol: str | None) -> "Entry":
    """The entry under the strictest protocol and nearest the defaults. Says which it is."""
    from ieegbench.progress import say
    from ieegbench.protocols import PROTOCOLS

    entry = min(
        _entries(dataset=dataset, method=method, protocol=protocol),
        key=lambda e: (-PROTOCOLS[e.cell.protocol].strictness, e.outdated, len(e.variant)),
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
