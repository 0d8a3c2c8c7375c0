"""Driving `infra/local.sh` and its jobs from outside, as a user would."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

REPOSITORY = Path(__file__).parents[2]
PATIENCE = 900


def wait_for(condition, process, log):
    """Fails with the log if the process ends first."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process.poll() is None, log.read_text()
        assert time.monotonic() < deadline, log.read_text()
        time.sleep(0.2)


def launch(command, log, **options):
    with log.open("w") as output:
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, **options
        )


def family(pid):
    process = psutil.Process(pid)
    return [process, *process.children(recursive=True)]


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Stack:
    """The script, with isolated workers. It starts in the background; `ready` waits for it."""

    def __init__(self, root):
        self.folder, self.home, self.data = root / "stack", root / "home", root / "data"
        self.log, self._starts = root / "stack.log", 1
        self.data.mkdir(exist_ok=True)
        # A web request for any other host comes to this proxy, which never answers.
        self._proxy = socket.create_server(("127.0.0.1", 0))
        self._proxy.setblocking(False)
        proxy = f"http://127.0.0.1:{self._proxy.getsockname()[1]}"
        settings = {
            "http_proxy": proxy,
            "https_proxy": proxy,
            "no_proxy": "127.0.0.1,localhost",
            "PYTHON": sys.executable,
            "IEEGBENCH_HOME": str(self.home),
            "IEEGBENCH_DATA": str(self.data),
            "RAY_OVERRIDE_RESOURCES": "{}",
            # Ray's own limits are too short for a machine that runs other tests too.
            "RAY_raylet_start_wait_time_s": "120",
            "RAY_agent_register_timeout_ms": "300000",
            "RAY_worker_register_timeout_seconds": "300",
        }
        command = [REPOSITORY / "infra/local.sh", "--isolate", "--folder", self.folder]
        self.process = launch(command, self.log, env=os.environ | settings)

    @property
    def environment(self):
        """What `source env` sets."""
        lines = (self.folder / "env").read_text().splitlines()
        return dict(line.removeprefix("export ").split("=", 1) for line in lines)

    def started(self):
        self._wait(lambda: self.log.read_text().count("Ready.") == self._starts)

    def ready(self):
        """Wait until every service runs, starting again any that has ended."""
        self.started()
        if len(list(self.folder.glob("*.pid"))) < len(list(self.folder.glob("*.log"))):
            self._starts += 1
            self.process.send_signal(signal.SIGUSR1)
            self.started()

    def processes(self, service):
        return family(int((self.folder / f"{service}.pid").read_text()))

    def outward_requests(self):
        found = []
        with suppress(BlockingIOError):
            while True:
                with self._proxy.accept()[0] as connection:
                    found.append(connection.recv(200))
        return found

    def kill(self, service):
        """As a power cut would: all its processes, with no time to say goodbye."""
        for process in self.processes(service):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._wait(lambda: not (self.folder / f"{service}.pid").exists())

    def stop(self):
        self._proxy.close()
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(PATIENCE)

    def _wait(self, condition):
        wait_for(condition, self.process, self.log)


class Job:
    """A working directory with a suite and the user's own method in it."""

    def __init__(self, root, name, data, home, more_methods=()):
        self.name, self.folder, self.post = name, root / name, root / f"{name}-post"
        self.log, self.process = root / f"{name}.log", None
        self.folder.mkdir()
        self.post.mkdir()
        shutil.copy(REPOSITORY / "tests/infra/witness.py", self.folder)
        # `post` is part of the trials' keys, so no job is served from another's cache.
        places = {"post": str(self.post), "data": str(data), "cache": str(home / "cache")}
        own = {"name": "witness:Witness", "params": places | {"input": "waveform"}}
        suite = {
            "name": name,
            "datasets": [{"name": name, "manifest": str(data / "segments.csv")}],
            "methods": [own, *more_methods],
            "protocols": ["cv5"],
        }
        (self.folder / "suite.yaml").write_text(json.dumps(suite))

    def start(self, prefix, environment):
        command = [*prefix, sys.executable, "-m", "ieegbench", "run", "suite.yaml"]
        self.process = launch(command, self.log, cwd=self.folder, env=os.environ | environment)

    def submit(self, environment):
        ray = Path(sys.executable).with_name("ray")
        self.start([ray, "job", "submit", "--working-dir", ".", "--"], environment)

    def fits(self):
        """The method's reports, oldest first."""
        files = sorted(self.post.glob("*.json"), key=lambda file: int(file.stem))
        return [json.loads(file.read_text()) for file in files]

    def wait_for(self, condition):
        wait_for(condition, self.process, self.log)

    def finish(self):
        assert self.process.wait(PATIENCE) == 0, self.log.read_text()

    def cancel(self):
        (self.post / "hold").unlink(missing_ok=True)
        if self.process is not None:
            self.process.send_signal(signal.SIGINT)
            self.process.wait(PATIENCE)
