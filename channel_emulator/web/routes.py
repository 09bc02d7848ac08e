"""The routes of the web port."""

from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Middleware

from channel_emulator.watch.log import Log
from channel_emulator.watch.overview import Overview, TransferRecord
from channel_emulator.web import access, metrics, replay
from channel_emulator.web.events import EventStream
from channel_emulator.web.legend import Json
from channel_emulator.web.lesson.handler import LessonHandler
from channel_emulator.web.views import Views

PUBLIC = {"health", "static"}
"""The routes that expose no data, and so need no key."""

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def application(
    overview: Overview, log: Log, key: str | None, guards: list[Middleware], dialling: Json
) -> web.Application:
    """Build the application. `guards` check each request, and `dialling` is as for `Views`."""
    routes = _Routes(overview, dialling)
    lesson = LessonHandler(overview)
    app = web.Application(middlewares=guards)
    app.on_cleanup.append(lesson.close)
    app.on_response_prepare.append(access.add_headers)
    app.add_routes(
        [
            web.get("/", routes.page),
            web.get("/lesson", routes.lesson),
            web.get("/static/{name}", routes.static, name="static"),
            web.get("/healthz", routes.health, name="health"),
            web.get("/metrics", routes.metrics),
            web.get("/events", EventStream(log, key).follow, allow_head=False),
            web.get("/api/lesson", lesson.answer),
            web.get("/api/overview", routes.overview),
            web.get("/api/transfers/{number:[0-9]{1,18}}", routes.transfer),
            web.get(
                "/api/transfers/{number:[0-9]{1,18}}/{block:[0-9]{1,18}}/{first:[0-9]{1,4}}", routes.frames
            ),
        ]
    )
    return app


class _Routes:
    """The handlers of all routes but the event stream and the lesson's API."""

    def __init__(self, overview: Overview, dialling: Json) -> None:
        self._views = Views(overview, dialling)
        self._registry = metrics.registry(overview)
        self._files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}

    async def page(self, _request: web.Request) -> web.Response:
        return self._file("index.html")

    async def lesson(self, _request: web.Request) -> web.Response:
        return self._file("lesson.html")

    async def static(self, request: web.Request) -> web.Response:
        return self._file(request.match_info["name"])

    async def health(self, _request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def metrics(self, request: web.Request) -> web.Response:
        body, content_type = metrics.expose(self._registry, request.headers.get("Accept", ""))
        return web.Response(body=body, headers={"Content-Type": content_type})

    async def overview(self, _request: web.Request) -> web.Response:
        return web.json_response(self._views.emulator())

    async def transfer(self, request: web.Request) -> web.Response:
        return web.json_response(self._views.transfer(self._record(request)))

    async def frames(self, request: web.Request) -> web.Response:
        recorder = self._record(request).recorder
        recording = recorder.find(int(request.match_info["block"]))
        if recording is None:
            raise web.HTTPNotFound(text="That block was not recorded, or is no longer kept.\n")
        first = int(request.match_info["first"])
        return web.json_response(replay.describe(recording, self._views.legend, first))

    def _record(self, request: web.Request) -> TransferRecord:
        record = self._views.records().get(int(request.match_info["number"]))
        if record is None:
            raise web.HTTPNotFound(text="That transfer is neither running nor recent.\n")
        return record

    def _file(self, name: str) -> web.Response:
        if name not in self._files:
            raise web.HTTPNotFound
        path = self._files[name]
        return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")
