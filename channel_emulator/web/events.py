"""The log as server-sent events. A reader that falls behind is disconnected, and may reconnect."""

import asyncio
import json
from collections.abc import Callable

from aiohttp import web

from channel_emulator.watch.log import Log, Record
from channel_emulator.watch.wording import details
from common.text import printable

MAX_READERS = 32
BACKLOG = 2**20
"""The most bytes that may be queued for one reader."""
HEARTBEAT_SECONDS = 15


class EventStream:
    """The handler of `/events`."""

    def __init__(self, log: Log, key: str | None) -> None:
        self._log = log
        self._key = key
        self._readers = 0

    async def follow(self, request: web.Request) -> web.StreamResponse:
        """Send the recent events, and then each new one, until the reader disconnects."""
        if self._readers >= MAX_READERS:
            raise web.HTTPServiceUnavailable(
                text=f"The log already has {MAX_READERS} readers: close one, or try again later.\n",
                headers={"Retry-After": "5"},
            )
        form = _in_words if "words" in request.query else _as_event

        def encode(record: Record) -> bytes:
            return form(_without_key(record, self._key))

        recent = list(self._log.recent)
        reader = _Reader(request, encode)
        response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )
        self._readers += 1
        self._log.listeners.add(reader.enqueue)
        try:
            await response.prepare(request)
            while recent:
                await response.write(encode(recent.pop(0)))
            while True:
                await response.write(await reader.dequeue())
        except ConnectionError:
            return response
        finally:
            self._log.listeners.discard(reader.enqueue)
            self._readers -= 1


class _Reader:
    """The queue of encoded events for one connection."""

    def __init__(self, request: web.Request, encode: Callable[[Record], bytes]) -> None:
        self._transport = request.transport
        self._encode = encode
        self._waiting = bytearray()
        self._woken = asyncio.Event()

    def enqueue(self, record: Record) -> None:
        if len(self._waiting) <= BACKLOG:
            self._waiting += self._encode(record)
            self._woken.set()
        elif self._transport is not None:
            self._transport.abort()

    async def dequeue(self) -> bytes:
        """Wait for events and return them. After a long silence, return a keep-alive comment."""
        heartbeat = asyncio.get_running_loop().call_later(HEARTBEAT_SECONDS, self._woken.set)
        try:
            await self._woken.wait()
        finally:
            heartbeat.cancel()
        self._woken.clear()
        events = bytes(self._waiting)
        self._waiting.clear()
        return events or b":\n\n"


def _without_key(record: Record, key: str | None) -> Record:
    """Remove the key from the page's address in a record, since the page may be on a projector."""
    if not key:
        return record
    return {
        name: value.replace(f"?key={key}", "") if isinstance(value, str) else value
        for name, value in record.items()
    }


def _as_event(record: Record) -> bytes:
    return f"data: {json.dumps(record)}\n\n".encode()


def _in_words(record: Record) -> bytes:
    """Encode a record for the page, in the words of the terminal's log."""
    link = printable(record.get("link", ""))
    text = "\n".join(map(printable, details(record)))
    return _as_event({"time": record["time"], "event": record["event"], "link": link, "text": text})
