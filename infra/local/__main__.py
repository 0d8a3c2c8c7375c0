"""Run a Ray head, two workers and MLflow on PostgreSQL and S3, on loopback until Ctrl-C."""

import argparse
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from filelock import FileLock, Timeout
from nodes import ray_services
from ports import LOOPBACK, Ports
from storage import tracking_services
from supervisor import StackError, Supervisor

from ieegbench_datasets.folders import data_address, home

# The user's own servers and cloud accounts must not leak into this stack.
_FOREIGN = ("MLFLOW_", "AWS_", "RAY_AUTH_", "RAY_ADDRESS", "RAY_API_SERVER_ADDRESS")


def parse() -> argparse.Namespace:
    """The command line."""
    parser = argparse.ArgumentParser(prog="infra/local.sh", description=__doc__)
    add = parser.add_argument
    add("--folder", type=Path, default=home() / "stack", help="for env, logs and process ids")
    add("--ray-port", type=int, help="for jobs and Ray's dashboard; by default a free one")
    add("--mlflow-port", type=int, help="by default a free one")
    add("--cpus", type=int, default=1, help="per worker; by default 1")
    add("--isolate", action="store_true", help="hide the data and cache from the workers (Linux)")
    options = parser.parse_args()
    if options.cpus < 1:
        parser.error("--cpus must be at least 1")
    return options


def assemble(options: argparse.Namespace, scratch: Path) -> tuple[Supervisor, dict[str, str]]:
    """The services, and the environment that their clients need."""
    ports = Ports()
    ray_port, mlflow_port = ports.take(options.ray_port), ports.take(options.mlflow_port)
    subprocess.run([Path(__file__).parents[1] / "secrets.sh", scratch / "secrets"], check=True)
    secrets = dict(line.split("=") for line in (scratch / "secrets").read_text().split())
    base = {name: value for name, value in os.environ.items() if not name.startswith(_FOREIGN)}
    base |= {"IEEGBENCH_HOME": str(home()), "IEEGBENCH_DATA": data_address()}
    token = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets["RAY_AUTH_TOKEN"]}
    tracking = {
        "MLFLOW_TRACKING_URI": f"http://{LOOPBACK}:{mlflow_port}",
        "MLFLOW_TRACKING_USERNAME": "admin",
        "MLFLOW_TRACKING_PASSWORD": secrets["MLFLOW_TRACKING_PASSWORD"],
        "MLFLOW_DISABLE_TELEMETRY": "true",
    }
    services = tracking_services(mlflow_port, ports, scratch, secrets, base) + ray_services(
        ray_port, ports, scratch, base | token, tracking, options.cpus, options.isolate
    )
    jobs = {"RAY_API_SERVER_ADDRESS": f"http://{LOOPBACK}:{ray_port}"}
    return Supervisor(services, options.folder), jobs | token | tracking


def serve(supervisor: Supervisor, client: dict[str, str]) -> None:
    """Run until told to stop. A service that ends stays down until SIGUSR1, to try out faults."""
    stops = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
    received: set[int] = {signal.SIGUSR1}
    for number in (*stops, signal.SIGUSR1):
        signal.signal(number, lambda number, frame: received.add(number))
    file = supervisor.folder / "env"
    file.unlink(missing_ok=True)
    file.touch(mode=0o600)
    file.write_text("".join(f"export {name}={value}\n" for name, value in client.items()))
    try:
        while not received & stops:
            for name in supervisor.reap():
                log = supervisor.log(name)
                say(f"{name} has ended; see {log}. To start it again: kill -USR1 {os.getpid()}")
            if signal.SIGUSR1 in received:
                received.remove(signal.SIGUSR1)
                say("Starting...")
                supervisor.start(cancelled=lambda: bool(received & stops))
                if not received & stops:
                    say(f"Ray:    {client['RAY_API_SERVER_ADDRESS']}")
                    say(f"MLflow: {client['MLFLOW_TRACKING_URI']}")
                    say(f"Ready. In another terminal: source {shlex.quote(str(file))}")
            time.sleep(0.2)
    finally:
        supervisor.stop()
        file.unlink(missing_ok=True)


def say(text: str) -> None:
    """Tell the user."""
    print(text, file=sys.stderr, flush=True)


def main() -> None:
    """Run the stack in a temporary folder, which goes with it."""
    options = parse()
    options.folder = options.folder.resolve()
    for folder in (options.folder, home()):
        folder.mkdir(parents=True, exist_ok=True)
    try:
        # Not under TMPDIR: the paths of Ray's sockets must be short.
        with (
            FileLock(options.folder / "lock", timeout=0),
            tempfile.TemporaryDirectory(prefix="ieegbench-", dir="/tmp") as scratch,
        ):
            Path(scratch).chmod(0o711)  # PostgreSQL may run as another user.
            serve(*assemble(options, Path(scratch)))
    except Timeout:
        sys.exit(f"Error: a stack is running in {options.folder}. Stop it, or name another folder.")
    except StackError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
