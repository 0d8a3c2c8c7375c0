"""What is installed in this process's environment."""

import platform
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from ieegbench_datasets.hashing import content_hash

_LIBRARIES = ("ieegbench", "ray", "torch", "numpy", "scipy", "scikit-learn", "numba", "mne")


def versions() -> dict[str, str]:
    """Of Python and of the libraries that decide results, with `code_hash` as `code`."""
    found = {name: version(name) for name in _LIBRARIES}
    return {"python": platform.python_version(), **found, "code": code_hash()}


@cache
def code_hash() -> str:
    """Of our own source, since a version number does not change with every commit."""
    specs = map(find_spec, ("ieegbench", "ieegbench_models", "ieegbench_datasets"))
    folders = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    files = [file for folder in folders for file in sorted(folder.rglob("*.py"))]
    return content_hash([file.read_text(encoding="utf-8") for file in files])
