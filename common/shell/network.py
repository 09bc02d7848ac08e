"""From a host's name to a connected socket."""

import ipaddress
import socket
from concurrent.futures import Future
from typing import Any

import aiohappyeyeballs

from common.shell.address import Address
from common.shell.threads import fulfil, start_daemon

Place = tuple[socket.AddressFamily, socket.SocketKind, int, str, tuple[Any, ...]]
"""One of a name's addresses, as getaddrinfo gives it."""

SLOW_LOOK_UP = "looking up the host's name timed out"
_HEAD_START = 0.25  # seconds, as RFC 8305 advises


def look_up(address: Address) -> Future[list[Place]]:
    """Nothing can interrupt the system's resolver, so it gets a thread that nothing has to wait for."""
    found: Future[list[Place]] = Future()
    try:
        ipaddress.ip_address(address.host)
    except ValueError:
        start_daemon(lambda: fulfil(found, lambda: _places(address)), "look-up")
    else:
        fulfil(found, lambda: _places(address))
    return found


async def connect(places: list[Place]) -> socket.socket:
    """The first to answer. Each address gets a head start on the next, so a dead one costs only that."""
    return await aiohappyeyeballs.start_connection(places, happy_eyeballs_delay=_HEAD_START)


def _places(address: Address) -> list[Place]:
    found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
    places = [(family, kind, protocol, "", _scoped(where)) for family, kind, protocol, _, where in found]
    return list(dict.fromkeys(places))


def _scoped(where: tuple[Any, ...]) -> tuple[Any, ...]:
    """uvloop looks only at the host and the port, so an IPv6 address's scope goes in the host too."""
    return (f"{where[0]}%{where[3]}", *where[1:]) if len(where) == 4 and where[3] else where
