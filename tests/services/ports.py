"""Addresses for programs that have not started yet, or that will be restarted."""

import atexit
import contextlib
import random
import socket

# Linux and macOS assign ports from 32768 up, so neither port 0 nor an outgoing connection gets one of these.
_PORTS = range(20000, 32768)
_reservations = contextlib.ExitStack()
atexit.register(_reservations.close)


def free_address():
    """Return a loopback address whose TCP port no other test gets while this process lives.

    Test processes reserve a TCP port by holding the UDP port of the same number.
    """
    for port in random.SystemRandom().sample(_PORTS, 100):
        with contextlib.suppress(OSError), contextlib.ExitStack() as attempt:
            attempt.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", port))
            socket.create_server(("127.0.0.1", port)).close()
            _reservations.push(attempt.pop_all())
            return f"127.0.0.1:{port}"
    raise OSError("found no free port on loopback")
