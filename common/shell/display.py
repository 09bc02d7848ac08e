"""The output of ``send`` and ``receive``: a progress bar on a terminal, and each transfer's outcome."""

import contextlib
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

import click

from common.link.events import MessageResult, Outcome, Progressed, Result, Unusable
from common.shell.command import BadInput, notice, print_json
from common.text import counted, duration, isolated, printable, probability, quoted, size

if TYPE_CHECKING:
    import rich.progress

_LABEL = 40  # characters
_SETTLING = 2.0  # seconds of progress before the time left is shown
_ENOUGH = 0.01  # share of the payload, likewise
_STALL = 3.0  # seconds without progress, after which it is hidden
_PLAUSIBLE = 1e-6  # an error that was less likely than this points to a fault, and not to the noise


class TimeLeft:
    """An estimate of a transfer's remaining time. It is blank at first, and while nothing moves."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._first: tuple[float, float] | None = None
        self._latest = 0.0, 0.0
        """The time of the latest advance, and the fraction that it reached."""

    def note(self, fraction: float) -> None:
        if fraction > self._latest[1]:
            self._latest = self._clock(), fraction
            self._first = self._first or self._latest

    def __rich__(self) -> str:
        if self._first is None:
            return ""
        (began, start), (moved, fraction) = self._first, self._latest
        if moved - began < _SETTLING or fraction - start < _ENOUGH or self._clock() - moved > _STALL:
            return ""
        return f"{duration((moved - began) * (1 - fraction) / (fraction - start))} left"


class ProgressBar:
    """A transfer's progress bar. It appears at the first update, and only on a terminal."""

    def __init__(self, label: str) -> None:
        self._label = isolated(label[:_LABEL])
        self._bar: rich.progress.Progress | None = None
        self._time_left = TimeLeft(time.monotonic)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def show(self, progress: Progressed) -> None:
        if not sys.stderr.isatty():
            return
        self._time_left.note(progress.fraction)
        if self._bar is None:
            self._bar = _new_bar(self._time_left)
            self._bar.add_task(self._label, total=progress.payload_bytes)
            with contextlib.suppress(RuntimeError):  # if no thread can start, the bar is not redrawn
                self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=progress.fraction * progress.payload_bytes)


def _new_bar(time_left: TimeLeft) -> "rich.progress.Progress":
    from rich import console, progress

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TransferSpeedColumn(),
        progress.RenderableColumn(time_left),
        console=console.Console(stderr=True),
        refresh_per_second=5,
        transient=True,
        redirect_stdout=False,
    )


def summary(result: Result) -> str:
    """Return a file's size, uses, rate and time, as one phrase."""
    amount = size(result.bytes)
    if result.resumed_bytes:
        amount += f", resumed: the remaining {size(result.bytes - result.resumed_bytes)}"
    if result.efficiency is None:
        beside = f", {counted(result.slips, 'slip')} corrected, {result.feedback_bits:,.0f} bits fed back"
        if (observed := result.observed_capacity) is not None:
            beside = f" (a memoryless code could reach {observed:.4f} on the observed counts){beside}"
    else:
        beside = f" = {result.efficiency:.2%} of capacity"
    rate = f"{result.rate:.4f} bits/use{beside}"
    return f"{amount} in {_uses(result)}, {rate}, {duration(result.seconds)}"


def _uses(result: Result | MessageResult) -> str:
    guards = f" ({result.guard_uses:,} of them guards)" if result.guard_uses else ""
    return counted(result.channel_uses, "channel use") + guards


def describe_message(result: MessageResult) -> list[str]:
    """Return the lines that show a decoded message, and the true one too if it is known to differ."""
    decoded = f"{quoted(result.content)} with probability {probability(result.probability)}"
    figures = f"{result.bits:,} bits in {_uses(result)}, a rate of {result.rate:.4g}"
    if result.capacity:
        figures += f" (capacity {result.capacity:.4g})"
    figures += f", {duration(result.seconds)}"
    if result.sent is None:
        return [f"decoded {decoded}; nothing checks it, so it may be wrong", f"  {figures}"]
    if result.correct:
        return [f"decoded correctly: {decoded}", f"  {figures}"]
    lines = [f"sent:            {quoted(result.sent)}", f"decoded wrongly: {decoded}", f"  {figures}"]
    if result.probability > 1 - _PLAUSIBLE:
        lines.append("  An error this confident suggests that the real channel is not the announced one.")
    return lines


def advice(damaged: Result) -> str:
    """Return a sentence on how to avoid another damaged file."""
    if damaged.block_length:
        return "A lower --rate makes that rarer."
    if damaged.epsilon and damaged.epsilon * damaged.blocks > _PLAUSIBLE:
        return "A lower --epsilon makes that rarer."
    suspect = "the receiver's disk" if damaged.sparse else "--assume, and the receiver's disk"
    return f"Noise almost never does that with these options: check {suspect}, and send it again."


def show_outcome(outcome: Outcome, verb: str, subject: str, as_json: bool, err: bool = False) -> bool:
    """Print how a transfer ended. Return False if it failed, or a message is known to be wrong.

    With `err`, even a result goes to standard error.
    """
    if isinstance(outcome, Unusable):
        raise BadInput(outcome.reason)
    if not isinstance(outcome, Result | MessageResult):
        notice(f"failed: {isolated(subject)}: {outcome.reason}")
        return False
    if as_json:
        print_json(outcome.record(), err)
    if isinstance(outcome, MessageResult):
        if not as_json:
            click.echo("\n".join(describe_message(outcome)), err=err)
        return outcome.correct is not False
    if not outcome.verified:
        kept = f"kept as {outcome.stored_as}" if outcome.stored_as else "not kept"
        notice(f"failed: {subject} arrived damaged (its SHA-256 is wrong) and was {kept}. {advice(outcome)}")
    elif not as_json:
        stored_as = outcome.stored_as or ""
        renamed = f" (stored as {isolated(stored_as)})" if stored_as != outcome.name else ""
        line = f"{verb} {isolated(outcome.name)}{renamed}: {summary(outcome)}, SHA-256 verified"
        click.echo(printable(line), err=err)
    return outcome.verified
