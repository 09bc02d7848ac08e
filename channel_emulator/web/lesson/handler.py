"""The lesson's requests are answered on a thread of their own, so that they hold up no transfer."""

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
    """This answers `/api/lesson`, one request at a time.

    The port's limit on connections bounds the queue, and a request is dropped if its client leaves.
    """

    def __init__(self, overview: Overview) -> None:
        self._own_spec, self._own = overview.spec, overview.channel
        self._note = "the emulator's own" + ", before it drifts" * (overview.drift is not None)
        if overview.capacity is None:
            self._own_spec, self._own = _STAND_IN, Channel.parse(_STAND_IN)
            self._note = "in place of the emulator's link, which has no matrix"
        self._worker = ThreadPoolExecutor(1, "lesson")

    async def answer(self, request: web.Request) -> web.Response:
        try:
            text = await asyncio.get_running_loop().run_in_executor(self._worker, self._work, request.query)
        except ValueError as error:
            raise web.HTTPBadRequest(text=printable(str(error))) from None
        return web.json_response(text=text)

    async def close(self, _app: web.Application) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def _work(self, query: Mapping[str, str]) -> str:
        asked = script.read(query, self._own_spec, self._own)
        played, uses = play.describe(asked), len(asked.outputs)
        state = {name: getattr(asked, name) for name in ("bits", "message", "scheme", "seed", "outputs")}
        return json.dumps(
            {
                "state": {"channel": asked.name, **state},
                "own": printable(self._own_spec),
                "own_note": self._note,
                "capacity": asked.channel.capacity,
                "doubt": odds.EPSILON,
                "odds": odds.compare(asked.channel, asked.bits, asked.scheme, uses) if uses else None,
                **played,
            }
        )
