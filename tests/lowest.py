"""Prints each declared lower bound as an exact pin, for `make test-lowest`."""

import re
import tomllib
from itertools import chain
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for line in (*project["dependencies"], *chain(*project["optional-dependencies"].values())):
    if bound := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)[^;]*(;.*)?", line):
        print(f"{bound[1]}=={bound[2]}{bound[3] or ''}")
