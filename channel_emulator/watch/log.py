"""A thread writes the live log, so a reader that stops reading never stops the channel."""

import json
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, TextIO

from channel_emulator.watch.log_text import TextLog
from common.shell.outlet import BACKLOG, Outlet
from common.shell.streams import carry_on_without_output

Record = dict[str, Any]
"""A record has ``time`` (Unix seconds), ``event``, ``link`` where there is one, and the event's own keys."""


class Log:
    def __init__(self, stream: TextIO, as_json: bool) -> None:
        self.recent: deque[Record] = deque(maxlen=100)
        self.listeners: set[Callable[[Record], None]] = set()
        """These are called with each event but ``use``, on the event loop's thread, and must not block."""
        self.dropped = 0
        """This many events came while a whole BACKLOG was waiting for the reader."""
        colour = stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        self._encoding = stream.encoding
        self._format = json.dumps if as_json else TextLog(colour, stream.encoding).describe
        self._unreported = 0
        self._outlet = Outlet(stream.fileno(), carry_on_without_output)

    def emit(self, event: str, **fields: Any) -> None:
        record = self._record(event, fields)
        if self.recent and event == self.recent[-1]["event"] == "progress":
            self.recent.pop()  # or it would soon crowd out all else
        self.recent.append(record)
        for listener in list(self.listeners):
            listener(record)
        if self._outlet.backlog > BACKLOG:
            self.dropped += 1
            self._unreported += 1
            return
        if self._unreported:
            reason = f"{self._unreported} events were dropped, because this log was not being read"
            self._outlet.put(self._line(self._record("warning", {"reason": reason})))
            self._unreported = 0
        self._outlet.put(self._line(record))

    def trace(self, uses: Iterable[Record], give_up: threading.Event) -> None:
        """Log ``use`` events, from a worker thread. None is dropped: a slow reader slows the transfer."""
        lines = b"".join(self._line(self._record("use", fields)) for fields in uses)
        while not give_up.is_set():
            if self._outlet.drain(0.1, down_to=BACKLOG // 4) and not give_up.is_set():
                self._outlet.put(lines)
                return

    def drain(self, seconds: float) -> None:
        self._outlet.drain(seconds)

    @staticmethod
    def _record(event: str, fields: Record) -> Record:
        return {"time": round(time.time(), 6), "event": event, **fields}

    def _line(self, record: Record) -> bytes:
        return f"{self._format(record)}\n".encode(self._encoding)
