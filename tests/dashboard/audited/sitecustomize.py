"""On the dashboard's PYTHONPATH: log its imports and addresses, and refuse all but loopback."""

import os
import sys

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def audit(event, arguments):
    if event == "import":
        log.write(f"import {arguments[0]}\n")
    elif event in ("socket.bind", "socket.connect", "socket.sendto", "socket.getaddrinfo"):
        address = arguments if event == "socket.getaddrinfo" else arguments[1]
        if isinstance(address, tuple):
            log.write(f"{event} {address[0]}\n")
            if address[0] not in LOOPBACK:
                raise OSError(f"{address[0]} is not loopback")


if "dashboard" in sys.orig_argv:
    log = open(os.environ["AUDIT_LOG"], "w", buffering=1)  # noqa: PTH123, SIM115
    sys.addaudithook(audit)
