"""Copied into every model as its MLflow loader, beside a zip of the code that it predicts with."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def _load_pyfunc(data_path: str) -> Any:
    # An installed ieegbench comes first, since it opens the models of every earlier release.
    if find_spec("ieegbench") is None:
        sys.path.append(str(Path(__file__).with_suffix(".zip")))
    from ieegbench import serving

    return serving._load_pyfunc(data_path)
