"""The way into a run. The planner and MLflow are imported only if there may be work for them."""

from typing import TYPE_CHECKING

import pandas as pd

from ieegbench.execution.rerun_cache import RerunCache
from ieegbench.results.ranking import rank
from ieegbench.suites.files import SuiteSource

if TYPE_CHECKING:
    from ieegbench.planning.plan import Plan


def run(
    suite: SuiteSource,
    *,
    fetch: bool | None = False,
    preview: bool = False,
    max_epochs: int | None = None,
) -> pd.DataFrame:
    """Run whatever is unfinished of a suite, and return its rows of the leaderboard.

    `suite` is a built-in name, a YAML path, or a mapping with a suite file's keys. `fetch` accepts
    the terms of absent public data and downloads it; None asks, where there is a terminal.
    `preview` swaps the full Bern-Barcelona set for its first 50 pairs, and `max_epochs` shortens
    training; the rows say so.
    """
    cached = RerunCache(suite, preview, max_epochs)
    if (results := cached.load(fetch)) is None:
        from ieegbench.execution.runner import execute

        plan = plan_run(suite, fetch=fetch, preview=preview, max_epochs=max_epochs)
        results = execute(plan)
        cached.save(plan, results)
    return rank(results)


def plan_run(
    suite: SuiteSource, *, fetch: bool | None, preview: bool, max_epochs: int | None
) -> "Plan":
    """The plan that `run` would carry out."""
    from ieegbench.execution.pretrained import find_registered
    from ieegbench.planning.plan import make_plan

    return make_plan(
        suite, fetch=fetch, preview=preview, max_epochs=max_epochs, find_registered=find_registered
    )
