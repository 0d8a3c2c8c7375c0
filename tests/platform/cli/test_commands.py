import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import writers
from builders import cli
from typer.testing import CliRunner

from ieegbench.cli import app
from ieegbench_datasets import InputError
from ieegbench_models.features import FEATURE_NAMES


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_a_redirected_report_is_utf8_in_any_locale():
    assert "×" in cli("leaderboard", "--format", "csv", PYTHONIOENCODING="ascii").stdout


def test_help_imports_nothing_heavy():
    script = "import sys, ieegbench.cli; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "typer" in modules
    assert not modules & {"numpy", "pandas", "torch", "ray", "mlflow", "streamlit"}


@pytest.mark.parametrize(
    ("kind", "name"),
    [("datasets", "bonn"), ("methods", "fusion"), ("protocols", "cv10"), ("suites", "quickstart")],
)
def test_lists(kind, name):
    assert name in [row["name"] for row in json.loads(invoke("list", kind, "--format", "json"))]
    assert name in invoke("list", kind)


def test_an_empty_registry_lists_as_empty_and_says_what_to_do(tmp_path):
    assert json.loads(invoke("list", "models", "--format", "json")) == []
    with pytest.raises(InputError, match="ieegbench run quickstart"):
        invoke("predict", "models:/bonn.svm@champion", tmp_path / "signal.txt")


@pytest.mark.parametrize("form", ["table", "csv", "markdown", "latex"])
def test_leaderboard_formats(form):
    text = invoke("leaderboard", "--dataset", "bonn", "--protocol", "cv10", "--format", form)
    assert ("0.975" if form == "csv" else "97.5") in text
    assert "bern" not in text


def test_reports_on_the_recorded_rows():
    def rows(*arguments):
        return json.loads(invoke(*arguments, "--format", "json"))

    assert {row["feature"] for row in rows("importance", "bonn")} == set(FEATURE_NAMES)
    assert sum(row["samples"] for row in rows("breakdown", "bonn", "svm", "--by", "fold")) == 200
    assert rows("compare") == [], "two datasets cannot rank so many methods"
    by_auc = rows("compare", "bonn", "--metric", "auc", "--against", "chance")
    assert {row["metric"] for row in by_auc} == {"auc"}
    assert by_auc[0]["significant"]
    assert rows("compare", "mni-mesial", "--against", "chance")[0]["metric"] == "balanced_accuracy"
    assert all(row["verdict"] == "not comparable" for row in rows("reproduction", "sui2021"))


def test_features_of_files_with_their_odd_windows_counted(tmp_path):
    signals = np.random.default_rng(0).normal(size=(1024, 2)) * [1, 0]
    np.savetxt(tmp_path / "pair.csv", signals, delimiter=",", header="G1,G2", comments="")
    arguments = "features", tmp_path / "pair.csv", "--out", tmp_path / "table.csv"
    (summary,) = json.loads(invoke(*arguments, "--fs", 256, "--format", "json"))
    table = pd.read_csv(tmp_path / "table.csv")
    assert list(table) == ["file", "channel", "window", *FEATURE_NAMES]
    assert table["channel"].tolist() == ["G1"] * 4 + ["G2"] * 4
    assert summary["flat"] == 4
    with pytest.raises(InputError, match="--fs"):
        invoke(*arguments)


def test_a_damaged_file_is_a_sentence_and_exit_code_2(real_data, tmp_path):
    damaged = real_data / "odd" / "damaged_Data_F_Ind0751.csv"
    done = cli("features", damaged, "--fs", 512, "--out", tmp_path / "table.csv", code=2)
    assert damaged.name in done.stderr
    assert "line" in done.stderr
    assert not (tmp_path / "table.csv").exists()


def test_audit_of_a_users_manifest(tmp_path):
    signals = np.random.default_rng(0).normal(size=(8, 2048))
    signals[1], signals[3] = signals[0], np.roll(signals[2], 5)
    for row, signal in enumerate(signals):
        np.savetxt(tmp_path / f"{row}.txt", signal)
    manifest = tmp_path / "mine.csv"
    manifest.write_text("file,label\n" + "".join(f"{row}.txt,{row % 2}\n" for row in range(8)))
    found = json.loads(invoke("audit", manifest, "--fs", 128, "--format", "json"))
    assert [
        found[key] for key in ("n_samples", "n_with_twin", "n_groups", "n_exact_duplicates")
    ] == [8, 4, 6, 1]
    assert "rarer class has 4" in invoke("audit", manifest, "--fs", 128)


@pytest.mark.parametrize(
    ("labels", "task"), [("pre-ictal inter-ictal", "preictal"), ("ill well", "other")]
)
def test_audit_takes_any_task_and_says_which_protocol_to_use(tmp_path, labels, task):
    lines = ["file,label,patient"]
    for row, signal in enumerate(np.random.default_rng(0).normal(size=(12, 4096))):
        np.save(tmp_path / f"{row}.npy", signal)
        lines.append(f"{row}.npy,{labels.split()[row // 2 % 2]},P{row // 2}")
    (tmp_path / "mine.csv").write_text("\n".join(lines))
    arguments = "audit", tmp_path / "mine.csv", "--fs", 128, "--window", 16
    found = json.loads(invoke(*arguments, "--format", "json"))
    assert (found["task"], found["n_samples"], found["n_patients"]) == (task, 24, 6)
    text = invoke(*arguments)
    assert "patients split" in text
    assert "Use cv5-patients" in text


def test_inspect_lets_the_user_overrule_what_it_guessed(tmp_path):
    path = writers.edf(tmp_path / "a.edf", ["LA1-LA3", "LA2-LA3", "LB1-LB2", "DC01"])
    guessed = json.loads(cli("inspect", path, "--format", "json").stdout)
    assert (list(guessed["dropped"]), len(guessed["notes"])) == (["DC01"], 2)
    options = "--keep", "dc1", "--bad", "LA1,LA2", "--recorded-reference", "LA3"
    told = json.loads(cli("inspect", path, *options, "--format", "json").stdout)
    assert (told["channels"], told["notes"]) == (["LB1-LB2", "DC01"], [])


def test_help_groups_every_command_with_its_whole_description():
    text = " ".join(invoke("--help").split())
    assert "Read results:" in text
    for command in app.registered_commands:
        assert f"{command.name} {command.callback.__doc__}" in text


def test_the_plain_leaderboard_is_brief_and_all_has_the_rest():
    lines = invoke("leaderboard").splitlines()
    assert len(lines) <= 50 < len(invoke("leaderboard", "--all").splitlines())
    assert any("bonn" in line and "cv10-grouped" in line for line in lines)


def test_init_writes_a_suite_that_runs_and_a_manifest_that_reads_and_overwrites_nothing(tmp_path):
    invoke("init", tmp_path)
    assert (
        len(json.loads(invoke("run", tmp_path / "suite.yaml", "--dry-run", "--format", "json")))
        == 4
    )
    with pytest.raises(InputError, match=r"p1-a\.edf"):
        invoke("audit", tmp_path / "segments.csv")
    (tmp_path / "suite.yaml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        invoke("init", tmp_path)
    assert (tmp_path / "suite.yaml").read_text() == "mine"
