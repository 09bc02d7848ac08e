"""The adapter between an asyncio TCP connection and the protocol's socket-free `Peer`."""

import asyncio
import contextlib
import socket
from collections.abc import Callable
from typing import Generic, TypeVar, cast

from common.link.host import Wire
from common.link.peer import Peer
from common.text import cause

P = TypeVar("P", bound=Peer)

_MAX_UNSENT = 8 * 2**20  # bytes; more than the protocol's flow control allows
_LINGER = 0.5  # seconds to wait for the other side to close


class Connection(asyncio.Protocol, Generic[P]):
    """An asyncio protocol that creates a peer once connected, feeds it events and serves as its `Wire`."""

    def __init__(self, make_peer: Callable[[Wire], P]) -> None:
        self._make_peer = make_peer
        self._loop = asyncio.get_running_loop()
        self.gone = asyncio.Event()
        self.peer: P | None = None
        """The peer, or None until the connection and any TLS handshake have succeeded."""
        self.memory_error: MemoryError | None = None
        """The error, if there was no memory to make the peer."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(_MAX_UNSENT)
        with contextlib.suppress(OSError):  # macOS gives EINVAL if the other side has already reset it
            transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            self.peer = self._make_peer(self)
        except MemoryError as error:
            self.memory_error = error
            self._transport.abort()
            raise

    def data_received(self, data: bytes) -> None:
        if self.peer:
            self.peer.received(data)

    def pause_writing(self) -> None:
        if self.peer:
            self._loop.call_soon(self.peer.lost, "it does not read what it is sent")

    def connection_lost(self, exc: Exception | None) -> None:
        self.gone.set()
        if not self.peer:  # the TLS handshake failed, or memory ran out
            return
        if isinstance(exc, MemoryError):
            self.peer.out_of_memory(exc)
        else:
            self.peer.lost(cause(exc) if exc else None)

    def write(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(data)

    def close(self) -> None:
        """Shut down writing, and give the other side time to close first.

        Closing with unread data would reset the connection, which could discard the last frame sent.
        """
        if not self.gone.is_set():
            self._loop.call_later(_LINGER, self._transport.abort)
            if not self._transport.can_write_eof():
                self._transport.close()
            elif not self._transport.is_closing():
                try:
                    self._transport.write_eof()
                except OSError:
                    self._transport.abort()
