"""A connection to Ray that outlasts a run, so that a notebook's next one starts at once."""

import atexit
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from ieegbench.execution.cluster import connect
from ieegbench.execution.warming import warm_workers


@dataclass
class _Kept:
    address: str | None = None
    can_grow: bool | None = None
    """None while nothing is kept."""
    stack: ExitStack = field(default_factory=ExitStack)


_KEPT = _Kept()


@contextmanager
def connection(keep: bool) -> Iterator[bool]:
    """As `connect`. With `keep` it stays open until the process ends, or until `ray.shutdown`."""
    address = os.environ.get("RAY_ADDRESS")
    if _KEPT.can_grow is not None and not (is_connected() and _KEPT.address == address):
        end_session()
    if keep and not is_connected():
        _KEPT.address, _KEPT.can_grow = address, _KEPT.stack.enter_context(connect())
        atexit.register(end_session)
    if _KEPT.can_grow is None:
        with connect() as can_grow:
            yield can_grow
        return
    yield _KEPT.can_grow
    if not _KEPT.can_grow:
        warm_workers()  # Tune has ended those that it had.


def end_session() -> None:
    """End the connection that was kept, if there is one."""
    _KEPT.can_grow = None
    _KEPT.stack.close()


def is_connected() -> bool:
    """Whether this process has a Ray already. It is not imported to find out."""
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()
