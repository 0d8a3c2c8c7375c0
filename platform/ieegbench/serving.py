"""What `mlflow.pyfunc.load_model` returns. Registered models name this module: it cannot move."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_models.pipeline import Pipeline


@dataclass(frozen=True)
class ServedModel:
    """A pipeline behind MLflow's pyfunc interface."""

    pipeline: Pipeline

    def predict(self, model_input: Any, params: Mapping[str, Any] | None = None) -> NDArray:
        """Probabilities for (n, time) or (n, channels, time) signals at `params["fs"]`.

        A table has a signal in each row, or a single column of signals or of one signal's values.
        """
        signals = _from_table(model_input) if isinstance(model_input, pd.DataFrame) else model_input
        if len(signals) and np.isscalar(signals[0]):
            signals = [signals]
        return self.pipeline.predict(signals, (params or {}).get("fs"))

    def get_raw_model(self) -> Pipeline:
        """The pipeline, for `PyFuncModel.get_raw_model`."""
        return self.pipeline


def _from_table(table: pd.DataFrame) -> Any:
    # pandas and R write the rows' numbers first, under no name.
    table = table.drop(columns="Unnamed: 0", errors="ignore")
    if any(_is_measurement(name) for name in table.columns) and not _is_axis(table.columns):
        raise InputError("the table's first row was taken for its header. Put a header above it.")
    return table.iloc[:, 0].tolist() if len(table.columns) == 1 else table.to_numpy()


def _is_measurement(name: object) -> bool:
    """Among repeated names, pandas numbers the later ones, as in 0.5 and 0.5.1."""
    return isinstance(name, str) and bool(re.fullmatch(r" *-?[\d.]+(e[-+]?\d+)?", name, re.I))


def _is_axis(names: pd.Index) -> bool:
    """Numbers that rise evenly, as positions and times do, and signals do not."""
    if len(names) == 1:
        return bool(names[0] == "0")
    steps = np.diff(pd.to_numeric(names, errors="coerce"))
    return bool((steps > 0).all() and np.allclose(steps, steps[:1], rtol=0.5))


def _load_pyfunc(data_path: str) -> ServedModel:
    return ServedModel(Pipeline.load(Path(data_path)))
