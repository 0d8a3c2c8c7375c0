"""Starting services in order, and ending those processes and no others."""

import os
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

_START_SECONDS, _STOP_SECONDS = 600, 60


class StackError(Exception):
    """The stack cannot start. The message says what to do."""


@dataclass(frozen=True)
class Service:
    """A command, and how to tell from its log or its port that it is ready."""

    name: str
    command: list[str]
    environment: dict[str, str]
    is_ready: Callable[[str], bool]
    after: tuple[str, ...] = ()
    stop_signal: int = signal.SIGTERM
    options: dict[str, Any] = field(default_factory=dict)
    """For `subprocess.Popen`."""


class Supervisor:
    """Keeps `NAME.log` in `folder` for each service, and `NAME.pid` while it runs."""

    def __init__(self, services: list[Service], folder: Path) -> None:
        self.services, self.folder = services, folder
        self._running: dict[str, subprocess.Popen] = {}

    def log(self, name: str) -> Path:
        """Where a service's output goes."""
        return self.folder / f"{name}.log"

    def start(self, cancelled: Callable[[], bool]) -> None:
        """Start whatever is not running, side by side where possible, and wait for it."""
        waiting = {s.name: s for s in self.services if s.name not in self._running}
        deadline = time.monotonic() + _START_SECONDS
        while waiting and not cancelled():
            for name, service in list(waiting.items()):
                if name not in self._running:
                    if waiting.keys().isdisjoint(service.after):
                        self._launch(service)
                elif self._running[name].poll() is not None or time.monotonic() > deadline:
                    last = "\n".join(self._output(name).splitlines()[-15:])
                    raise StackError(f"{name} did not start. {self.log(name)} ends:\n{last}")
                elif service.is_ready(self._output(name)):
                    del waiting[name]
            time.sleep(0.2)

    def reap(self) -> list[str]:
        """Clear away the services that have ended, and name them."""
        ended = [name for name, process in self._running.items() if process.poll() is not None]
        for name in ended:
            self._forget(name)
        return ended

    def stop(self) -> None:
        """End each service before those that it needs."""
        for service in reversed(self.services):
            if process := self._running.get(service.name):
                process.send_signal(service.stop_signal)
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_STOP_SECONDS)
                self._forget(service.name)

    def _launch(self, service: Service) -> None:
        with self.log(service.name).open("w") as log:
            # A session of its own keeps Ctrl-C from it, and gives its children one group id.
            process = subprocess.Popen(
                service.command,
                env=service.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **service.options,
            )
        self._running[service.name] = process
        (self.folder / f"{service.name}.pid").write_text(str(process.pid))

    def _forget(self, name: str) -> None:
        process = self._running.pop(name)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        (self.folder / f"{name}.pid").unlink(missing_ok=True)

    def _output(self, name: str) -> str:
        return self.log(name).read_text(errors="replace")
