"""The server of the web port, with a limit on its connections."""

import asyncio
import contextlib
import ipaddress
import logging
import socket
import ssl
from collections.abc import Collection

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Middleware

from channel_emulator.watch.log import Log, Record
from channel_emulator.watch.overview import Overview
from channel_emulator.web import access
from channel_emulator.web.routes import PUBLIC, application

MAX_CONNECTIONS = 128
"""The connection limit. Beyond it the oldest is dropped, so that idle ones cannot use up file descriptors."""
HANDSHAKE_SECONDS = 10

_CLIENTS_FAULTS = (HttpProcessingError, web.RequestPayloadError, ConnectionError)


def _is_our_fault(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], _CLIENTS_FAULTS))


_logger = logging.getLogger(__name__)
_logger.addFilter(_is_our_fault)


class _Connection:
    """A connection, tracked from `accept` through its TLS handshake until aiohttp closes it."""

    def __init__(
        self, client: socket.socket, handler: web.RequestHandler, tls: ssl.SSLContext | None
    ) -> None:
        self._handler = handler
        self.handshake = asyncio.create_task(self._shake_hands(client, tls))

    @property
    def over(self) -> bool:
        return self.handshake.done() and self._handler.transport is None

    def drop(self) -> None:
        self.handshake.cancel()
        if self._handler.transport is not None:
            self._handler.transport.abort()

    async def _shake_hands(self, client: socket.socket, tls: ssl.SSLContext | None) -> None:
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: self._handler,
                client,
                ssl=tls,
                ssl_handshake_timeout=HANDSHAKE_SECONDS if tls else None,
            )
        except OSError:
            with contextlib.suppress(OSError):
                client.close()


class WebServer:
    """The web port's server. It accepts connections itself, since aiohttp sees none until TLS is set up."""

    def __init__(
        self, runner: web.AppRunner, sockets: list[socket.socket], tls: ssl.SSLContext | None
    ) -> None:
        assert runner.server is not None
        self._runner = runner
        self._http = runner.server
        self._tls = tls
        self._loop = asyncio.get_running_loop()
        self._listeners = list(sockets)
        self._connections: list[_Connection] = []
        for listener in sockets:
            listener.setblocking(False)
            self._listen(listener)

    async def close(self) -> None:
        """Stop at once, without waiting for any client."""
        while self._listeners:
            with self._listeners.pop() as listener:
                self._loop.remove_reader(listener.fileno())
        await asyncio.sleep(0)  # let the newest connection's task take ownership of its socket
        for connection in self._connections:
            connection.drop()
        await asyncio.gather(
            *(connection.handshake for connection in self._connections), return_exceptions=True
        )
        await self._runner.cleanup()

    def _listen(self, listener: socket.socket) -> None:
        if listener in self._listeners:
            self._loop.add_reader(listener.fileno(), self._accept, listener)

    def _accept(self, listener: socket.socket) -> None:
        try:
            client, _ = listener.accept()
        except OSError:  # out of descriptors, or the client has gone already
            self._loop.remove_reader(listener.fileno())
            self._loop.call_later(0.1, self._listen, listener)
            return
        self._connections = [connection for connection in self._connections if not connection.over]
        if len(self._connections) >= MAX_CONNECTIONS:
            self._connections.pop(0).drop()
        self._connections.append(_Connection(client, self._http(), self._tls))


async def serve(
    overview: Overview,
    log: Log,
    sockets: list[socket.socket],
    key: str | None,
    tls: ssl.SSLContext | None,
    hosts: Collection[str] = (),
) -> WebServer:
    """Start serving on sockets that are already listening. The log's `listening` record gives the addresses.

    With a `key`, every route that exposes data requires it. Without one, a request must be addressed to
    localhost, to an IP address or to one of `hosts`. The exception is a port beyond loopback with no
    `hosts`: it accepts any name, since it cannot know which names other machines use for it.
    """
    listening: Record = next((record for record in log.recent if record["event"] == "listening"), {})
    guards: list[Middleware] = []
    if key:
        guards.append(access.require_key(key, PUBLIC))
    elif hosts or all(ipaddress.ip_address(sock.getsockname()[0]).is_loopback for sock in sockets):
        guards.append(access.require_host([*hosts, listening.get("http") or "localhost"]))
    dialling = {"address": listening.get("address"), "token": bool(key), "tls": tls is not None}
    runner = web.AppRunner(
        application(overview, log, key, guards, dialling),
        logger=_logger,
        access_log=None,
        auto_decompress=False,
        handler_cancellation=True,
        keepalive_timeout=60,
        shutdown_timeout=0.2,
    )
    await runner.setup()
    return WebServer(runner, sockets, tls)
