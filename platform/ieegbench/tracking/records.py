"""The stored description of a cell, and the names of its artifacts."""

import subprocess
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

FORMAT = 1
PREDICTIONS, FOLDS, TRIAL = "predictions.parquet", "folds.json", "trial.json"


class CellInfo(BaseModel):
    """What was run, on what, by which code."""

    model_config = ConfigDict(frozen=True)

    format: int = FORMAT
    key: str
    suite: str
    dataset: str
    data_hash: str
    task: str
    samples: int
    length: int | None = None
    """Points per sample."""
    simulated: bool
    subset_of: str | None
    protocol: str
    folds: int
    seed: int
    method: str
    """The name on the leaderboard."""
    implementation: str
    """The built-in name or import path."""
    method_key: str
    params: dict[str, Any]
    """Those that differ from the defaults."""
    search: dict[str, Any] | None
    shortened: bool
    code_version: str
    device: str = ""
    notes: list[str] = []


@cache
def code_version() -> str:
    """The package's version, with the commit when it runs from a checkout."""
    root = Path(__file__).parents[3]
    if not (root / ".git").exists() or not (root / "platform" / "ieegbench").is_dir():
        return version("ieegbench")
    command = ["git", "-C", str(root), "describe", "--always", "--dirty", "--exclude=*"]
    try:
        commit = subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return version("ieegbench")
    return f"{version('ieegbench')}+{commit}"
