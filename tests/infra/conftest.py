import os
import shutil
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def require():
    """Skips a test whose tool is absent, except in CI, which must have them all."""

    def check(present, what):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")

    return check


@pytest.fixture(scope="session")
def tool(require):
    """Finds a program beside this Python or on the PATH."""

    def find(name):
        folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        require(path := shutil.which(name, path=folders), name)
        return path

    return find
