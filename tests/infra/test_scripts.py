"""What the scripts do short of starting a service. Stand-ins take the place of Slurm and Ray."""

import json
import os
import re
import socket
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

INFRA = Path(__file__).parents[2] / "infra"

# Each records its call. The servers then stay, and the driver waits for them and fails.
STAND_IN = f"""#!{sys.executable}
import json, os, sys, time
from pathlib import Path

calls, name = Path(os.environ["CALLS"]), Path(sys.argv[0]).name
if "health-check" in sys.argv:
    sys.exit(not (calls / "ray.json").exists())
decoy = Path(os.environ["HOME"], "ray_bootstrap_config.yaml").exists()
call = dict(arguments=sys.argv[1:], environment=dict(os.environ), decoy=decoy, pid=os.getpid())
(calls / name).write_text(json.dumps(call))
(calls / name).rename(calls / (name + ".json"))
if name != "ieegbench":
    time.sleep(300)
while "RAY_ADDRESS" in os.environ and not (calls / "srun.json").exists():
    time.sleep(0.05)
sys.exit(3)
"""


def run(*command, **environment):
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=240)


@pytest.fixture
def sbatch(tmp_path):
    """Runs the Slurm script as on an allocation, and returns its calls."""
    for folder in ("bin", "calls"):
        (tmp_path / folder).mkdir()
    for name in ("ray", "srun", "ieegbench"):
        (tmp_path / "bin" / name).write_text(STAND_IN)
        (tmp_path / "bin" / name).chmod(0o755)

    def submit(**slurm):
        done = run(
            *[INFRA / "slurm.sh", "my suite.yaml", "--preview"],
            PATH=f"{tmp_path / 'bin'}:/usr/bin:/bin",
            HOME=tmp_path,
            CALLS=tmp_path / "calls",
            SLURM_JOB_ID=7,
            SLURM_CPUS_PER_TASK=4,
            SLURMD_NODENAME="localhost",
            **slurm,
        )
        assert done.returncode == 3, done.stderr
        calls = {file.stem: json.loads(file.read_text()) for file in tmp_path.glob("calls/*.json")}
        assert calls["ieegbench"]["arguments"] == ["run", "my suite.yaml", "--preview"]
        return calls

    return submit


def test_slurm_on_one_node_leaves_ray_to_the_run(sbatch):
    calls = sbatch(SLURM_JOB_NUM_NODES=1, RAY_ADDRESS="localhost:1")
    assert list(calls) == ["ieegbench"]
    environment = calls["ieegbench"]["environment"]
    assert "RAY_ADDRESS" not in environment
    assert json.loads(environment["RAY_OVERRIDE_RESOURCES"]) == {"CPU": 4}


def test_slurm_on_several_nodes_shares_a_token_and_cleans_up(sbatch):
    calls = sbatch(SLURM_JOB_NUM_NODES=3, SLURM_GPUS_ON_NODE=2, RAY_AUTH_MODE="disabled")
    head, workers, driver = calls["ray"], calls["srun"], calls["ieegbench"]
    (token,) = {call["environment"]["RAY_AUTH_TOKEN"] for call in calls.values()}
    assert re.fullmatch("[0-9a-f]{64}", token)
    assert {call["environment"]["RAY_AUTH_MODE"] for call in calls.values()} == {"token"}
    assert token not in str([call["arguments"] for call in calls.values()])
    assert (head["decoy"], workers["decoy"], driver["decoy"]) == (True, False, False)
    assert "://" not in head["environment"]["RAY_USAGE_STATS_REPORT_URL"]
    address = driver["environment"]["RAY_ADDRESS"]
    assert {f"--port={address.split(':')[1]}", "--include-dashboard=false"} <= {*head["arguments"]}
    assert f"--address={address}" in workers["arguments"]
    assert driver["environment"]["IEEGBENCH_WAIT_FOR_GPUS"] == "1"
    assert not any(psutil.pid_exists(call["pid"]) for call in (head, workers))
    assert not Path(head["environment"]["HOME"]).exists()


def test_secrets_are_private_random_and_never_replaced(tmp_path):
    files = [tmp_path / "one", tmp_path / "two"]
    assert [run(INFRA / "secrets.sh", file).returncode for file in files] == [0, 0]
    before = files[0].read_text()
    values = [line.split("=")[1] for file in files for line in file.read_text().split()]
    assert len(set(values)) == len(values) > 0
    assert all(re.fullmatch("[0-9a-f]{20,}", value) for value in values)
    assert files[0].stat().st_mode & 0o777 == 0o600
    assert "is kept" in run(INFRA / "secrets.sh", files[0]).stderr
    assert files[0].read_text() == before


def test_the_mlflow_server_does_not_start_without_its_secrets(require):
    require(find_spec("boto3"), "the server extra")
    done = run(sys.executable, INFRA / "mlflow_server.py", MLFLOW_AUTH_ADMIN_PASSWORD="")
    assert done.returncode == 1
    assert re.match("Set .*MLFLOW_AUTH_ADMIN_PASSWORD", done.stderr)


def test_the_local_stack_names_a_port_that_is_taken(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = str(server.getsockname()[1])
        options = ["--folder", tmp_path, "--mlflow-port", port]
        done = run(INFRA / "local.sh", *options, PYTHON=sys.executable)
    assert done.returncode == 1
    assert done.stderr.startswith(f"Error: cannot listen on port {port}.")
