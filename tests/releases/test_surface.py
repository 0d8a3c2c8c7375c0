"""A program written against a release keeps working. `surface.py` recorded what it may use."""

import importlib
import json
import pkgutil
from pathlib import Path

import pytest
import surface

from ieegbench_models.catalog import method_class

RELEASED = json.loads(Path(__file__).with_name("surface-13ed3aa.json").read_text())
# Both defaults now follow the data: the classes' balance, and the labels' words.
CORRECTED_DEFAULTS = {"leaderboard": ["metric"], "load_manifest": ["task"]}


@pytest.mark.parametrize("module", surface.MODULES.split())
def test_the_modules_that_the_docs_named_still_import(module):
    assert importlib.import_module(module).__doc__


def test_every_call_that_was_valid_still_is():
    for path, before in RELEASED["signatures"].items():
        owner, _, member = path.rpartition(".")
        if ":" in owner and member in getattr(pkgutil.resolve_name(owner), "__annotations__", ()):
            continue  # A field, which its class's own signature covers.
        target = pkgutil.resolve_name(path)
        now = surface.parameters(target) if callable(target) else []
        positional = [each for each in before if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional, path
        changed = [each[0] for each in before if each not in now]
        assert changed == CORRECTED_DEFAULTS.get(path.partition(":")[2], []), path
        assert {each[0] for each in before} <= {each[0] for each in now}, path
        added = [each for each in now if each not in before and not each[1].startswith("VAR_")]
        assert [each for each in added if each[2] is None] == [], path


def test_a_built_in_method_is_still_where_a_users_subclass_imports_it_from():
    for name, path in RELEASED["methods"].items():
        assert pkgutil.resolve_name(path) is method_class(name)


def test_no_flag_key_parameter_or_built_in_name_has_gone():
    now = surface.words()
    gone = {place: set(words) - set(now[place]) for place, words in RELEASED["words"].items()}
    assert {place: words for place, words in gone.items() if words} == {}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    surface.unpack("format-1", folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IEEGBENCH_HOME", str(folder))
        yield folder


@pytest.mark.parametrize("command", RELEASED["fields"])
def test_no_json_field_has_gone(home, command):
    assert set(RELEASED["fields"][command]) - set(surface.json_fields(command, home)) == set()
