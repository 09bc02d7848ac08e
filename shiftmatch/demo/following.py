"""The demo shows what its child processes say, as they say it."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from channel_emulator.watch.log_text import TextLog
from common.shell.command import BadInput, notice
from common.text import printable


class Notices:
    """Of a child's standard error, the lines that start with `urgent` are shown, and the others `kept`."""

    def __init__(self, child: subprocess.Popen[str], urgent: str) -> None:
        self.kept = ""
        self._reader = threading.Thread(target=self._read, args=[child.stderr, urgent], daemon=True)
        self._reader.start()

    def ended(self, seconds: float | None = None) -> bool:
        """Wait for the child to close its standard error, and return whether it has."""
        self._reader.join(seconds)
        return not self._reader.is_alive()

    def _read(self, lines: Iterable[str], urgent: str) -> None:
        for line in lines:
            if line.startswith(urgent):
                notice(line.rstrip())
            else:
                self.kept += line


class LiveLog:
    """This shows the emulator's log until the transfer is over, and what a `link` prints, as notices."""

    def __init__(self, emulator: subprocess.Popen[str], link: Path | None) -> None:
        assert emulator.stdout
        notices = Notices(emulator, urgent=printable(f"{link.name}: ") if link else "warning: ")
        if not (first := emulator.stdout.readline()):
            notices.ended()
            if emulator.wait() == BadInput.exit_code:
                raise BadInput(notices.kept.strip().removeprefix("Error: "))
            raise click.ClickException(f"the emulator did not start: {notices.kept.strip()}")
        self.listening: dict[str, Any] = json.loads(first)
        self._over, self._shown = threading.Event(), 0
        self._text = TextLog(not os.environ.get("NO_COLOR"), sys.stderr.encoding)
        self._show(self.listening)
        threading.Thread(target=self._follow, args=[emulator.stdout], daemon=True).start()

    def finish(self, ran: bool) -> None:
        """Wait for the end of a transfer that `ran`, for as long as lines keep coming."""
        shown = None
        while shown != self._shown and not self._over.is_set():
            shown = self._shown
            self._over.wait(2 if ran else 0.1)
        self._over.set()

    def _follow(self, lines: Iterable[str]) -> None:
        for line in lines:
            if line.endswith("\n") and not self._over.is_set():
                record = json.loads(line)
                self._show(record)
                if record["event"] in ("finished", "failed"):
                    self._over.set()

    def _show(self, record: dict[str, Any]) -> None:
        click.echo(self._text.describe(record), err=True)  # plain off a terminal
        self._shown += 1
