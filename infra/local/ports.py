"""Ports on loopback."""

import random
import socket

from supervisor import StackError

LOOPBACK = "127.0.0.1"

# Above Ray's defaults, and below those that the system hands to outgoing connections: one of these
# could take a service's port before it starts, or while it is down.
_RANGE = range(20000, 32768)


class Ports:
    """Hands out each port once."""

    def __init__(self) -> None:
        self._unused = random.sample(_RANGE, len(_RANGE))

    def take(self, wanted: int | None = None) -> int:
        """The wanted port, or any free one."""
        if wanted is None:
            return next(port for port in iter(self._unused.pop, None) if _is_free(port))
        if not _is_free(wanted):
            raise StackError(f"cannot listen on port {wanted}. Choose another, or name none.")
        self._unused = [port for port in self._unused if port != wanted]
        return wanted


def answers(port: int) -> bool:
    """Whether something listens there."""
    with socket.socket() as probe:
        probe.settimeout(5)
        return probe.connect_ex((LOOPBACK, port)) == 0


def _is_free(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except (OSError, OverflowError):
        return False
    return port > 0
