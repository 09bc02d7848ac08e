"""Name resolution and TCP connection, with Happy Eyeballs (RFC 8305)."""

import ipaddress
import socket
from concurrent.futures import Future
from typing import Any

import aiohappyeyeballs

from common.shell.address import Address
from common.shell.threads import fulfil, start_daemon

Place = tuple[socket.AddressFamily, socket.SocketKind, int, str, tuple[Any, ...]]
"""One of a host name's addresses, as getaddrinfo returns it."""

SLOW_LOOK_UP = "looking up the host's name timed out"
_HEAD_START = 0.25  # seconds, as RFC 8305 advises


def look_up(address: Address) -> Future[list[Place]]:
    """Resolve a name on a daemon thread, since the system's resolver cannot be interrupted."""
    found: Future[list[Place]] = Future()
    try:
        ipaddress.ip_address(address.host)
    except ValueError:
        start_daemon(lambda: fulfil(found, lambda: _places(address)), "look-up")
    else:
        fulfil(found, lambda: _places(address))
    return found


async def connect(places: list[Place]) -> socket.socket:
    """Connect to the first address that answers. Attempts overlap, so a dead one delays little."""
    return await aiohappyeyeballs.start_connection(places, happy_eyeballs_delay=_HEAD_START)


def _places(address: Address) -> list[Place]:
    found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
    places = [(family, kind, protocol, "", _scoped(where)) for family, kind, protocol, _, where in found]
    return list(dict.fromkeys(places))


def _scoped(where: tuple[Any, ...]) -> tuple[Any, ...]:
    """Append an IPv6 address's scope to its host, since uvloop reads only the host and the port."""
    return (f"{where[0]}%{where[3]}", *where[1:]) if len(where) == 4 and where[3] else where
