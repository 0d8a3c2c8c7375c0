"""Free ports on loopback.

Each use has a range of its own, so that none takes a port that another has picked and not yet
opened. All lie above those of Ray's workers, and below those of outgoing connections. A head from
`infra/slurm.sh` has 20000 to 24999.
"""

import random
import socket
from collections.abc import Iterator

LOOPBACK = "127.0.0.1"
SERVICE_PORTS = range(25000, 29000)
AGENT_PORTS = range(29000, 32768)


def free_ports(ports: range) -> Iterator[int]:
    """Those of the range that are free, in random order, each tried only when it is asked for."""
    return filter(is_free, random.SystemRandom().sample(ports, len(ports)))


def is_free(port: int) -> bool:
    """Whether a server could listen there now."""
    try:
        socket.create_server((LOOPBACK, port)).close()
    except (OSError, OverflowError):
        return False
    return port > 0
