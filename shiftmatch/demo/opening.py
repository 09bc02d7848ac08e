"""The short message that a plain ``shiftmatch demo`` shows being decoded, before it sends its file."""

from pathlib import Path

import click

from channel_emulator.options import Conditions
from channel_emulator.watch.log_text import TextLog
from channel_emulator.watch.wording import Fields, verdict
from common.coding.choices import Choices
from common.text import counted, isolated, printable
from shiftmatch.demo.following import LiveLog
from shiftmatch.demo.processes import Children
from shiftmatch.demo.services import transfer

MESSAGE = "Hello, world"
EMULATOR_ARGUMENTS = ("--first-stream", 0)
"""With these the message uses stream 0 of the noise, so the file gets stream 1, as if it were sent alone."""

_ROW_STRIDE = 5  # of the log's 20 rows or so


def suits(conditions: Conditions, choices: Choices) -> bool:
    """Return whether the options leave everything at its default but the channel and the seeds."""
    return conditions == Conditions(conditions.channel) and choices == Choices(seed=choices.seed)


def show(children: Children, log: LiveLog, text: TextLog, seed: int | None, inbox: Path) -> None:
    """Send the message at variable length, and show a shortened table."""
    choices = Choices(seed=seed, message=MESSAGE)
    sent = transfer(children, log, _ShortTable(text).describe, "opening", choices, None, inbox)
    click.echo(sent.complaints if sent.status else "", err=True)


class _ShortTable:
    """A formatter of one message's log events, which keeps only a few rows and the last."""

    def __init__(self, text: TextLog) -> None:
        self._text = text
        self._rows = 0
        self._skipped: list[str] = []

    def describe(self, record: Fields) -> str:
        lines = []
        match record["event"]:
            case "listening":
                channel = printable(isolated(record["channel"]))
                return f'First, one message as in the paper: "{MESSAGE}", over {channel}'
            case "started":
                self._table = self._text.table(record)
                lines = [*self._table.legend(), self._table.heading()]
            case "use":
                self._rows += 1
                self._skipped = [self._table.row(record)]
                if self._rows % _ROW_STRIDE == 1:
                    lines = [self._skipped.pop()]
            case "finished":
                first, *rest = verdict(record)
                figures = f"{record['block_bits']} bits in {counted(record['channel_uses'], 'use')}"
                lines = [*self._skipped, f"{figures}, {first}", *rest]
        return "\n".join(f"  {line}" for line in lines)
