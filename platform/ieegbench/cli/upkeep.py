"""Commands that look after an installation: doctor and cache."""

import re
from dataclasses import asdict
from typing import Annotated

import typer

from ieegbench.cli.output import Format, FormatOption, report
from ieegbench_datasets.errors import InputError

_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 7 * 86_400, "": 86_400}
_SECONDS |= {"hour": 3600, "hours": 3600, "day": 86_400, "days": 86_400}
_PREFIXES = {"k": 1, "m": 2, "g": 3, "t": 4}
_BYTES = {"b": 1} | {
    prefix + ending: base**power
    for prefix, power in _PREFIXES.items()
    for ending, base in {"": 1000, "b": 1000, "ib": 1024}.items()
}


def doctor(
    train: Annotated[
        bool, typer.Option("--train", help="Also fit each network on the GPU, against the CPU.")
    ] = False,
    form: FormatOption = Format.table,
) -> None:
    """Check MLflow, the paths, and each node and GPU."""
    import pandas as pd

    from ieegbench.execution.doctor import diagnose
    from ieegbench.progress import say

    findings = diagnose(train)
    report(pd.DataFrame([asdict(finding) for finding in findings]), form)
    if problems := sum(finding.status == "problem" for finding in findings):
        say(f"{problems} problem(s) found.")
        raise typer.Exit(1)
    say("No problem found.")


def cache(
    older_than: Annotated[
        str | None, typer.Option(help="Remove what has not been used for so long, such as 30d.")
    ] = None,
    max_size: Annotated[
        str | None, typer.Option(help="Remove files until the rest fit, such as in 50GB.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
    form: FormatOption = Format.table,
) -> None:
    """Show what the cache holds, or prune it."""
    from ieegbench.cache import usage
    from ieegbench.progress import say, size
    from ieegbench_datasets.folders import cache_address

    seconds = _amount(older_than, _SECONDS, "--older-than", "30d or 12h")
    most = _amount(max_size, _BYTES, "--max-size", "50GB or 500MB")
    files = usage.cached_files()
    if seconds is not None or most is not None:
        pruned = usage.to_prune(files, seconds, most)
        if not dry_run:
            usage.remove(pruned)
            gone = set(pruned)
            files = [file for file in files if file not in gone]
        amount = f"{len(pruned)} file(s), {size(sum(file.size for file in pruned))}"
        say(f"Would remove {amount}." if dry_run else f"Removed {amount}.")
    table = usage.by_kind(files)
    shown = table.assign(bytes=table["bytes"].map(size), last_used=table["last_used"].dt.date)
    report(table, form, shown.rename(columns={"bytes": "size", "last_used": "last used"}))
    say(f"{cache_address()} holds {size(table['bytes'].sum())}.")


def _amount(text: str | None, units: dict[str, int], option: str, example: str) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*) *([a-z]*)", text.strip().lower())
    if match and float(match[1]) == 0:
        return 0.0
    if not match or match[2] not in units:
        raise InputError(f"{option} {text}: write a number and its unit, as in {example}.")
    return float(match[1]) * units[match[2]]
