"""The live log. A thread writes it, so a reader that stops reading never stops the channel."""

import contextlib
import json
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, TextIO

from channel_emulator.watch.log_text import describe

Record = dict[str, Any]
"""``time`` (Unix seconds), ``event``, ``link`` where there is one, and the event's own keys."""

BACKLOG = 4 * 2**20
"""Characters that may wait for the reader. Events beyond that are dropped, and counted."""


class Log:
    def __init__(self, stream: TextIO, as_json: bool) -> None:
        self.recent: deque[Record] = deque(maxlen=100)
        self.listeners: set[Callable[[Record], None]] = set()
        """Called with each event but ``use``, on the event loop's thread. They must not block."""
        self.dropped = 0
        self._as_json, self._encoding, self._descriptor = as_json, stream.encoding, stream.fileno()
        self._colour = stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        self._waiting: deque[str] = deque()
        self._backlog = self._unreported = 0
        self._changed = threading.Condition()
        threading.Thread(target=self._write_for_ever, name="log", daemon=True).start()

    def emit(self, event: str, **fields: Any) -> None:
        record = self._record(event, fields)
        if self.recent and event == self.recent[-1]["event"] == "progress":
            self.recent.pop()  # or it would soon crowd out all else
        self.recent.append(record)
        for listener in list(self.listeners):
            listener(record)
        with self._changed:
            if self._backlog > BACKLOG:
                self.dropped += 1
                self._unreported += 1
                return
            if self._unreported:
                reason = f"{self._unreported} events were dropped, because this log was not being read"
                self._queue(self._line(self._record("warning", {"reason": reason})))
                self._unreported = 0
            self._queue(self._line(record))

    def trace(self, uses: Iterable[Record], give_up: threading.Event) -> None:
        """Log ``use`` events, from a worker thread. None is dropped: a slow reader slows the transfer."""
        text = "".join(self._line(self._record("use", fields)) for fields in uses)
        with self._changed:
            while self._backlog > BACKLOG // 4 and not give_up.is_set():
                self._changed.wait(0.1)
            if not give_up.is_set():
                self._queue(text)

    def drain(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._backlog, seconds)

    @staticmethod
    def _record(event: str, fields: Record) -> Record:
        return {"time": round(time.time(), 6), "event": event, **fields}

    def _line(self, record: Record) -> str:
        return (json.dumps(record) if self._as_json else describe(record, self._colour)) + "\n"

    def _queue(self, text: str) -> None:
        self._waiting.append(text)
        self._backlog += len(text)
        self._changed.notify_all()

    def _write_for_ever(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                text = self._waiting.popleft()
            data = memoryview(text.encode(self._encoding, "backslashreplace"))
            with contextlib.suppress(OSError):  # the reader has gone, and the channel carries on
                while data:
                    try:
                        data = data[os.write(self._descriptor, data) :]
                    except BlockingIOError:
                        time.sleep(0.01)
            with self._changed:
                self._backlog -= len(text)
                self._changed.notify_all()
