"""A cell's `CellInfo` in a run's tags. MLflow cuts a long tag short, so it may take several."""

import itertools
import json
from collections.abc import Mapping
from typing import Any

from pydantic_core import from_json

from ieegbench.tracking.records import CellInfo
from ieegbench.tracking.store import CELL

_LONGEST_TAG = 8000


def cell_tags(info: CellInfo) -> dict[str, str]:
    """`ieegbench.cell`, and what does not fit there in `ieegbench.cell.2` and so on."""
    text = info.model_dump_json()
    parts = [text[first : first + _LONGEST_TAG] for first in range(0, len(text), _LONGEST_TAG)]
    return {_name(number): part for number, part in enumerate(parts, start=1)}


def cell_content(tags: Mapping[str, str]) -> dict[str, Any] | None:
    """The fields that `cell_tags` wrote, or None if too many are lost.

    Format 1 had only the one tag. Its notes come last, so one that was cut in those still opens.
    """
    parts = (tags.get(_name(number)) for number in itertools.count(1))
    text = "".join(str(part) for part in itertools.takewhile(bool, parts))
    try:
        # A part of an earlier, longer text may follow.
        return dict(json.JSONDecoder().raw_decode(text)[0])
    except ValueError:
        pass
    try:
        content = from_json(text, allow_partial=True)
    except ValueError:
        return None
    return content if isinstance(content, dict) and "code_version" in content else None


def _name(number: int) -> str:
    return CELL if number == 1 else f"{CELL}.{number}"
