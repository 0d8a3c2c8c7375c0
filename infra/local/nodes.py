"""The computing half of the stack: a Ray head that runs drivers, and workers that run trials."""

import os
import sys
from pathlib import Path

from ports import LOOPBACK, Ports, answers
from supervisor import Service

from ieegbench_datasets.folders import data_address, home

WORKERS = ("worker-1", "worker-2")

# That module keeps a node on loopback, and away from cloud metadata addresses.
_NODE = [sys.executable, "-m", "ieegbench.execution.head"]
_STARTED = "Ray runtime started"
_HIDE = """
mount --bind "$1" "$2"
for folder in "$3" "$4"; do
    [ ! -d "$folder" ] || mount -t tmpfs tmpfs "$folder"
done
shift 4
exec "$@"
"""


def ray_services(
    port: int,
    ports: Ports,
    scratch: Path,
    base: dict[str, str],
    tracking: dict[str, str],
    cpus: int,
    isolate: bool,
) -> list[Service]:
    """A head that takes jobs on `port`, and the workers. Only the head is told about `tracking`."""
    for name in ("head", *WORKERS):
        (scratch / name).mkdir(mode=0o700)
    temporary = str(scratch / "head")
    base = base | {"RAY_TMPDIR": temporary, "TMPDIR": temporary, "PYTHONUNBUFFERED": "1"}
    cluster_port, agent_port = ports.take(), ports.take()
    head = [
        *_node(0, agent_port),
        f"--port={cluster_port}",
        f"--dashboard-port={port}",
        f"--ray-client-server-port={ports.take()}",
    ]
    services = [
        Service("head", head, base | tracking, lambda log: _STARTED in log and answers(agent_port))
    ]
    for name in WORKERS:
        command = [*_node(cpus, ports.take()), f"--address={LOOPBACK}:{cluster_port}"]
        if isolate:
            command = _isolated(command, scratch / name, temporary)
        services.append(Service(name, command, base, lambda log: _STARTED in log, after=("head",)))
    return services


def _node(cpus: int, agent_port: int) -> list[str]:
    # Nodes on one machine would compete for Ray's fixed range of worker ports.
    any_ports = ["--min-worker-port=0", "--max-worker-port=0"]
    gpus = [] if cpus else ["--num-gpus=0"]
    agent = f"--dashboard-agent-listen-port={agent_port}"
    return [*_NODE, f"--num-cpus={cpus}", *gpus, agent, *any_ports]


def _isolated(command: list[str], own: Path, temporary: str) -> list[str]:
    """As on another machine: without the head's data, home or temporary files."""
    unshare = ["unshare", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    folders = map(str, (own, temporary, data_address(), home()))
    return [*unshare, "sh", "-ec", _HIDE, "sh", *folders, *command]
