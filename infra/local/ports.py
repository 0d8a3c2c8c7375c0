"""Ports on loopback."""

import socket

from supervisor import StackError

from ieegbench.execution.ports import LOOPBACK, SERVICE_PORTS, free_ports, is_free


class Ports:
    """Hands out each port once."""

    def __init__(self) -> None:
        self._taken: set[int] = set()

    def take(self, wanted: int | None = None) -> int:
        """The wanted port, or any free one."""
        if wanted is None:
            wanted = next(port for port in free_ports(SERVICE_PORTS) if port not in self._taken)
        elif not is_free(wanted):
            raise StackError(f"cannot listen on port {wanted}. Choose another, or name none.")
        self._taken.add(wanted)
        return wanted


def answers(port: int) -> bool:
    """Whether something listens there."""
    with socket.socket() as probe:
        probe.settimeout(5)
        return probe.connect_ex((LOOPBACK, port)) == 0
