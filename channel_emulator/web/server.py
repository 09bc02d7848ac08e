"""Opening and closing the web port."""

import asyncio
import logging
import socket
import ssl

from aiohttp import web
from aiohttp.http import HttpProcessingError

from channel_emulator.watch.log import Log
from channel_emulator.watch.overview import Overview
from channel_emulator.web.routes import application

MAX_CONNECTIONS = 128
"""Beyond these the oldest is dropped, so that idle ones cannot use up the files that links need."""
HANDSHAKE_SECONDS = 10

_CLIENTS_FAULTS = (HttpProcessingError, web.RequestPayloadError, ConnectionError)


def _is_our_fault(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], _CLIENTS_FAULTS))


_logger = logging.getLogger(__name__)
_logger.addFilter(_is_our_fault)


class WebServer:
    def __init__(self, runner: web.AppRunner) -> None:
        assert runner.server is not None
        self._runner, self._http = runner, runner.server
        self._listeners: list[asyncio.Server] = []

    async def listen(self, sock: socket.socket, tls: ssl.SSLContext | None) -> None:
        patience = HANDSHAKE_SECONDS if tls else None
        listener = await asyncio.get_running_loop().create_server(
            self._accept, sock=sock, ssl=tls, ssl_handshake_timeout=patience
        )
        self._listeners.append(listener)

    async def close(self) -> None:
        """Stop at once: no reader is waited for."""
        for listener in self._listeners:
            listener.close()
        self._drop(self._http.connections)
        await self._runner.cleanup()

    def _accept(self) -> web.RequestHandler:
        self._drop(self._http.connections[: 1 - MAX_CONNECTIONS])
        return self._http()

    @staticmethod
    def _drop(connections: list[web.RequestHandler]) -> None:
        for connection in connections:
            if connection.transport is not None:
                connection.transport.abort()


async def serve(
    overview: Overview, log: Log, sockets: list[socket.socket], key: str | None, tls: ssl.SSLContext | None
) -> WebServer:
    """Answer on sockets that are already listening. With a `key`, whatever holds data asks for it."""
    runner = web.AppRunner(
        application(overview, log, key),
        logger=_logger,
        access_log=None,
        auto_decompress=False,
        handler_cancellation=True,
        keepalive_timeout=60,
        shutdown_timeout=0.2,
    )
    await runner.setup()
    server = WebServer(runner)
    for sock in sockets:
        await server.listen(sock, tls)
    return server
