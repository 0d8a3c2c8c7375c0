"""What `mlflow.pyfunc.load_model` returns. Registered models name this module: it cannot move."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieegbench_models.pipeline import Pipeline


@dataclass(frozen=True)
class ServedModel:
    """A pipeline behind MLflow's pyfunc interface."""

    pipeline: Pipeline

    def predict(self, model_input: Any, params: Mapping[str, Any] | None = None) -> NDArray:
        """Probabilities for (n, time) or (n, channels, time) signals at `params["fs"]`."""
        signals = model_input.to_numpy() if isinstance(model_input, pd.DataFrame) else model_input
        if len(signals) and np.isscalar(signals[0]):
            signals = [signals]
        return self.pipeline.predict(signals, (params or {}).get("fs"))

    def get_raw_model(self) -> Pipeline:
        """The pipeline, for `PyFuncModel.get_raw_model`."""
        return self.pipeline


def _load_pyfunc(data_path: str) -> ServedModel:
    return ServedModel(Pipeline.load(Path(data_path)))
