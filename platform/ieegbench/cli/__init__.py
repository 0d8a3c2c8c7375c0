"""The `ieegbench` command. Commands import what they need as they run, so `--help` is instant."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Callable

import typer

from ieegbench.cli import analysis, audit, files, recordings, report, running, upkeep

app = typer.Typer(
    help="Benchmarks for epilepsy EEG classification. Start with: ieegbench run quickstart",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS: list[Callable[..., None]] = [
    running.run,
    analysis.leaderboard,
    running.dashboard,
    running.fetch,
    running.list_names,
    files.features,
    files.predict,
    recordings.inspect,
    recordings.localize,
    audit.audit,
    analysis.reproduction,
    analysis.compare,
    analysis.breakdown,
    analysis.importance,
    analysis.export,
    report.report,
    running.simulate,
    upkeep.doctor,
    upkeep.cache,
]
for _command in _COMMANDS:
    app.command(_command.__name__.removesuffix("_names"))(_command)


def main() -> None:
    """Exit with 0, with 1 if trials failed, with 2 on bad input, or with 130 if interrupted."""
    from ieegbench_datasets.errors import InputError

    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # A redirected report is the same in any locale.
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        cause = os.strerror(error.errno) if error.errno else error
        print(
            f"Error: {where}{cause}. Check the path, its permissions and the free space.",
            file=sys.stderr,
        )
        sys.exit(2)
