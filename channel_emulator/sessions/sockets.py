"""The emulator's listening sockets, and the loop that accepts connections."""

import asyncio
import contextlib
import errno
import ipaddress
import socket
import ssl
import time
from collections.abc import Sequence
from concurrent import futures

from channel_emulator.sessions.connection import EndConnection
from channel_emulator.sessions.emulator import MAX_CONNECTIONS, Emulator
from common.link.frames import TLS_HANDSHAKE, AbortCode
from common.link.host import Wire
from common.shell.address import Address
from common.shell.connection import Connection
from common.shell.network import SLOW_LOOK_UP, Place, look_up
from common.text import cause


def resolve(address: Address, timeout: float) -> list[Place]:
    """Resolve an address to listen on, or raise OSError."""
    found = look_up(address)
    deadline = time.monotonic() + timeout
    while not futures.wait([found], 0.05).done:  # one long wait can miss a Ctrl-C
        if time.monotonic() > deadline:
            raise TimeoutError(SLOW_LOOK_UP)
    return found.result()


def is_loopback(places: Sequence[Place]) -> bool:
    return all(ipaddress.ip_address(where[0]).is_loopback for *_, where in places)


def listen(places: Sequence[Place]) -> list[socket.socket]:
    """Open a listening socket for each address, all on one port. ``::`` accepts IPv4 as well."""
    sockets: list[socket.socket] = []
    errors: list[OSError] = []
    for family, *_, (host, port, *scope) in places:
        where = (host, sockets[0].getsockname()[1] if sockets else port, *scope)
        both = host == "::" and socket.has_dualstack_ipv6()
        try:
            sockets.append(socket.create_server(where, family=family, backlog=512, dualstack_ipv6=both))
        except OSError as error:
            errors.append(error)  # "localhost" may name ::1 on a machine without IPv6
    if fatal := [error for error in errors if not sockets or error.errno == errno.EADDRINUSE]:
        for opened in sockets:
            opened.close()
        raise fatal[0]
    return sockets


class Server:
    """An accept loop. Unlike asyncio's server, it can log the cause of a failed TLS handshake."""

    def __init__(self, emulator: Emulator, tls: ssl.SSLContext | None) -> None:
        self._emulator = emulator
        self._tls = tls
        self._loop = asyncio.get_running_loop()
        self._visits: set[asyncio.Task[None]] = set()

    async def serve(self, sockets: Sequence[socket.socket]) -> None:
        """Serve until cancelled."""
        try:
            await asyncio.gather(*(self._accept(listener) for listener in sockets))
        finally:
            self._emulator.stop()
            if self._visits:
                await asyncio.wait(self._visits, timeout=0.6)

    async def _accept(self, listener: socket.socket) -> None:
        listener.setblocking(False)
        with listener:
            while True:
                if len(self._visits) >= 2 * MAX_CONNECTIONS:  # half are only being sent a refusal
                    await asyncio.wait(self._visits, return_when=asyncio.FIRST_COMPLETED)
                try:
                    client, where = await self._loop.sock_accept(listener)
                    # macOS may give no address for a client that has already reset the connection.
                    address = str(Address(where[0], where[1])) if where else "an unknown address"
                    visit = asyncio.create_task(self._visit(client, address))
                except (OSError, MemoryError):  # out of descriptors or memory, or the client has gone already
                    await asyncio.sleep(0.1)
                    continue
                self._visits.add(visit)
                visit.add_done_callback(self._visits.discard)

    async def _visit(self, client: socket.socket, address: str) -> None:
        tls = self._tls

        def greet(wire: Wire) -> EndConnection:
            end = self._emulator.connect(wire, address)
            if self._tls and not tls:
                end.abort("the emulator speaks only TLS: give --tls-ca", AbortCode.REFUSED)
            return end

        connection = Connection(greet)
        try:
            async with asyncio.timeout(self._emulator.context.timeout):
                if tls and await self._first_byte(client) != TLS_HANDSHAKE:
                    tls = None
                await self._loop.connect_accepted_socket(lambda: connection, client, ssl=tls)
        except (OSError, MemoryError) as error:
            with contextlib.suppress(OSError):
                client.close()
            self._emulator.refused(address, _explain(error, bool(tls)))
        else:
            await connection.gone.wait()

    async def _first_byte(self, client: socket.socket) -> bytes:
        readable = asyncio.Event()
        self._loop.add_reader(client.fileno(), readable.set)
        try:
            await readable.wait()
        finally:
            self._loop.remove_reader(client.fileno())
        return client.recv(1, socket.MSG_PEEK)


def _explain(error: OSError | MemoryError, tls: bool) -> str:
    if isinstance(error, MemoryError):
        return f"the emulator ran {cause(error)}"
    if not tls:
        return f"the connection failed: {cause(error)}"
    if isinstance(error, TimeoutError):
        return "the TLS handshake timed out"
    why = error.reason if isinstance(error, ssl.SSLError) else cause(error)
    return f"the TLS handshake failed ({why}): the peer may not trust the certificate"
