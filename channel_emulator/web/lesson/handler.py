"""The handler of the lesson's requests, which works on its own thread so that it delays no transfer."""

import asyncio
import json
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

from aiohttp import web

from channel_emulator.watch.overview import Overview
from channel_emulator.web.lesson import odds, play, script
from common.channel import Channel
from common.text import printable

_STAND_IN = "bsc:0.1"


class LessonHandler:
    """The handler of `/api/lesson`, which answers one request at a time.

    The port's limit on connections bounds the queue, and a request is dropped if its client disconnects.
    """

    def __init__(self, overview: Overview) -> None:
        self._own_spec = overview.spec
        self._own = overview.channel
        self._note = "the emulator's own" + ", before it drifts" * (overview.drift is not None)
        if overview.capacity is None:
            self._own_spec = _STAND_IN
            self._own = Channel.parse(_STAND_IN)
            self._note = "in place of the emulator's link, which has no matrix"
        self._worker = ThreadPoolExecutor(1, "lesson")

    async def answer(self, request: web.Request) -> web.Response:
        """Return the lesson that a query describes, or status 400 and the reason why it is invalid."""
        try:
            text = await asyncio.get_running_loop().run_in_executor(self._worker, self._work, request.query)
        except ValueError as error:
            raise web.HTTPBadRequest(text=printable(str(error))) from None
        return web.json_response(text=text)

    async def close(self, _app: web.Application) -> None:
        """Stop the worker thread, and cancel the requests that are waiting for it."""
        self._worker.shutdown(wait=False, cancel_futures=True)

    def _work(self, query: Mapping[str, str]) -> str:
        asked = script.read(query, self._own_spec, self._own)
        played = play.describe(asked)
        uses = len(asked.outputs)
        return json.dumps(
            {
                "state": asked.query(),
                "own": printable(self._own_spec),
                "own_note": self._note,
                "capacity": asked.channel.capacity,
                "doubt": odds.EPSILON,
                "odds": odds.compare(asked.channel, asked.bits, asked.scheme, uses) if uses else None,
                **played,
            }
        )
