"""A head, two workers and an MLflow server as real processes. The tests share one stack."""

import ipaddress
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path
from shutil import which

import numpy as np
import pandas as pd
import psutil
import pytest
import requests
from builders import cli
from cohorts import write_cohort
from local_stack import PATIENCE, Job, Stack, family, is_alive

from ieegbench.tracking.records import PREDICTIONS
from ieegbench.tracking.store import KIND, find_runs, open_store
from ieegbench_datasets import load_dataset

pytestmark = pytest.mark.slow

WORKERS = ("worker-1", "worker-2")
FITS = 6  # Five folds and the refit.
OUTAGE_SECONDS = 60


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Holds the data: 40 files and their manifest."""
    root = tmp_path_factory.mktemp("cluster")
    dataset = load_dataset("simulated-focal", n=40, seconds=4)
    (root / "data").mkdir()
    files = [f"s{row}.npy" for row in range(len(dataset))]
    for row, file in enumerate(files):
        np.save(root / "data" / file, dataset.signals[row])
    table = pd.DataFrame({"file": files, "label": dataset.labels, "rate": dataset.fs})
    table.to_csv(root / "data/segments.csv", index=False)
    return root


@pytest.fixture(scope="module")
def stack(root, require, tool):
    require(which("initdb") or any(Path("/usr/lib/postgresql").glob("*/bin/initdb")), "PostgreSQL")
    require(all(map(find_spec, ("moto", "psycopg2", "flask_wtf"))), "the dev and server extras")
    unshare = [tool("unshare"), "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    require(subprocess.run([*unshare, "true"]).returncode == 0, "mount namespaces")
    stack = Stack(root)
    yield stack
    stack.stop()


@pytest.fixture(scope="module")
def alone(root, stack):
    """The same suite on one machine, run while the stack starts: its job and its predictions."""
    job = Job(root, "alone", stack.data, home := root / "alone-home", ["svm"])
    with ExitStack() as cleanup:
        temporary = cleanup.enter_context(tempfile.TemporaryDirectory(dir="/tmp"))
        cleanup.callback(job.cancel)
        job.start([], {"IEEGBENCH_HOME": str(home), "RAY_TMPDIR": temporary})
        job.finish()
    return job, predictions({"IEEGBENCH_HOME": str(home)}, job)


@pytest.fixture(scope="module")
def submitted(root, stack, alone):
    stack.ready()
    job = Job(root, "submitted", stack.data, stack.home, ["svm"])
    job.submit(stack.environment)
    job.finish()
    return job


@pytest.fixture
def halfway(root, stack, alone, request):
    """A job with two fits done and one held on each worker, until `hold` is removed."""
    stack.ready()
    job = Job(root, request.param, stack.data, stack.home)
    (job.post / "hold").touch()
    job.submit(stack.environment)
    try:
        job.wait_for(lambda: len(job.fits()) == 4)
        yield job
    finally:
        job.cancel()


def read(environment, job, action):
    """Apply `action` to a client of the store and the job's runs."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        client = open_store()
        experiment = client.get_experiment_by_name(job.name)
        return action(client, find_runs(client, "", experiment.experiment_id))


def predictions(environment, job):
    def download(client, runs):
        cells = [run for run in runs if run.data.tags[KIND] == "cell"]
        with tempfile.TemporaryDirectory() as folder:
            return {
                run.data.tags["method"]: pd.read_parquet(
                    client.download_artifacts(run.info.run_id, PREDICTIONS, folder)
                )
                for run in cells
            }

    return read(environment, job, download)


def census(stack, job):
    def count(client, runs):
        return Counter((run.data.tags[KIND], run.info.status) for run in runs)

    return read(stack.environment, job, count)


def assert_as_on_one_machine(stack, job, alone, methods):
    found = predictions(stack.environment, job)
    assert sorted(found) == methods
    for method, table in found.items():
        assert table["probability"].nunique() > 10
        pd.testing.assert_frame_equal(table, alone[1][method], check_exact=True)
    each = {"cell": 1, "fold": 5, "model": 1}
    assert census(stack, job) == {(kind, "FINISHED"): n * len(methods) for kind, n in each.items()}


def node_of(stack, fit):
    (name,) = (n for n in WORKERS if fit["pid"] in [process.pid for process in stack.processes(n)])
    return name


def test_a_submitted_suite_predicts_as_on_one_machine(stack, submitted, alone):
    assert_as_on_one_machine(stack, submitted, alone, ["Witness", "svm"])
    assert "View run" not in submitted.log.read_text()  # MLflow's links would spoil a JSON report.


def test_the_workers_could_read_neither_data_nor_cache(stack, submitted, alone):
    assert [fit["sees"] for fit in submitted.fits()] == [{"data": 0, "cache": 0}] * FITS
    assert any((stack.home / "cache").rglob("*.npz"))
    # The same look finds both where nothing is hidden.
    assert [all(fit["sees"].values()) for fit in alone[0].fits()] == [True] * FITS


def test_a_cohort_streams_through_the_driver_to_workers_that_see_nothing(root, stack, tmp_path):
    stack.ready()
    table = write_cohort(stack.data / "ward", seconds=600, fs=512)
    network = {"name": "raw-dnn", "params": {"epochs": 1, "widths": [4]}}
    suite = {"name": "ward", "datasets": [{"cohort": str(table)}], "methods": [network, "dwt-svm"]}
    suite |= {"protocols": ["holdout-70-30"], "register": False}
    job = Job(root, "ward", stack.data, stack.home)
    (job.folder / "suite.yaml").write_text(json.dumps(suite))
    job.submit(stack.environment)
    job.finish()
    assert "Preparing ward: the driver did 5 of 5" in job.log.read_text()
    cli("run", job.folder / "suite.yaml", IEEGBENCH_HOME=tmp_path)
    expected = predictions({"IEEGBENCH_HOME": str(tmp_path)}, job)
    assert sorted(expected) == ["dwt-svm", "raw-dnn"]
    for method, found in predictions(stack.environment, job).items():
        pd.testing.assert_frame_equal(found, expected.pop(method), check_exact=True)
    assert not expected


def test_the_doctor_tells_which_nodes_see_the_data_and_the_cache(stack, tmp_path):
    stack.ready()
    doctor = f"{sys.executable} -m ieegbench doctor --format json > {stack.folder}/doctor.json"
    submit = [Path(sys.executable).with_name("ray"), "job", "submit", "--", "sh", "-c", doctor]
    subprocess.run(submit, env=os.environ | stack.environment, check=True, capture_output=True)
    rows = json.loads((stack.folder / "doctor.json").read_text())
    counts = Counter((row["check"], row["status"]) for row in rows if row["node"] != "driver")
    expected = {("versions", "ok"): 3, ("GPU", "ok"): 3, ("data", "ok"): 1, ("cache", "ok"): 1}
    assert counts == expected | {("data", "warning"): 2, ("cache", "warning"): 2}


def test_the_champion_loads_from_the_server_without_the_users_module(
    root, stack, submitted, alone, tmp_path
):
    def predict(model, **environment):
        files = [stack.data / f"s{row}.npy" for row in range(4)]
        uri = f"models:/{model}@champion"
        done = cli("predict", uri, *files, "--format", "json", cwd=tmp_path, **environment)
        return [row["probability"] for row in json.loads(done.stdout)]

    served = predict("submitted.Witness", IEEGBENCH_HOME=tmp_path / "new", **stack.environment)
    assert len(set(served)) == 4
    assert served == predict("alone.Witness", IEEGBENCH_HOME=root / "alone-home")


def test_runs_are_in_postgresql_and_artifacts_in_s3(stack, submitted):
    import psycopg2

    server = stack.processes("mlflow")[0].environ()
    database = psycopg2.connect(server["MLFLOW_BACKEND_STORE_URI"].replace("+psycopg2", ""))
    with database.cursor() as cursor:
        cursor.execute("select name from registered_model_aliases where alias = 'champion'")
        assert {("submitted",), ("submitted.Witness",)} <= set(cursor.fetchall())
    database.close()
    assert stack.processes("postgres")[0].uids().effective != 0
    assert f"/{PREDICTIONS} HTTP" in (stack.folder / "s3.log").read_text()
    assert not list(stack.home.rglob("mlflow.db")) + list(stack.home.rglob(PREDICTIONS))


def test_a_submission_without_the_token_is_refused(root, stack, tmp_path):
    stack.ready()
    address = stack.environment["RAY_API_SERVER_ADDRESS"]
    job = Job(root, "refused", stack.data, stack.home)
    job.submit({"RAY_API_SERVER_ADDRESS": address, "HOME": str(tmp_path)})
    assert job.process.wait(PATIENCE) != 0
    assert "token" in job.log.read_text().lower()
    # The client may give up by itself, so the head is asked too.
    jobs, entry = f"{address}/api/jobs/", {"entrypoint": "true"}
    assert requests.post(jobs, json=entry).status_code == 401
    wrong = {"Authorization": "Bearer mistyped"}
    assert requests.post(jobs, json=entry, headers=wrong).status_code == 403


def test_mlflow_asks_for_its_password(stack):
    stack.ready()
    url = f"{stack.environment['MLFLOW_TRACKING_URI']}/api/2.0/mlflow/experiments/get"
    logins = [None, ("admin", "mistyped"), ("admin", stack.environment["MLFLOW_TRACKING_PASSWORD"])]
    answers = [requests.get(url, {"experiment_id": 0}, auth=login) for login in logins]
    assert [answer.status_code for answer in answers] == [401, 401, 200]
    assert (stack.folder / "env").stat().st_mode & 0o077 == 0


def test_the_stack_stays_on_loopback(stack, submitted):
    assert stack.outward_requests() == []
    hosts = set()
    for process in family(stack.process.pid):
        with suppress(psutil.NoSuchProcess):
            hosts |= {
                end.ip for s in process.net_connections() for end in (s.laddr, s.raddr) if end
            }
    assert hosts
    assert all(ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback for host in hosts)


@pytest.mark.parametrize("halfway", ["outage"], indirect=True)
def test_mlflow_down_for_a_minute(stack, halfway, alone):
    halfway.wait_for(lambda: census(stack, halfway)["cell", "RUNNING"])
    stack.kill("mlflow")
    back = time.monotonic() + OUTAGE_SECONDS
    (halfway.post / "hold").unlink()
    halfway.wait_for(lambda: len(halfway.fits()) == FITS and time.monotonic() > back)
    stack.ready()
    halfway.finish()
    assert "MLflow answers again" in halfway.log.read_text()
    assert len(halfway.fits()) == FITS
    assert_as_on_one_machine(stack, halfway, alone, ["Witness"])


@pytest.mark.parametrize("halfway", ["loss"], indirect=True)
def test_a_node_lost_in_training(stack, halfway, alone):
    assert sorted(node_of(stack, fit) for fit in halfway.fits()[2:]) == list(WORKERS)
    stack.kill("worker-1")
    (halfway.post / "hold").unlink()
    halfway.finish()
    assert len(halfway.fits()) == FITS + 1
    assert_as_on_one_machine(stack, halfway, alone, ["Witness"])


def test_ctrl_c_leaves_nothing_behind(stack):
    """Last, as it ends the shared stack."""
    stack.started()
    processes = family(stack.process.pid)
    scratch = Path(stack.processes("postgres")[0].cwd()).parents[1]
    assert (scratch / "secrets").exists()
    assert stack.stop() == 0
    deadline = time.monotonic() + 60
    while (left := list(filter(is_alive, processes))) and time.monotonic() < deadline:
        time.sleep(0.2)
    assert left == []
    assert not scratch.exists()
    assert not (stack.folder / "env").exists()
