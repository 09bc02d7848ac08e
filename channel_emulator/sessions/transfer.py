"""A transfer runs from the receiver's accept to its receipt."""

import contextlib
import os
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from channel_emulator.channel.medium import MediumError
from channel_emulator.sessions.batches import GATHERING_SECONDS, Batch, Batches
from channel_emulator.sessions.connection import EndConnection
from channel_emulator.sessions.context import Context
from channel_emulator.sessions.memory import Claim
from channel_emulator.sessions.relay import Relay
from channel_emulator.watch.reporter import Reporter
from common.coding.interfaces import Plan, Progress
from common.coding.ranges import Ranges
from common.link import capabilities
from common.link.frames import (
    DISAGREE,
    AbortCode,
    Accept,
    Capacity,
    Check,
    Decline,
    Frame,
    Observed,
    ProtocolError,
    Receipt,
    Settled,
    Symbols,
    Waiting,
)
from common.link.host import Guarded
from common.link.peer import fit_to_send
from common.scheme.errors import with_advice
from common.text import cause

SLOWEST_DISK = 2**20
"""An end is expected to hash and sync at least this many bytes a second."""


class Stage(Enum):
    RUNNING = auto()
    SETTLING = auto()
    STORING = auto()
    OVER = auto()


@dataclass(frozen=True)
class Terms:
    """A negotiation has settled these."""

    number: int
    link: str
    plan: Plan
    kept: Ranges
    """The receiver has these ranges already, and the plan is for the remainder."""
    claim: Claim


class Transfer:
    """It calls `over` when it ends, however it ends."""

    def __init__(
        self,
        context: Context,
        terms: Terms,
        ends: tuple[EndConnection, EndConnection],
        over: Callable[[], None],
    ) -> None:
        self._terms, self._plan, self._over = terms, terms.plan, over
        self._transmitter, self._receiver = ends
        host, plan, setup = Guarded(context.host, self.broke), terms.plan, context.setup
        terms.claim.allow(plan.memory)
        reporter = Reporter(
            host, context.log, context.overview, terms.number, terms.link, plan, context.trace
        )
        with contextlib.ExitStack() as unless_complete:
            passage = setup.medium.open(host, plan, context.noise_seed, terms.number, self)
            unless_complete.callback(passage.close)
            self._batches = Batches(
                host, plan, terms.claim, passage, self._receiver, reporter, self._settle, self.broke
            )
            self._relay = Relay(host, plan, passage, setup.delay, self._transmitter, self._batches)
            unless_complete.pop_all()
        self._host, self._reporter = host, reporter
        self._stage, self._rounds, self._check_due, self._digest = Stage.RUNNING, 0, False, ""
        self._settled: deque[tuple[int, Progress]] = deque()
        """Each entry has a count of outputs, which the transmitter may have yet to read, and the progress."""
        self._settled_bytes, self._bits_told = 0, 0.0

    def start(self) -> None:
        self._ticker = self._host.later(GATHERING_SECONDS, self._tick)
        self._reporter.awaited = self._awaited
        self._reporter.started(self._terms.kept.total)
        self._transmitter.awaited_since, self._receiver.awaited_since = self._host.now(), None
        self._transmitter.send(Accept())

    def from_transmitter(self, frame: Frame) -> None:
        relay = self._relay
        match self._stage, frame:
            case Stage.RUNNING, Symbols(x) if (
                relay.in_flight < self._plan.flow.window and not self._check_due
            ):
                self._transmitter.awaited_since, self._rounds = None, self._rounds + 1
                relay.take(x)
                self._check_due = self._plan.is_check_due(self._rounds)
            case Stage.RUNNING, Check() as state if not relay.in_flight and self._batches.dispatch(state):
                self._check_due = False
                if state.done:
                    self._stage, self._transmitter.awaited_since = Stage.SETTLING, None
            case _:
                raise frame.unexpected()

    def from_receiver(self, frame: Frame) -> None:
        awaited = self._receiver.awaited_since is not None
        match self._stage, frame:
            case Stage.RUNNING | Stage.SETTLING, Check() as state if awaited:
                self._batches.checked(state)
            case Stage.STORING, Waiting(reason) if awaited:
                self._receiver.awaited_since = None
                self._transmitter.send(Waiting(fit_to_send(reason)))
            case Stage.STORING, Decline(reason):
                self._reporter.failed(reason)
                self._close(frame)
            case Stage.STORING, Receipt() as receipt:
                self._conclude(receipt)
            case _:
                raise frame.unexpected()

    def passed(self, outputs: bytes) -> None:
        self._relay.go_on(outputs)

    def broke(self, error: BaseException) -> None:
        self.fail(*explain(error))

    def fail(self, reason: str, code: str) -> None:
        """End the transfer and both connections, so that no stray frame can reach the next one."""
        if self._stage is not Stage.OVER:
            with contextlib.suppress(MemoryError):  # the ends must be told even so
                self._batches.count_the_rest()
            self._reporter.failed(reason)
            self._close(None)
            self._transmitter.abort(reason, code)
            self._receiver.abort(reason, code)

    def _settle(self, batch: Batch) -> None:
        ours = batch.emulator
        assert ours
        if trouble := _trouble(batch, ours):
            self.fail(*trouble)
        elif batch.transmitter and ours.done:
            self._store(batch, ours)
        else:
            self._settled_bytes += len(batch.outputs)
            self._settled.append((self._settled_bytes, batch.progress))
            self._show_progress()
            self._relay.go_on()

    def _tick(self) -> None:
        self._ticker = self._host.later(GATHERING_SECONDS, self._tick)
        self._batches.hurry(more_coming=self._relay.passing)
        self._show_progress()
        bits = min(self._reporter.slowest.bits, 8 * self._plan.payload_bytes)
        if bits != self._bits_told and self._transmitter.can(capabilities.PROGRESS):
            self._bits_told = bits
            self._transmitter.send(Settled(bits))

    def _awaited(self) -> str:
        """Say who holds the transfer up, for the log."""
        if self._relay.passing:
            return "link"
        if self._transmitter.awaited_since is not None:
            return "transmitter"
        storing = self._stage is Stage.STORING
        return "receiver" if storing or self._receiver.awaited_since is not None else "feedback"

    def _show_progress(self) -> None:
        """Show no more than both mirrors have settled, and the transmitter has read."""
        read = self._batches.total - self._transmitter.unread
        while self._settled and self._settled[0][0] <= read:
            self._reporter.reached(self._settled.popleft()[1])

    # ---- The end

    @property
    def _whole(self) -> int:
        return self._terms.kept.total + self._plan.payload_bytes

    def _store(self, batch: Batch, ours: Check) -> None:
        self._stage, self._digest = Stage.STORING, ours.digest
        self._settled.clear()
        self._reporter.reached(batch.progress)
        self._terms.claim.release()  # the trees are gone, and a pipe's reader may take long
        capacity = batch.channel.mean_capacity if batch.channel else self._reporter.observed_capacity or 0.0
        for end in (self._transmitter, self._receiver):
            if not batch.channel and end.can(capabilities.OBSERVED):
                end.send(Observed(capacity))
            elif end.can(capabilities.CAPACITY):
                end.send(Capacity(capacity))
        self._receiver.send(ours)
        self._receiver.awaited_since = self._host.now() + self._whole / SLOWEST_DISK

    def _conclude(self, receipt: Receipt) -> None:
        size = receipt.file_bytes
        if receipt.digest != self._digest or not 0 <= size <= self._whole:
            raise ProtocolError("sent a receipt for something else")
        resumed = self._terms.kept.before(size).total
        if receipt.verified:
            self._reporter.finished(self._digest, os.fsdecode((receipt.name or b"")[:255]), size, resumed)
        else:
            self._reporter.damaged(self._digest, size, resumed)
        self._close(receipt)

    def _close(self, last_word: Frame | None) -> None:
        self._stage = Stage.OVER
        self._ticker.cancel()
        self._relay.close()
        self._batches.close()
        del self._relay, self._batches  # now, not when the cycle collector comes
        if last_word:
            self._transmitter.send(last_word)
        self._over()


def explain(error: BaseException) -> tuple[str, AbortCode]:
    if isinstance(error, MemoryError):
        return f"the emulator ran {cause(error)}", AbortCode.MEMORY
    if isinstance(error, MediumError):
        return str(error), AbortCode.FAILURE
    return f"the emulator failed: {cause(error)}", AbortCode.FAILURE


def _trouble(batch: Batch, ours: Check) -> tuple[str, AbortCode] | None:
    if ours.failure and batch.receiver == ours:
        return with_advice(ours.failure), AbortCode.FAILURE
    for role, theirs in (("receiver", batch.receiver), ("transmitter", batch.transmitter)):
        if theirs and theirs != ours:
            failure = theirs.failure or ours.failure
            digests = f"the {role}'s state digest is {theirs.digest:.16}, the emulator's {ours.digest}"
            reason = f"{DISAGREE} after {batch.progress.round_trips:,} rounds: {digests}"
            return f"{reason} ({failure})" if failure else reason, AbortCode.DISAGREEMENT
    return None
