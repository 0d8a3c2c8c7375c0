"""Files to labelled signals: public databases, users' own segments and a simulator."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ieegbench_datasets.moved import keep_old_paths

if TYPE_CHECKING:
    from ieegbench_datasets.catalog import load_dataset
    from ieegbench_datasets.dataset import Dataset
    from ieegbench_datasets.errors import InputError
    from ieegbench_datasets.formats.reading import read_signals
    from ieegbench_datasets.segments.manifest import load_manifest
    from ieegbench_datasets.signals import Signals

__all__ = ["Dataset", "InputError", "Signals", "load_dataset", "load_manifest", "read_signals"]

# Imported on first use, so that the command line can start without NumPy and pandas.
_MODULES = {
    "Dataset": "dataset",
    "InputError": "errors",
    "Signals": "signals",
    "load_dataset": "catalog",
    "load_manifest": "segments.manifest",
    "read_signals": "formats.reading",
}

keep_old_paths(__name__, {"manifest": "segments.manifest", "readers": "formats.reading"})


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
