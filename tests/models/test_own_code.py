"""A method's version follows all of its user's code, and nothing else."""

import subprocess
import sys

import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ieegbench_models.methods.user.given import interpret
from ieegbench_models.methods.user.wrapping import (
    class_from,
    snapshot_of_object,
    snapshot_of_path,
)

NOTEBOOK = """
import functools
from sklearn.base import BaseEstimator

SCALE, NAMES, UNUSED = 2, {"a", "b", "c"}, 1

@functools.cache
def helper(x, power=3):
    return SCALE * x ** power

class Base(BaseEstimator):
    offset = 5

class Mine(Base):
    def fit(self, X, y):
        import far
        return [helper(x) + self.offset for x in X if x not in NAMES]
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "lab").mkdir()
    for name in ("lab/__init__.py", "lab/near.py", "far.py", "unrelated.py"):
        (tmp_path / name).write_text("GAIN = 1\n")
    return tmp_path


def write_method(folder, line):
    source = f"class Mine:\n    def fit(self):\n        {line}\n"
    (folder / "lab" / "method.py").write_text(source)
    return snapshot_of_path("lab.method:Mine")


def notebook_version(source):
    exec(source, names := {"__name__": "__main__"})
    return snapshot_of_object(names["Mine"]()).version


@pytest.mark.parametrize(
    "line",
    [
        "import lab.near",
        "from . import near",
        "from .near import GAIN",
        "from lab import near as other",
        "import importlib; importlib.import_module('lab.near')",
    ],
)
def test_an_edit_two_imports_away_is_a_new_version(folder, line):
    (folder / "lab" / "near.py").write_text("from far import GAIN\n")
    before = write_method(folder, line).version
    (folder / "unrelated.py").write_text("GAIN = 2\n")
    assert write_method(folder, line).version == before
    (folder / "far.py").write_text("GAIN = 2\n")
    assert write_method(folder, line).version != before


@pytest.mark.parametrize("line", ["__import__(self.name)", "exec(open('x').read())"])
def test_code_that_cannot_be_followed_is_never_the_same(folder, line):
    first, second = write_method(folder, line), write_method(folder, line)
    assert first.version != second.version
    assert "lab.method calls" in first.modules.unknown


def test_each_version_runs_its_own_code_in_one_process(folder):
    line = "import far; return far.GAIN"
    old = write_method(folder, line)
    class_from("lab.method:Mine", old)
    with old.running():
        assert class_from("lab.method:Mine", old).target().fit() == 1
    (folder / "far.py").write_text("GAIN = 2\n")  # Of the same size, within the same second.
    for code, gain in ((write_method(folder, line), 2), (old, 1)):
        with code.running():
            assert class_from("lab.method:Mine", code).target().fit() == gain


@pytest.mark.parametrize(
    ("old", "new"),
    [("= 2,", "= 4,"), ("power=3", "power=4"), ("* x", "+ x"), ("= 5", "= 6"), ('"c"', '"d"')],
)
def test_a_notebooks_class_follows_all_that_it_uses(folder, old, new):
    assert notebook_version(NOTEBOOK) != notebook_version(NOTEBOOK.replace(old, new))


def test_a_notebooks_class_is_the_same_in_another_session_until_its_module_changes(folder):
    version = notebook_version(NOTEBOOK)
    script = "# Moved down\n\n" + NOTEBOOK.replace("}, 1", "}, 7")
    script += "from ieegbench_models.methods.user.wrapping import snapshot_of_object\n"
    script += "print(snapshot_of_object(Mine()).version)"
    elsewhere = subprocess.check_output([sys.executable, "-c", script], cwd=folder, text=True)
    assert elsewhere.strip() == version
    (folder / "far.py").write_text("GAIN = 2\n")
    assert notebook_version(NOTEBOOK) != version


def test_running_a_notebooks_class_leaves_it_tied_to_the_notebooks_values(folder):
    exec(NOTEBOOK.replace("helper(x)", "SCALE"), names := {"__name__": "__main__"})
    first = snapshot_of_object(names["Mine"]())
    old = class_from("object:Mine", first)
    names["SCALE"] = 3
    second = snapshot_of_object(names["Mine"]())
    assert second.version != first.version
    new = class_from("object:Mine", second)
    assert [each.target().fit([1], None) for each in (old, new)] == [[7], [8]]


def test_a_notebooks_cached_function_goes_along(folder):
    exec(NOTEBOOK, names := {"__name__": "__main__"})
    method = class_from("object:Mine", snapshot_of_object(names["Mine"]()))
    assert method.target().fit([2], None) == [21]


def test_a_librarys_estimator_is_its_import_path_and_what_it_has_learnt_is_dropped():
    given = interpret(LogisticRegression(C=3.0).fit([[0], [1]], [0, 1]))
    assert (given.name, given.params) == ("sklearn.linear_model:LogisticRegression", {"C": 3.0})
    pipeline = make_pipeline(StandardScaler(), LogisticRegression(C=3.0))
    unfitted = snapshot_of_object(interpret(pipeline).target).version
    fitted = interpret(pipeline.fit([[0], [1]], [0, 1]))
    assert snapshot_of_object(fitted.target).version == unfitted
    assert fitted.shown == {"logisticregression__C": 3.0}
