"""What a plan will cost, from the times of trials that have run."""

import math
from dataclasses import dataclass

from ieegbench.planning.cells import Cell
from ieegbench.tracking import trial_results
from ieegbench.tracking.runs import Result
from ieegbench_models.representations import WindowFeatures

# Halving lets a candidate see about this share of the inner folds, each of which is smaller too.
_SEARCH_SHARE = 0.5


@dataclass(frozen=True)
class Estimate:
    """Seconds for one trial and for the cell's input, and the result that they are scaled from."""

    trial_seconds: float
    input_seconds: float
    basis: str


def unfinished(cell: Cell) -> int:
    """How many of the cell's trials are not in the cache."""
    return sum(trial_results.recall(trial.key) is None for trial in cell.trials)


def estimate(cell: Cell, known: list[Result]) -> Estimate | None:
    """Scale the likest result of the same method linearly, by samples, length and epochs."""
    method_config, dataset = cell.method_config, cell.data.dataset
    lengths = {result.cell.data_hash: result.cell.length for result in known if result.cell.length}

    def stretch(result: Result) -> float:
        return cell.data.layout.length / lengths.get(result.cell.data_hash, cell.data.layout.length)

    def distance(result: Result) -> tuple[bool, float, bool, float]:
        size = abs(math.log(len(dataset) / result.cell.samples))
        return (
            result.source != "measured",
            abs(math.log(stretch(result))),
            result.cell.params != method_config.params,
            size,
        )

    candidates = [
        result
        for result in known
        if result.cell.implementation == method_config.name and result.cell.external is None
    ]
    if (basis := min(candidates, key=distance, default=None)) is None:
        return None
    method, fold = method_config.create(), cell.trials[0].fold
    fitted = fold if cell.model is None else cell.model.fold
    milliseconds = basis.metrics["train_ms"] * len(fitted.train)
    if (epochs := method.Params.model_fields.get("epochs")) is not None:
        milliseconds *= method.params.epochs / basis.cell.params.get("epochs", epochs.default)
    if method_config.search is not None:
        milliseconds *= 1 + _SEARCH_SHARE * method_config.search.trials * method_config.search.folds
    milliseconds += basis.metrics["test_ms"] * len(fold.test)
    if not all(isinstance(form, WindowFeatures) for form in method.representations().values()):
        milliseconds *= stretch(basis)
    return Estimate(
        milliseconds / 1000,
        basis.metrics["feature_ms"] * stretch(basis) * len(dataset) / 1000,
        f"{basis.source} on {basis.cell.dataset}, {basis.cell.device}",
    )
