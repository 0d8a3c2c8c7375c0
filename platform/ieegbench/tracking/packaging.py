"""A saved pipeline as an MLflow pyfunc model. It names a loader module and holds no pickle."""

import sys
import sysconfig
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ieegbench.planning.cells import Trial
from ieegbench.tracking.training_profile import training_profile
from ieegbench_models.catalog import is_import_path


def save_pyfunc(pipeline: Path, target: Path, refit: Trial) -> None:
    """Wrap the `pipeline` folder, with its signature and what it was trained on."""
    import mlflow.pyfunc
    from mlflow.models import ModelSignature
    from mlflow.types import ParamSchema, ParamSpec, Schema, TensorSpec

    dataset, layout = refit.data.dataset, refit.data.layout
    signature = ModelSignature(
        # A signal per entry. A numeric spec would make MLflow refuse all but one dtype and rank.
        inputs=Schema([TensorSpec(np.dtype(object), (-1,))]),
        outputs=Schema([TensorSpec(np.dtype(np.float64), (-1,))]),
        params=ParamSchema([ParamSpec("fs", "double", layout.fs)]),
    )
    # An input example would be a patient's signal, stored with the model.
    warnings.filterwarnings("ignore", message=".*An input example was not provided")
    mlflow.pyfunc.save_model(
        str(target),
        loader_module="ieegbench.serving",
        data_path=str(pipeline),
        code_paths=_own_code(refit.method_config.name),
        signature=signature,
        pip_requirements=[f"ieegbench>={version('ieegbench')}"],
        metadata={
            "dataset": dataset.name,
            "task": dataset.task,
            "simulated": dataset.simulated,
            "preprocessing": dict(dataset.preprocessing),
            "profile": training_profile(dataset),
        },
    )


def _own_code(name: str) -> list[str] | None:
    """The user's module or package, unless it is installed: a job's folder does not last."""
    module = sys.modules.get(name.replace(":", ".").split(".")[0]) if is_import_path(name) else None
    if module is None or module.__name__.startswith("ieegbench"):
        return None
    path = Path(next(iter(getattr(module, "__path__", None) or [str(module.__file__)])))
    installed = (path.is_relative_to(sysconfig.get_path(kind)) for kind in ("purelib", "platlib"))
    return None if any(installed) else [str(path)]
