"""A suite, checked in full and laid out as cells and trials with content keys."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from pathlib import Path

from ieegbench.execution.pretrained import link
from ieegbench.grouping import Prepared
from ieegbench.protocols import PROTOCOLS
from ieegbench.protocols.folds import Fold, fold_warnings, make_folds, refit_fold
from ieegbench.suites.datasets import PREVIEWS, check_entry, load_entry
from ieegbench.suites.files import SuiteSource, read_suite
from ieegbench.suites.methods import Contender, resolve_entry
from ieegbench.suites.schema import DatasetEntry, Step
from ieegbench_datasets.errors import InputError, unknown_name
from ieegbench_datasets.hashing import content_hash

MAX_CELLS = 20_000


@dataclass(frozen=True, eq=False)
class Trial:
    """One fit: of a fold that is then scored, or of all the data for the registry."""

    data: Prepared
    contender: Contender
    fold: Fold
    seed: int

    @cached_property
    def key(self) -> str:
        """Equal keys give equal results, so a finished key is never run again."""
        fold = self.fold
        rows = fold.train, fold.validation, fold.test, fold.groups
        return content_hash(self.data.dataset.fingerprint, self.contender.key, *rows, self.seed)

    @property
    def is_refit(self) -> bool:
        """Whether the outcome is a model rather than predictions."""
        return not len(self.fold.test)

    @property
    def model_name(self) -> str:
        """The name under which a refit is registered."""
        return f"{self.data.dataset.name}.{self.contender.label}"


@dataclass(frozen=True, eq=False)
class Cell:
    """A dataset, method, protocol and seed: one MLflow run, with a child run per trial."""

    data: Prepared
    contender: Contender
    protocol: str
    seed: int
    trials: list[Trial]

    @cached_property
    def key(self) -> str:
        """The trials' keys, under the names that the leaderboard shows."""
        names = self.data.dataset.name, self.contender.label, self.protocol
        return content_hash(names, [trial.key for trial in self.trials])

    @property
    def title(self) -> str:
        """The cell's name for people."""
        return f"{self.data.dataset.name} {self.contender.label} {self.protocol} seed {self.seed}"

    @property
    def warnings(self) -> list[str]:
        """What is odd about the folds."""
        return fold_warnings([trial.fold for trial in self.trials], self.data.dataset.labels)


@dataclass(frozen=True)
class Plan:
    """All the work of a suite. `folder` holds any modules of the user's own."""

    name: str
    folder: Path
    cells: list[Cell]
    refits: list[Trial]
    datasets: dict[str, Prepared]
    """By their entries in the suite, as JSON."""

    def status(self, waiting: int) -> str:
        """How far the suite has come, with so many trials to go."""
        trials = [*(trial for cell in self.cells for trial in cell.trials), *self.refits]
        total = len({trial.key for trial in trials})
        return f"{self.name}: {total} trials, {total - waiting} finished, {waiting} to run."

    @property
    def warnings(self) -> list[str]:
        """What a user should know about the data and the folds, each said once."""
        lines = []
        for cell in self.cells:
            dataset, layout = cell.data.dataset, cell.data.layout
            lines += [f"{dataset.name}: {note}" for note in dataset.notes]
            if dataset.simulated:
                lines.append(f"{dataset.name} is simulated; its scores say nothing about patients.")
            forms = cell.contender.create().representations().values()
            if not all(form.any_shape for form in forms):
                if odd := int((dataset.signals.lengths != layout.length).sum()):
                    seconds = layout.length / layout.fs
                    lines.append(
                        f"{dataset.name}: {odd} samples are cut or mirrored to {seconds:.4g} s."
                    )
                if layout.channels > 2:
                    lines.append(f"{dataset.name}: {cell.contender.label} sees the channels' mean.")
            lines += [f"{dataset.name}, {cell.protocol}: {w}." for w in cell.warnings]
        return list(dict.fromkeys(lines))


def make_plan(
    source: SuiteSource,
    *,
    fetch: bool | None = False,
    preview: bool = False,
    max_epochs: int | None = None,
) -> Plan:
    """Check every name, then load the data and make the folds. Nothing is trained."""
    file = read_suite(source)
    for folder in (Path.cwd(), file.folder):
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
    grids = file.suite.grids()
    if problems := list(dict.fromkeys(p for grid in grids for p in _problems(grid, max_epochs))):
        raise InputError("\n".join(f"{file.origin}: {problem}" for problem in problems))

    loaded: dict[str, Prepared] = {}
    cells: dict[str, Cell] = {}
    refits: dict[tuple[str, str, str], Trial] = {}

    def prepare(entry: DatasetEntry) -> Prepared:
        if preview and entry.name in PREVIEWS:
            entry = entry.model_copy(update={"name": PREVIEWS[entry.name]})
        if (spec := entry.model_dump_json()) not in loaded:
            dataset = load_entry(entry, file.folder, fetch)
            for other in (data.dataset for data in loaded.values()):
                if other.name == dataset.name and other.fingerprint != dataset.fingerprint:
                    raise InputError(
                        f"{file.origin}: two different datasets are named '{dataset.name}'. "
                        "Give each entry its own name."
                    )
            loaded[spec] = Prepared(dataset)
        return loaded[spec]

    for grid in grids:
        contenders = [
            link(resolve_entry(entry, max_epochs), list(refits.values())) for entry in grid.methods
        ]
        for data in map(prepare, grid.datasets):
            for contender in contenders:
                _check_suited(contender, data)
            splits = {
                (protocol, seed): make_folds(data, protocol, seed)
                for protocol, seed in product(grid.protocols, grid.seeds)
            }
            for contender, ((protocol, seed), folds) in product(contenders, splits.items()):
                trials = [Trial(data, contender, fold, seed) for fold in folds]
                cell = Cell(data, contender, protocol, seed, trials)
                cells.setdefault(cell.key, cell)
            if grid.register_models:
                whole = refit_fold(data, grid.seeds[0])
                for contender in contenders:
                    identity = data.dataset.name, contender.label, contender.key
                    refits.setdefault(identity, Trial(data, contender, whole, grid.seeds[0]))
    return Plan(file.suite.name, file.folder, list(cells.values()), list(refits.values()), loaded)


def _check_suited(contender: Contender, data: Prepared) -> None:
    forms = contender.create().representations().values()
    if any(form.simultaneous for form in forms) and (
        data.timeline is None or data.layout.channels > 1
    ):
        raise InputError(
            f"{contender.label} compares the channels of a window, and {data.dataset.name} has no "
            "single-channel windows with their recording and time. Use a cohort."
        )


def _problems(grid: Step, max_epochs: int | None) -> Iterable[str]:
    """Everything that is wrong with a grid's names, so that one attempt shows it all."""
    size = 1
    for key in ("datasets", "methods", "protocols", "seeds"):
        size *= len(getattr(grid, key))
        if not getattr(grid, key):
            yield f"{key} is missing or empty. List at least one."
    if size > MAX_CELLS:
        yield f"{size:,} cells are over the limit of {MAX_CELLS:,}. Split the suite."
        return
    yield from (
        unknown_name("protocol", p, PROTOCOLS) for p in grid.protocols if p not in PROTOCOLS
    )
    checks: list[Callable[[], object]] = [partial(check_entry, entry) for entry in grid.datasets]
    checks += [partial(resolve_entry, entry, max_epochs) for entry in grid.methods]
    for check in checks:
        try:
            check()
        except InputError as error:
            yield str(error)
