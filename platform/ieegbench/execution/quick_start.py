"""Starting a private Ray without what it has no use for, which takes longer than a cheap cell.

Ray has no options for this, so its own functions are replaced while it starts. One that a later
Ray no longer has is left alone, and the start is then only slower.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

QUICK_SETTINGS = {"RAY_enable_metrics_collection": "0"}
_HELPERS = ("start_api_server", "start_monitor", "start_log_monitor")
_PATIENCE_SECONDS = 2


@contextmanager
def quick_start() -> Iterator[None]:
    """A head that is started in this block has no dashboard, autoscaler or logs for its driver."""
    from ray._private import utils
    from ray._private.node import Node

    def start_and_wait(node: Any) -> None:
        usual[Node, "start_ray_processes"](node)
        _await_agent(Path(node.get_session_dir_path()))

    stand_ins: dict[tuple[Any, str], Any] = {(Node, name): _nothing for name in _HELPERS}
    stand_ins[Node, "start_ray_processes"] = start_and_wait
    # The agent then starts as it does where ray[default] is not installed.
    stand_ins[utils, "get_dashboard_dependency_error"] = ImportError
    usual = {place: getattr(*place) for place in stand_ins if hasattr(*place)}
    for place in usual:
        setattr(*place, stand_ins[place])
    try:
        yield
    finally:
        for place, value in usual.items():
            setattr(*place, value)


def _nothing(*_: object, **__: object) -> None:
    return None


def _await_agent(session: Path) -> None:
    """The node is up once its agent has a port. Ray itself would look only once a second."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline and not any(session.glob("dashboard_agent_listen_port_*")):
        time.sleep(0.02)
