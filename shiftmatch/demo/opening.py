"""The short message that a plain ``shiftmatch demo`` shows being decoded, before it sends its file."""

from pathlib import Path

import click

from channel_emulator.options import Conditions
from channel_emulator.watch.log_text import TextLog
from channel_emulator.watch.wording import Fields, verdict
from common.coding.choices import Choices
from common.text import counted
from shiftmatch.demo.following import LiveLog
from shiftmatch.demo.processes import Children
from shiftmatch.demo.services import start_emulator, transfer

MESSAGE = "Hello, world"
_ROW_STRIDE = 3  # of the log's 20 rows or so


def suits(conditions: Conditions, choices: Choices) -> bool:
    """Return whether the options leave everything at its default but the channel and the seeds."""
    return conditions == Conditions(conditions.channel) and choices == Choices(seed=choices.seed)


def show(
    children: Children, conditions: Conditions, noise_seed: int, seed: int | None, inbox: Path, text: TextLog
) -> None:
    """Send the message at variable length, and show a shortened table.

    It has an emulator of its own, so that the same seeds give the file the same noise with or without it.
    """
    emulator = start_emulator(children, conditions, noise_seed, ["--http", "off"])
    log = LiveLog(emulator, _ShortTable(text).describe, relayed=None)
    sent = transfer(children, log, Choices(seed=seed, message=MESSAGE), None, inbox)
    emulator.terminate()
    click.echo(sent.complaints if sent.status else "", err=True)


class _ShortTable:
    """A formatter of one message's log records, which keeps every third row and the last."""

    def __init__(self, text: TextLog) -> None:
        self._text = text
        self._rows = 0
        self._skipped: list[str] = []

    def describe(self, record: Fields) -> str:
        lines = []
        match record["event"]:
            case "started":
                self._table = self._text.table(record)
                title = f'First, one message as in the paper: "{MESSAGE}", {record["block_bits"]} bits'
                return f"{title}\n  {self._table.heading()}"
            case "use":
                self._rows += 1
                self._skipped = [self._table.row(record)]
                if self._rows % _ROW_STRIDE == 1:
                    lines = [self._skipped.pop()]
            case "finished":
                first, *rest = verdict(record)
                lines = [*self._skipped, f"in {counted(record['channel_uses'], 'use')}, {first}", *rest]
                lines += self._table.legend()
        return "\n".join(f"  {line}" for line in lines)
