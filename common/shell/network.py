"""From a host's name to a connected socket."""

import ipaddress
import socket
from concurrent.futures import Future
from typing import Any

import aiohappyeyeballs

from common.shell.address import Address
from common.shell.threads import fulfil, start_daemon

Place = tuple[socket.AddressFamily, socket.SocketKind, int, str, tuple[Any, ...]]
"""A place is one of a name's addresses, as getaddrinfo gives it."""

SLOW_LOOK_UP = "looking up the host's name timed out"
_HEAD_START = 0.25  # seconds, as RFC 8305 advises


def look_up(address: Address) -> Future[list[Place]]:
    """Look a name up on a daemon thread, since nothing can interrupt the system's resolver."""
    found: Future[list[Place]] = Future()
    try:
        ipaddress.ip_address(address.host)
    except ValueError:
        start_daemon(lambda: fulfil(found, lambda: _places(address)), "look-up")
    else:
        fulfil(found, lambda: _places(address))
    return found


async def connect(places: list[Place]) -> socket.socket:
    """Connect to the first address that answers. Each gets a head start, and a dead one costs only that."""
    return await aiohappyeyeballs.start_connection(places, happy_eyeballs_delay=_HEAD_START)


def _places(address: Address) -> list[Place]:
    found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
    places = [(family, kind, protocol, "", _scoped(where)) for family, kind, protocol, _, where in found]
    return list(dict.fromkeys(places))


def _scoped(where: tuple[Any, ...]) -> tuple[Any, ...]:
    """Put an IPv6 address's scope in its host too, since uvloop looks only at the host and the port."""
    return (f"{where[0]}%{where[3]}", *where[1:]) if len(where) == 4 and where[3] else where
