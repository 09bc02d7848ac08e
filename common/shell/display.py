"""What an end shows: a progress bar on a terminal, and a line for each outcome."""

import contextlib
import sys
from typing import TYPE_CHECKING, Self

import click

from common.link.events import Outcome, Progressed, Result, Unusable
from common.shell.command import BadInput, notice, print_json
from common.text import counted, duration, printable, size

if TYPE_CHECKING:
    import rich.progress

_PLAUSIBLE = 1e-6  # the chance of a wrong block in a file


class ProgressBar:
    """A transfer's progress bar appears with the first progress, and only on a terminal."""

    def __init__(self, label: str) -> None:
        self._label = printable(label)
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def show(self, progress: Progressed) -> None:
        if not sys.stderr.isatty():
            return
        if self._bar is None:
            self._bar = _new_bar()
            self._bar.add_task(self._label, total=progress.payload_bytes)
            with contextlib.suppress(RuntimeError):  # with no thread to redraw it, it stands still
                self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=progress.fraction * progress.payload_bytes)


def _new_bar() -> "rich.progress.Progress":
    from rich import console, progress

    return progress.Progress(
        progress.TextColumn("{task.description:.40}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TransferSpeedColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        refresh_per_second=5,
        transient=True,
        redirect_stdout=False,
    )


def summary(result: Result) -> str:
    amount = size(result.bytes)
    if result.resumed_bytes:
        amount += f", resumed: the remaining {size(result.bytes - result.resumed_bytes)}"
    if result.efficiency is None:
        beside = (
            f" (a memoryless code could reach {result.observed_capacity:.4f} on the observed counts), "
            f"{counted(result.slips, 'slip')} mended, {result.feedback_bits:,.0f} bits fed back"
        )
    else:
        beside = f" = {result.efficiency:.2%} of capacity"
    rate = f"{result.rate:.4f} bits/use{beside}"
    return f"{amount} in {result.channel_uses:,} channel uses, {rate}, {duration(result.seconds)}"


def advice(damaged: Result) -> str:
    if damaged.block_length:
        return "A lower --rate makes that rarer."
    if damaged.epsilon and damaged.epsilon * damaged.blocks > _PLAUSIBLE:
        return "A lower --epsilon makes that rarer."
    suspect = "the receiver's disk" if damaged.sparse else "--assume, and the receiver's disk"
    return f"Noise all but never does that with these options: check {suspect}, and send it again."


def show_outcome(outcome: Outcome, verb: str, subject: str, as_json: bool, err: bool = False) -> bool:
    """Print how a transfer ended, and return whether the file was delivered.

    With `err`, even a result goes to standard error.
    """
    if isinstance(outcome, Unusable):
        raise BadInput(outcome.reason)
    if not isinstance(outcome, Result):
        notice(f"failed: {subject}: {outcome.reason}")
        return False
    if as_json:
        print_json(outcome.record(), err)
    if not outcome.verified:
        kept = f"kept as {outcome.stored_as}" if outcome.stored_as else "not kept"
        notice(f"failed: {subject} arrived damaged (its SHA-256 is wrong) and was {kept}. {advice(outcome)}")
    elif not as_json:
        renamed = f" (stored as {outcome.stored_as})" if outcome.stored_as != outcome.name else ""
        line = f"{verb} {outcome.name}{renamed}: {summary(outcome)}, SHA-256 verified"
        click.echo(printable(line), err=err)
    return outcome.verified
