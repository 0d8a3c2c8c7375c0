"""Where ieegbench keeps things. Never the working directory, which a Ray job discards."""

import os
from pathlib import Path

from platformdirs import user_data_path

from ieegbench_datasets.errors import InputError


def home() -> Path:
    """The store and artifacts: `IEEGBENCH_HOME`, or the user's data folder."""
    return _from_environment("IEEGBENCH_HOME") or user_data_path("ieegbench")


def data_address() -> str:
    """Raw data, a folder per database: `IEEGBENCH_DATA`, or `data` under the home."""
    return _address("IEEGBENCH_DATA", home() / "data")


def data_folder() -> Path:
    """`data_address`, for what cannot use a bucket."""
    if is_s3(address := data_address()):
        raise InputError(
            f"IEEGBENCH_DATA is {address}, and only suites and audits read from a bucket. For "
            "this, set it to a folder."
        )
    return Path(address)


def cache_address() -> str:
    """What can be computed again: `IEEGBENCH_CACHE`, or `cache` under the home."""
    return _address("IEEGBENCH_CACHE", home() / "cache")


def is_s3(address: str) -> bool:
    """Whether an address is in a bucket, and not a path."""
    return address.lower().startswith("s3://")


def _address(variable: str, default: Path) -> str:
    value = os.environ.get(variable, "")
    if is_s3(value):
        return value.rstrip("/")
    if "://" in value:
        raise InputError(f"{variable} is {value}. Give a folder or an s3:// address.")
    return str(_from_environment(variable) or default)


def _from_environment(variable: str) -> Path | None:
    value = os.environ.get(variable)
    return Path(value).expanduser().resolve() if value else None
