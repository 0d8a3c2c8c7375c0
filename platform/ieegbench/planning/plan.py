"""A suite, checked in full and laid out as cells and trials with content keys."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from pathlib import Path

import numpy as np

from ieegbench.planning.cells import Cell, Trial
from ieegbench.planning.pretrained import FindRegistered, link
from ieegbench.preparation.workers import Workers
from ieegbench.protocols import PROTOCOLS, TRAINED_ON
from ieegbench.protocols.external import overlap
from ieegbench.protocols.folds import (
    Fold,
    make_folds,
    refit_fold,
    require_both_classes,
)
from ieegbench.protocols.grouping import GroupedDataset
from ieegbench.suites.datasets import PREVIEWS, check_entry, load_entry
from ieegbench.suites.files import SuiteSource, read_suite
from ieegbench.suites.methods import MethodConfig, resolve_entry
from ieegbench.suites.schema import DatasetEntry, MethodEntry, Step
from ieegbench_datasets.errors import InputError, unknown_name
from ieegbench_datasets.hashing import content_hash
from ieegbench_models.pipeline import SHORTEST_SHARE

MAX_CELLS = 20_000


@dataclass(frozen=True)
class Plan:
    """All the work of a suite. `folder` holds any modules of the user's own."""

    name: str
    folder: Path
    cells: list[Cell]
    refits: list[Trial]
    datasets: dict[str, GroupedDataset]
    """By their entries in the suite, as JSON."""

    @property
    def trials(self) -> list[Trial]:
        """Every trial, with the refits that are only tested and not registered."""
        folds = [trial for cell in self.cells for trial in cell.trials]
        return [*folds, *(cell.model for cell in self.cells if cell.model), *self.refits]

    def status(self, waiting: int) -> str:
        """How far the suite has come, with so many trials to go."""
        total = len({trial.key for trial in self.trials})
        return f"{self.name}: {total} trials, {total - waiting} finished, {waiting} to run."

    @cached_property
    def messages(self) -> list[str]:
        """What a user should know about the data and the folds, each said once."""
        notes, leaks = [], []
        for cell in self.cells:
            where = f"{cell.data.dataset.name}, {cell.protocol}"
            if cell.model is not None:
                notes += _about_data(cell.model.data) + _about_input(cell.model)
            notes += _about_data(cell.data) + cell.method_config.notes
            if cell.model is None:
                notes += _about_input(cell.trials[0])
            notes += [f"{where}: {warning}." for warning in cell.warnings]
            leaks += [f"{where}: {leak}." for leak in cell.leaks]
        lines = [f"Note: {note}" for note in notes] + [f"Warning: {leak}" for leak in leaks]
        return list(dict.fromkeys(lines))


def _about_data(data: GroupedDataset) -> list[str]:
    dataset = data.dataset
    lines = [f"{dataset.name}: {note}" for note in (dataset.caveat, *dataset.notes) if note]
    if dataset.simulated:
        lines.append(f"{dataset.name} is simulated; its scores say nothing about patients.")
    return lines


def _about_input(trial: Trial) -> list[str]:
    """What the method does to samples that are not of the shape it takes."""
    dataset, layout, method = trial.data.dataset, trial.data.layout, trial.method_config.create()
    lines: list[str] = []
    if all(form.any_shape for form in method.representations().values()):
        return lines
    if odd := int((dataset.signals.lengths != layout.length).sum()):
        seconds = layout.length / layout.fs
        lines.append(f"{dataset.name}: {odd} samples are cut or mirrored to {seconds:.4g} s.")
    if layout.channels > 2 and not method.pools_channels:
        lines.append(
            f"{dataset.name}: {trial.method_config.label} sees the channels' mean. To score each "
            "channel, give it the parameter channel_pooling: mean."
        )
    return lines


def make_plan(
    source: SuiteSource,
    *,
    fetch: bool | None = False,
    preview: bool = False,
    max_epochs: int | None = None,
    find_registered: FindRegistered | None = None,
    workers: Workers | None = None,
    dry_run: bool = False,
) -> Plan:
    """Check every name, then load the data and make the folds. Nothing is trained."""
    file = read_suite(source)
    for folder in (Path.cwd(), file.folder):
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
    grids = file.suite.grids()
    resolved: dict[int, MethodConfig] = {}

    def resolve(entry: MethodEntry) -> MethodConfig:
        # Once, since code that cannot be followed gets a new version each time.
        if id(entry) not in resolved:
            resolved[id(entry)] = resolve_entry(entry, max_epochs)
        return resolved[id(entry)]

    if problems := list(dict.fromkeys(p for grid in grids for p in _problems(grid, resolve))):
        raise InputError("\n".join(f"{file.origin}: {problem}" for problem in problems))

    loaded: dict[str, GroupedDataset] = {}
    cells: dict[str, Cell] = {}
    refits: dict[tuple[str, str, str], Trial] = {}

    def load(entry: DatasetEntry) -> GroupedDataset:
        if preview and entry.name in PREVIEWS and entry.given is None:
            entry = entry.model_copy(update={"name": PREVIEWS[entry.name]})
        spec = entry.model_dump_json() + (
            entry.given.fingerprint if entry.given is not None else ""
        )
        if spec not in loaded:
            dataset = load_entry(entry, file.folder, fetch, workers, dry_run)
            for other in (data.dataset for data in loaded.values()):
                if other.name == dataset.name and other.fingerprint != dataset.fingerprint:
                    raise InputError(
                        f"{file.origin}: two different datasets are named '{dataset.name}'. "
                        "Give each entry its own name."
                    )
            loaded[spec] = GroupedDataset(dataset, workers or Workers())
        return loaded[spec]

    for grid in grids:
        method_configs = [
            link(resolve(entry), list(refits.values()), find_registered) for entry in grid.methods
        ]
        _require_distinct(method_configs)
        training, testing = list(map(load, grid.datasets)), list(map(load, grid.test_on))
        for data in training:
            require_both_classes(data)
            for method_config in method_configs:
                _check_suited(method_config, data)
            splits = {
                (protocol, seed): make_folds(data, protocol, seed)
                for protocol, seed in product(grid.protocols, grid.seeds)
            }
            for method_config, ((protocol, seed), folds) in product(method_configs, splits.items()):
                trials = [Trial(data, method_config, fold, seed) for fold in folds]
                cell = Cell(data, method_config, protocol, seed, trials)
                cells.setdefault(cell.key, cell)
            for tested in testing:
                # A step that lists each of its datasets under test_on too asks for all the pairs.
                if tested is not data or len(training) == 1:
                    pairs = _external_cells(data, tested, method_configs, grid.seeds)
                    cells |= {cell.key: cell for cell in pairs}
            if grid.register_models:
                whole = refit_fold(data, grid.seeds[0])
                for method_config in method_configs:
                    identity = data.dataset.name, method_config.label, method_config.key
                    refits.setdefault(identity, Trial(data, method_config, whole, grid.seeds[0]))
    return Plan(file.suite.name, file.folder, list(cells.values()), list(refits.values()), loaded)


def _external_cells(
    trained: GroupedDataset,
    tested: GroupedDataset,
    method_configs: list[MethodConfig],
    seeds: list[int],
) -> Iterable[Cell]:
    source, target = trained.dataset, tested.dataset
    if source.name == target.name:
        raise InputError(
            f"{target.name} cannot be tested on after training on all of it. Remove it from "
            "test_on, and give a protocol for its own score."
        )
    needed = SHORTEST_SHARE * trained.layout.length / source.fs
    if (shortest := target.signals.lengths.min() / target.fs) < needed:
        raise InputError(
            f"{target.name} has a sample of {shortest:.3g} s, and a model of {source.name} needs "
            f"{needed:.3g} s. Test on longer samples, or shorten {source.name} with `seconds`."
        )
    shared, rows = overlap(trained, tested), np.flatnonzero(tested.natural)
    everything = Fold("all", rows[:0], rows[:0], rows)
    for seed in seeds:
        whole = refit_fold(trained, seed)
        for method_config in method_configs:
            _check_suited(method_config, tested)
            model = Trial(trained, method_config, whole, seed)
            trials = [Trial(tested, method_config, everything, seed, model)]
            yield Cell(tested, method_config, TRAINED_ON + source.name, seed, trials, shared)


def _require_distinct(method_configs: list[MethodConfig]) -> None:
    """Two objects that read alike would pass for two versions of one, and only one would show."""
    keys: dict[str, str] = {}
    for config in method_configs:
        if config.shown is not None:
            looks = content_hash(config.label, config.name, config.described, bool(config.search))
            if keys.setdefault(looks, config.key) != config.key:
                raise InputError(
                    f"two different methods would both be called '{config.label}'. Give each as "
                    '{"name": method, "label": "..."}.'
                )


def _check_suited(method_config: MethodConfig, data: GroupedDataset) -> None:
    forms = method_config.create().representations().values()
    if any(form.simultaneous for form in forms) and (
        data.timeline is None or data.layout.channels > 1
    ):
        raise InputError(
            f"{method_config.label} compares the channels of a window, and {data.dataset.name} has "
            "no single-channel windows with their recording and time. Use a cohort."
        )


def _problems(grid: Step, resolve: Callable[[MethodEntry], object]) -> Iterable[str]:
    """Everything that is wrong with a grid's names, so that one attempt shows it all."""
    size = len(grid.protocols) + len(grid.test_on)
    if not size:
        yield "protocols is missing or empty. List at least one, or a dataset under test_on."
    for key in ("datasets", "methods", "seeds"):
        size *= len(getattr(grid, key))
        if not getattr(grid, key):
            yield f"{key} is missing or empty. List at least one."
    if size > MAX_CELLS:
        yield f"{size:,} cells are over the limit of {MAX_CELLS:,}. Split the suite."
        return
    yield from (
        unknown_name("protocol", p, PROTOCOLS) for p in grid.protocols if p not in PROTOCOLS
    )
    datasets = [*grid.datasets, *grid.test_on]
    checks: list[Callable[[], object]] = [partial(check_entry, entry) for entry in datasets]
    checks += [partial(resolve, entry) for entry in grid.methods]
    for check in checks:
        try:
            check()
        except InputError as error:
            yield str(error)
