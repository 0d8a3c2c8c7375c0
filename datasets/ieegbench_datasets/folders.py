"""Where ieegbench keeps things. Never the working directory, which a Ray job discards."""

import os
from pathlib import Path

from platformdirs import user_data_path


def home() -> Path:
    """The store, cache and artifacts: `IEEGBENCH_HOME`, or the user's data folder."""
    return _from_environment("IEEGBENCH_HOME") or user_data_path("ieegbench")


def data_folder() -> Path:
    """Raw data, a folder per database: `IEEGBENCH_DATA`, or `data` under the home."""
    return _from_environment("IEEGBENCH_DATA") or home() / "data"


def _from_environment(variable: str) -> Path | None:
    value = os.environ.get(variable)
    return Path(value).expanduser().resolve() if value else None
