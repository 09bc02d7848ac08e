"""The emulator's log. A thread writes it, so a reader that stops reading does not stop the channel."""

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
"""An event: ``time`` (Unix seconds), ``event``, ``link`` where there is one, and the event's own keys."""

_LINES_AT_ONCE = 64  # of a trace; the event loop may have to wait while they are formatted


class Log:
    """A log of events, written to a stream as text or as JSON lines, and passed to listeners."""

    def __init__(self, stream: TextIO, as_json: bool) -> None:
        self.recent: deque[Record] = deque(maxlen=100)
        self.listeners: set[Callable[[Record], None]] = set()
        """Callbacks for each event but ``use``. They run on the event loop's thread, and must not block."""
        self.dropped = 0
        """The number of events dropped because BACKLOG bytes were already waiting for the reader."""
        colour = stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        self._encoding = stream.encoding
        self._format = json.dumps if as_json else TextLog(colour, stream.encoding).describe
        self._formatting = threading.Lock()  # the layout of a text line depends on the lines before it
        self._unreported = 0
        self._outlet = Outlet(stream.fileno(), carry_on_without_output)

    def emit(self, event: str, **fields: Any) -> None:
        """Log an event, from the event loop's thread. It is dropped if the reader is too far behind."""
        record = self._record(event, fields)
        if self.recent and event == self.recent[-1]["event"] == "progress":
            self.recent.pop()  # otherwise progress would soon displace all other events
        self.recent.append(record)
        for listener in list(self.listeners):
            listener(record)
        self._write_or_drop(record)

    def trace(self, uses: Iterable[Record], give_up: threading.Event | None) -> None:
        """Log ``use`` events, from a worker thread.

        With `give_up`, wait for a slow reader until that is set, which slows the transfer. Without it,
        drop the events as `emit` would.
        """
        records = [self._record("use", fields) for fields in uses]
        if give_up is None:
            for record in records:
                self._write_or_drop(record)
            return
        while not give_up.is_set():
            if self._outlet.drain(0.1, down_to=BACKLOG // 4):
                self._write_unless(give_up, records)
                return

    def drain(self, seconds: float) -> None:
        """Wait up to `seconds` for all lines to be written."""
        self._outlet.drain(seconds)

    def _write_unless(self, give_up: threading.Event, records: list[Record]) -> None:
        for start in range(0, len(records), _LINES_AT_ONCE):
            with self._formatting:
                if not give_up.is_set():
                    self._outlet.put(b"".join(map(self._line, records[start : start + _LINES_AT_ONCE])))

    def _write_or_drop(self, record: Record) -> None:
        with self._formatting:
            line = self._line(record)  # even if it is dropped, since the text log keeps state
            if self._outlet.backlog > BACKLOG:
                self.dropped += 1
                self._unreported += 1
                return
            if self._unreported:
                reason = f"{self._unreported} events were dropped, because this log was not being read"
                self._outlet.put(self._line(self._record("warning", {"reason": reason})))
                self._unreported = 0
            self._outlet.put(line)

    @staticmethod
    def _record(event: str, fields: Record) -> Record:
        return {"time": round(time.time(), 6), "event": event, **fields}

    def _line(self, record: Record) -> bytes:
        text = self._format(record)
        return f"{text}\n".encode(self._encoding) if text else b""
