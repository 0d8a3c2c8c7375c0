"""The tutorial and the examples, in a real Jupyter kernel."""

import re
import runpy
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).parents[1]
PAGES = [REPOSITORY / "docs/tutorial.md", *sorted(REPOSITORY.glob("examples/*.md"))]


def words(text):
    """Digits, and with them the order of rows, may differ on another kind of processor."""
    return set(re.findall(r"[A-Za-z_]{3,}", text)) - {"True", "False"}


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_it_runs_and_shows_what_the_page_shows(page, real_data, monkeypatch):
    monkeypatch.setenv("IEEGBENCH_DATA", str(real_data))
    shown = runpy.run_path(REPOSITORY / "examples/execute.py")["execute"](page)
    assert any(each.figure for each in shown)
    for each in shown:
        assert (each.figure is None) == (each.block["image"] is None)
        if each.block["output"] is not None:
            assert words(each.text) == words(each.block["output"]), each.text
