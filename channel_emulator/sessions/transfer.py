"""The emulator's side of one transfer, from the receiver's accept to its receipt."""

import contextlib
import os
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from channel_emulator.channel.medium import ChannelState, MediumError
from channel_emulator.sessions.batches import GATHERING_SECONDS, Batch, Batches, MessageBatches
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
    Advice,
    Capacity,
    Check,
    Decline,
    Decoded,
    Frame,
    Measured,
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
"""The bytes per second that an end is expected to hash and sync, at least."""

_LINK_FAILED = "the emulator's --through link failed: its log has the cause"


class Stage(Enum):
    """The stages of a transfer."""

    RUNNING = auto()
    SETTLING = auto()
    """The transmitter is done, and the mirrors are catching up."""
    STORING = auto()
    """All three agree, and the receiver's result is awaited."""
    OVER = auto()


@dataclass(frozen=True)
class Terms:
    """The outcome of a negotiation."""

    number: int
    link: str
    plan: Plan
    kept: Ranges
    """The ranges that the receiver has already. The plan is for the remainder."""
    claim: Claim
    message: bytes | None = None
    """The true message, if the plan is for one. Only the reporter is given it."""


class Transfer:
    """The session of two ends that have agreed on a plan. It calls `over` when it ends, for any reason."""

    def __init__(
        self,
        context: Context,
        terms: Terms,
        ends: tuple[EndConnection, EndConnection],
        over: Callable[[], None],
    ) -> None:
        self._terms = terms
        self._plan = plan = terms.plan
        self._transmitter, self._receiver = ends
        self._over = over
        self._host = host = Guarded(context.host, self.broke)
        terms.claim.allow(plan.memory)
        self._reporter = reporter = Reporter(
            host, context.log, context.overview, terms.number, terms.link, plan, context.trace, terms.message
        )
        stream = context.first_stream + terms.number - 1
        with contextlib.ExitStack() as unless_complete:
            passage = context.setup.medium.open(host, plan, context.noise_seed, stream, self)
            unless_complete.callback(passage.close)
            self._batches = (MessageBatches if plan.is_message else Batches)(
                host, plan, terms.claim, passage, self._receiver, reporter, self._settle, self.broke
            )
            self._relay = Relay(host, plan, passage, context.setup.delay, self._transmitter, self._batches)
            unless_complete.pop_all()
        self._passage = passage
        self._stage = Stage.RUNNING
        self._rounds = 0
        self._check_due = False
        self._digest = ""
        self._settled: deque[tuple[int, Progress]] = deque()
        """Counts of settled outputs, which the transmitter may not have read yet, each with its progress."""
        self._settled_bytes = 0
        self._bits_reported = 0.0

    def start(self) -> None:
        self._ticker = self._host.later(GATHERING_SECONDS, self._tick)
        self._reporter.awaited = self._awaited
        self._reporter.warned = self._advise
        self._reporter.started(self._terms.kept.total)
        self._receiver.expect_nothing()
        self._transmitter.expect_answer()
        self._transmitter.send(Accept())

    def from_transmitter(self, frame: Frame) -> None:
        relay = self._relay
        match self._stage, frame:
            case Stage.RUNNING, Symbols(x) if (
                relay.in_flight < self._plan.flow.window and not self._check_due
            ):
                self._transmitter.expect_nothing()
                self._rounds += 1
                relay.take(x)
                self._check_due = self._plan.is_check_due(self._rounds)
            case Stage.RUNNING, Check() as state if not relay.in_flight and self._batches.dispatch(state):
                self._check_due = False
                if state.done:
                    self._stage = Stage.SETTLING
                    self._transmitter.expect_nothing()
            case _:
                raise frame.unexpected()

    def from_receiver(self, frame: Frame) -> None:
        match self._stage, frame:
            case Stage.RUNNING | Stage.SETTLING, Check() as state if self._receiver.awaited:
                self._batches.checked(state)
            case Stage.STORING, Waiting(reason) if self._receiver.awaited:
                self._receiver.expect_nothing()
                self._transmitter.send(Waiting(fit_to_send(reason)))
            case Stage.STORING, Decline(reason):
                self._reporter.failed(reason)
                self._close(frame)
            case Stage.STORING, Receipt() as receipt if not self._plan.is_message:
                self._conclude(receipt)
            case Stage.STORING, Decoded() as decoded if self._plan.is_message:
                self._conclude_message(decoded)
            case _:
                raise frame.unexpected()

    def passed(self, outputs: bytes) -> None:
        self._measure()  # first, so that a warning reaches the transmitter before feedback that may stop it
        if reason := self._reporter.hopeless:
            self.fail(reason, AbortCode.FAILURE)
            return
        self._relay.collect(outputs)
        self._relay.pump()

    def broke(self, error: BaseException) -> None:
        reason, code = explain(error)
        self.fail(reason, code, neutral=_LINK_FAILED if isinstance(error, MediumError) else None)

    def fail(self, reason: str, code: str, neutral: str | None = None) -> None:
        """End the transfer and both connections, so that no stray frame can reach the next transfer.

        The receiver of a single message must learn nothing about the inputs. So it gets no diagnosis of
        the link, and it gets the `neutral` text in place of a `reason` that might quote an input.
        """
        if self._stage is not Stage.OVER:
            with contextlib.suppress(MemoryError):  # the ends must get the reason even so
                self._batches.count_the_rest()
                self._measure()
            explained = self._reporter.explain(reason) if code == AbortCode.FAILURE else reason
            self._reporter.failed(explained)
            self._close(None)
            self._transmitter.abort(explained, code)
            self._receiver.abort((neutral or reason) if self._plan.is_message else explained, code)

    def _measure(self) -> None:
        if link := self._passage.link_state:
            self._reporter.measured(link)

    def _advise(self, warning: str) -> None:
        """Pass a warning on to the transmitter. Warnings depend on the inputs, so the receiver gets none."""
        if self._stage is not Stage.OVER and self._transmitter.can(capabilities.ADVICE):
            self._transmitter.send(Advice(fit_to_send(warning)))

    def _settle(self, batch: Batch) -> None:
        ours = batch.emulator
        assert ours
        if not batch.withheld and (trouble := _trouble(batch, ours, self._plan)):
            self.fail(*trouble)
        elif batch.transmitter and ours.done:
            self._store(batch, ours)
        else:
            self._settled_bytes += len(batch.outputs)
            self._settled.append((self._settled_bytes, batch.progress))
            self._show_progress()
            self._relay.pump()

    def _tick(self) -> None:
        self._ticker = self._host.later(GATHERING_SECONDS, self._tick)
        self._batches.hurry(more_coming=self._relay.passing)
        self._show_progress()
        bits = min(self._reporter.slowest.bits, 8 * self._plan.payload_bytes)
        if bits != self._bits_reported and self._transmitter.can(capabilities.PROGRESS):
            self._bits_reported = bits
            self._transmitter.send(Settled(bits))

    def _awaited(self) -> str:
        """Name whatever the transfer is waiting for, for the log."""
        if self._relay.passing:
            return "link"
        if self._transmitter.awaited:
            return "transmitter"
        return "receiver" if self._stage is Stage.STORING or self._receiver.awaited else "feedback"

    def _show_progress(self) -> None:
        """Report only the progress that both mirrors have settled and the transmitter has read."""
        read = self._batches.total - self._transmitter.unread
        while self._settled and self._settled[0][0] <= read:
            self._reporter.reached(self._settled.popleft()[1])

    # ---- The end

    @property
    def _whole(self) -> int:
        return self._terms.kept.total + self._plan.payload_bytes

    def _store(self, batch: Batch, ours: Check) -> None:
        self._stage = Stage.STORING
        self._digest = ours.digest
        self._settled.clear()
        self._reporter.reached(batch.progress)
        self._terms.claim.release()  # the trees are gone, and a pipe's reader may take long
        observed = self._reporter.observed_capacity
        self._describe_channel(self._transmitter, batch.channel, observed)
        # The observed counts depend on the inputs. Unscrambled, those would reveal part of the message.
        self._describe_channel(self._receiver, batch.channel, None if self._plan.is_message else observed)
        self._receiver.send(ours)
        self._receiver.expect_answer(extra_seconds=self._whole / SLOWEST_DISK)

    def _describe_channel(
        self, end: EndConnection, real: ChannelState | None, observed: float | None
    ) -> None:
        """Send the real channel's figures for an end's result, in the newest frame that it understands."""
        if not real and end.can(capabilities.MEASURED):
            link = self._passage.link_state
            end.send(Measured(observed, link.guard_uses if link else 0))
        elif not real and end.can(capabilities.OBSERVED):
            end.send(Observed(observed or 0.0))
        elif end.can(capabilities.CAPACITY):
            end.send(Capacity(real.mean_capacity if real else observed or 0.0))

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

    def _conclude_message(self, decoded: Decoded) -> None:
        decoded.check(self._plan.payload_bytes, self._digest)
        self._reporter.decoded(self._digest, decoded.content, decoded.probability)
        self._close(decoded)

    def _close(self, last_word: Frame | None) -> None:
        self._stage = Stage.OVER
        self._ticker.cancel()
        self._relay.close()
        self._batches.close()
        del self._relay, self._batches, self._passage  # free them now, without the cycle collector
        if last_word:
            self._transmitter.send(last_word)
        self._over()


def explain(error: BaseException) -> tuple[str, AbortCode]:
    """Return the reason and the code with which an error in the emulator aborts a transfer."""
    if isinstance(error, MemoryError):
        return f"the emulator ran {cause(error)}", AbortCode.MEMORY
    if isinstance(error, MediumError):
        return str(error), AbortCode.FAILURE
    return f"the emulator failed: {cause(error)}", AbortCode.FAILURE


def _trouble(batch: Batch, ours: Check, plan: Plan) -> tuple[str, AbortCode] | None:
    """Return the reason and the code for an abort, if the coding has failed or the states differ."""
    if ours.failure and batch.receiver == ours:
        # The usual advice is to learn the channel, which is not possible for a single message.
        return ours.failure if plan.is_message else with_advice(ours.failure), AbortCode.FAILURE
    for role, theirs in (("receiver", batch.receiver), ("transmitter", batch.transmitter)):
        if theirs and theirs != ours:
            failure = theirs.failure or ours.failure
            digests = f"the {role}'s state digest is {theirs.digest:.16}, the emulator's {ours.digest}"
            reason = f"{DISAGREE} after {batch.progress.round_trips:,} rounds: {digests}"
            return f"{reason} ({failure})" if failure else reason, AbortCode.DISAGREEMENT
    return None
