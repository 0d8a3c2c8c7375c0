"""The docs' examples, run as they are printed."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from ieegbench.planning.plan import make_plan
from ieegbench.suites.files import read_suite
from ieegbench.suites.methods import resolve_entry
from ieegbench_models.samples import Samples

REPOSITORY = Path(__file__).parents[1]
PAGES = [
    REPOSITORY / "README.md",
    REPOSITORY / "CONTRIBUTING.md",
    *sorted(REPOSITORY.glob("docs/*.md")),
    *sorted(REPOSITORY.glob("examples/*.md")),
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (REPOSITORY / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.parent == REPOSITORY or f"{page.parent.name}/{page.name}" in PAGES[0].read_text()


def test_the_architecture_page_names_every_folder_of_source():
    page = (REPOSITORY / "docs/architecture.md").read_text()
    folders = [
        file.parent.relative_to(package).as_posix()
        for package in REPOSITORY.glob("*/ieegbench*/")
        for file in package.glob("*/**/__init__.py")
    ]
    assert len(folders) > 30
    assert [folder for folder in folders if f"`{folder}/" not in page] == []


@pytest.mark.slow
def test_the_example_of_testing_on_another_dataset(real_data, monkeypatch):
    monkeypatch.setenv("IEEGBENCH_DATA", str(real_data))
    (example,) = blocks("docs/external-validation.md", "yaml")
    cells = make_plan(yaml.safe_load(example) | {"name": "x"}).cells
    tested = {cell.data.dataset.name for cell in cells if cell.protocol == "trained-on-bonn"}
    assert tested == {"bern-50", "mni-healthy"}
    assert not any(cell.leaks for cell in cells)


def test_the_suites_page():
    plain, searched = (
        read_suite(yaml.safe_load(b) | {"name": "x"}) for b in blocks("docs/suites.md", "yaml")
    )
    assert [resolve_entry(entry).params for entry in plain.suite.methods] == [{}, {"epochs": 30}]
    assert [resolve_entry(entry).search.trials for entry in searched.suite.methods] == [20, 30]


def test_the_guide_to_adding_a_method(tmp_path):
    module, notebook = blocks("docs/extending.md", "python")
    (tmp_path / "my_methods.py").write_text(module)
    (tmp_path / "suite.yaml").write_text(blocks("docs/extending.md", "yaml")[0])
    exec(notebook, names := {})
    assert names["probabilities"].shape == (10,)

    cells = make_plan(tmp_path / "suite.yaml").cells
    assert [cell.method_config.label for cell in cells] == ["knn", "Net", "Roughness"]
    data, layout, rows = names["data"], names["layout"], np.arange(40)
    for method in (cell.method_config.create() for cell in cells):
        arrays = {
            name: form.compute(data.signals, layout)
            for name, form in method.representations().items()
        }
        samples = Samples(arrays, rows, layout, data.labels)
        method.fit(samples, samples.take(rows[:0]), seed=0)
        assert np.ptp(method.predict_proba(samples.unlabelled())) > 0
