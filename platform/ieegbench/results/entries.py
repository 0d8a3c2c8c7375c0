"""Cells gathered into leaderboard entries: one configuration, over its seeds."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ieegbench.results.sources import Result
from ieegbench.tracking.records import CellInfo


@dataclass(frozen=True, eq=False)
class Entry:
    """A method with one set of parameters, on one dataset under one protocol; a result per seed."""

    results: list[Result]
    outdated: bool = False
    """The dataset of this name has changed since."""

    @property
    def cell(self) -> CellInfo:
        """What the seeds have in common."""
        return self.results[0].cell

    @property
    def source(self) -> str:
        """`measured` or `recorded`."""
        return self.results[0].source

    @cached_property
    def metrics(self) -> dict[str, float]:
        """Means over the seeds, the bounds of intervals included."""
        shared = [
            name for name in self.results[0].metrics if all(name in r.metrics for r in self.results)
        ]
        return {
            name: sum(r.metrics[name] for r in self.results) / len(self.results) for name in shared
        }

    @property
    def variant(self) -> str:
        """How this configuration differs from the method's defaults."""
        search = {"search": self.cell.search["trials"]} if self.cell.search else {}
        return describe_params(self.cell.params | search)

    @property
    def title(self) -> str:
        """The method's name, with its variant if it has one."""
        return f"{self.cell.method}: {self.variant}" if self.variant else self.cell.method

    @property
    def badges(self) -> list[str]:
        """What must be said wherever the score is shown."""
        flags = {
            "simulated": self.cell.simulated,
            "subset": self.cell.subset_of is not None,
            "shortened": self.cell.shortened,
            "earlier data": self.outdated,
        }
        return [name for name, applies in flags.items() if applies]

    def predictions(self) -> pd.DataFrame:
        """The predictions of all seeds."""
        parts = [result.predictions().assign(seed=result.cell.seed) for result in self.results]
        return pd.concat(parts, ignore_index=True)


def describe_params(params: Mapping[str, object]) -> str:
    """Parameters on one line, spelt as in a suite file."""
    return ", ".join(
        f"{name}={json.dumps(v)}".replace('"', "") for name, v in sorted(params.items())
    )


def gather(results: Iterable[Result]) -> list[Entry]:
    """Group results into entries.

    Of one configuration only the latest version counts, and a measured one replaces a recorded one.
    The same cell in two suites counts once.
    """
    ordered = sorted(results, key=lambda result: (result.source == "measured", result.finished))
    current_data = {result.cell.dataset: result.cell.data_hash for result in ordered}
    by_configuration = defaultdict(list)
    for result in ordered:
        cell = result.cell
        settings = json.dumps([cell.implementation, cell.params, cell.search], sort_keys=True)
        by_configuration[cell.dataset, cell.protocol, cell.method, settings].append(result)

    def version(result: Result) -> tuple[str, str, str]:
        return result.source, result.cell.data_hash, result.cell.method_key

    entries = []
    for group in by_configuration.values():
        latest = group[-1]
        by_seed = {r.cell.seed: r for r in group if version(r) == version(latest)}
        outdated = latest.cell.data_hash != current_data[latest.cell.dataset]
        entries.append(Entry([by_seed[seed] for seed in sorted(by_seed)], outdated))
    return entries
