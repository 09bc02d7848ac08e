"""Readers of the child processes' output, which show it as it comes."""

import json
import subprocess
import threading
from collections.abc import Callable, Iterable
from typing import Any

import click

from channel_emulator.watch.wording import Fields
from common.shell.command import BadInput, notice
from common.text import printable

WARNING = "warning: "
_LOG_DELAY = 0.3  # seconds by which the log may be read later than the transmitter's notices

Describe = Callable[[Fields], str]
"""A formatter of log events. It returns "" for one that is not shown."""


class Output:
    """A thread that reads a child's stream. Lines that start with `relayed` go to `show`; others are kept."""

    def __init__(
        self, stream: Iterable[str] | None, relayed: str | None = None, show: Callable[[str], None] = notice
    ) -> None:
        self.kept = ""
        self._show = show
        self._reader = threading.Thread(target=self._read, args=[stream, relayed], daemon=True)
        self._reader.start()

    def ended(self, seconds: float | None = None) -> bool:
        """Wait for the child to close the stream, and return whether it has."""
        self._reader.join(seconds)
        return not self._reader.is_alive()

    def _read(self, lines: Iterable[str], relayed: str | None) -> None:
        for line in lines:
            if relayed and line.startswith(relayed):
                self._show(line.rstrip())
            else:
                self.kept += line


class LiveLog:
    """A reader of the emulator's JSON log, which shows one transfer at a time.

    The emulator's notices that start with `relayed` are shown too.
    """

    def __init__(self, emulator: subprocess.Popen[str], relayed: str) -> None:
        assert emulator.stdout
        notices = Output(emulator.stderr, relayed)
        if not (first := emulator.stdout.readline()):
            notices.ended()
            if emulator.wait() == BadInput.exit_code:
                raise BadInput(notices.kept.strip().removeprefix("Error: "))
            raise click.ClickException(f"the emulator did not start: {notices.kept.strip()}")
        self.listening: dict[str, Any] = json.loads(first)
        self._link = ""
        self._describe: Describe = lambda _: ""
        self._over = threading.Event()
        self._shown = 0
        self._warnings: list[str] = []
        self._warned = threading.Condition()
        threading.Thread(target=self._read, args=[emulator.stdout], daemon=True).start()

    def follow(self, link: str, describe: Describe) -> None:
        """Show the ``listening`` event, and then the events on a link until its next transfer has ended."""
        self._link = link
        self._describe = describe
        self._show(self.listening)
        self._over.clear()

    def finish(self, ran: bool) -> None:
        """Wait for the last event of a transfer that `ran`, for as long as lines keep coming."""
        shown = None
        while shown != self._shown and not self._over.is_set():
            shown = self._shown
            self._over.wait(2 if ran else 0.1)
        self._over.set()

    def show_unless_logged(self, warning: str) -> None:
        """Show a line from the transmitter, unless it only repeats one of the emulator's warnings."""
        text = warning.removeprefix(WARNING)
        with self._warned:
            if not self._warned.wait_for(lambda: any(w.startswith(text) for w in self._warnings), _LOG_DELAY):
                notice(warning)

    def _read(self, lines: Iterable[str]) -> None:
        for line in lines:
            if line.endswith("\n") and not self._over.is_set():
                record = json.loads(line)
                if record.get("link", self._link) != self._link:
                    continue
                self._show(record)
                if record["event"] in ("finished", "failed"):
                    self._over.set()

    def _show(self, record: Fields) -> None:
        if text := self._describe(record):
            click.echo(text, err=True)  # this strips the colours unless it writes to a terminal
        self._shown += 1
        if record["event"] == "warning":
            with self._warned:
                self._warnings.append(printable(record["reason"]))
                self._warned.notify_all()
