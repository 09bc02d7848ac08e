"""One transfer, at the emulator: a carrier corrupts symbols and feeds them back, and two mirrors follow.

Feedback never waits for a mirror. Outputs are gathered into batches, which go to the emulator's own
mirror and to the receiver. A batch is settled once both have answered with the same digest (and the
transmitter too, if it sent one there). With too much unsettled, feedback is held back.
"""

import contextlib
import os
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import TYPE_CHECKING

from channel_emulator.carrier import Carrier
from channel_emulator.memory import Claim
from channel_emulator.noise import Weather
from channel_emulator.setting import Setting
from channel_emulator.watch import tracing
from channel_emulator.watch.onlooker import Glance, Onlooker
from channel_emulator.watch.reporter import Reporter
from common.coding.ranges import Ranges
from common.coding.seam import Headway, Plan
from common.link import abilities
from common.link.frames import (
    DISAGREE,
    Accept,
    Capacity,
    Check,
    Decline,
    Frame,
    ProtocolError,
    Receipt,
    Settled,
    Symbols,
    Waiting,
)
from common.link.host import Guarded, Worker
from common.link.peer import LONG_FRAME, fit_to_send
from common.text import cause

if TYPE_CHECKING:
    from channel_emulator.guest import Guest

_BATCH_SECONDS = 0.25
_FIRST_BATCH = 2**13  # bytes: they grow from there while the receiver answers quickly
_ANSWER_SECONDS = 2.0  # what a batch should take the receiver, at most
_MOST_LAG = 1 / 9  # of a transfer: what a receiver that is killed has yet to decode is lost
SLOWEST_DISK = 2**20  # bytes a second, for an end to hash and sync


class Stage(Enum):
    RUNNING = auto()
    SETTLING = auto()
    STORING = auto()
    OVER = auto()


@dataclass(frozen=True)
class Terms:
    """What a transfer's opening has settled."""

    number: int
    link: str
    plan: Plan
    kept: Ranges
    """What the receiver has already. The plan is for the remainder."""
    claim: Claim


@dataclass
class Batch:
    """Each mirror's state after some rounds, as it comes in."""

    rounds: int
    inputs: bytes
    outputs: bytes
    weather: Weather
    transmitter: Check | None
    last: bool = True
    """Whether this is the last of the batches that one gathering of outputs was cut into."""
    headway: Headway = Headway()  # noqa: RUF009
    emulator: Check | None = None
    receiver: Check | None = None


class Transfer:
    def __init__(
        self, setting: Setting, terms: Terms, ends: tuple["Guest", "Guest"], over: Callable[[], None]
    ) -> None:
        number, link, plan, self._terms = terms.number, terms.link, terms.plan, terms
        terms.claim.allow(plan.memory)
        self.transmitter, self.receiver = ends
        self._host, self._plan, self._over = Guarded(setting.host, self._broke), plan, over
        self._noise, self._corrupter = setting.noise(plan, number), Worker(self._host, self._broke)
        self._carrier = Carrier(
            self._host, self._corrupter, plan, self._noise.corrupt, setting.overview.delay, self
        )
        self._tracer = tracing.Tracer(plan, link, setting.log) if setting.trace else None
        self._onlooker = Onlooker(plan, self._tracer)
        self._mirror, self._worker = plan.mirror(witness=self._onlooker), Worker(self._host, self._broke)
        self._mirror.confine(terms.claim.allow)
        self._reporter = Reporter(
            self._host, setting.log, setting.overview, number, link, plan, self._onlooker, self._noise
        )
        self._batch_bytes = min(plan.batch, tracing.BATCH_USES) if setting.trace else plan.batch

        self._stage, self._rounds, self._check_due, self._digest = Stage.RUNNING, 0, False, ""
        self._inputs: list[bytes] = []
        self._outputs: list[bytes] = []
        self._gathered, self._cut = 0, _FIRST_BATCH
        self._uncut: deque[Batch] = deque()
        self._unsettled: deque[Batch] = deque()
        self._behind: deque[int] = deque()
        """The size of each gathering that is not yet wholly settled."""
        self._settled: deque[tuple[int, Headway]] = deque()
        """Bytes of outputs, and the headway after them, which the transmitter may have yet to read."""
        self._carried_bytes = self._settled_bytes = 0
        self._ticker = self._host.later(_BATCH_SECONDS, self._tick)
        self._share_per_use = self._shown = self._told = 0.0
        self.owing: dict[Guest, float] = {self.transmitter: self._host.now()}
        """The ends that the transfer is waiting for, and since when."""

    def start(self) -> None:
        self._reporter.started(self._terms.kept.total)
        self.transmitter.send(Accept())

    def from_transmitter(self, frame: Frame) -> None:
        match self._stage, frame:
            case Stage.RUNNING, Symbols(x) if (
                self._carrier.in_flight < self._plan.window and not self._check_due
            ):
                self.owing.pop(self.transmitter, None)
                self._carrier.take(x)
            case Stage.RUNNING, Check() as claim if self._inputs and not self._carrier.in_flight:
                self._check_due = False
                if claim.done:
                    self._stage = Stage.SETTLING
                    del self.owing[self.transmitter]
                self._dispatch(claim)
            case _:
                raise frame.unexpected()

    def from_receiver(self, frame: Frame) -> None:
        match self._stage, frame:
            case Stage.RUNNING | Stage.SETTLING, Check() as state if self.receiver in self.owing:
                self._answered(state)
            case Stage.STORING, Waiting(reason) if self.receiver in self.owing:
                del self.owing[self.receiver]
                self.transmitter.send(Waiting(fit_to_send(reason)))
            case Stage.STORING, Decline(reason):
                self._reporter.failed(reason)
                self._close(frame)
            case Stage.STORING, Receipt() as receipt:
                self._conclude(receipt)
            case _:
                raise frame.unexpected()

    def fail(self, reason: str) -> None:
        """End the transfer and both connections, so that no stray frame can reach the next one."""
        if self._stage is not Stage.OVER:
            self._count_the_rest()
            self._reporter.failed(reason)
            self._close(None)
            self.transmitter.abort(reason)
            self.receiver.abort(reason)

    def _count_the_rest(self) -> None:
        """A whole burst may have crossed that the mirror will never see. In lanes, few uses go so."""
        if self._plan.sparse:
            unseen = [
                (batch.inputs, batch.outputs)
                for batch in (*self._unsettled, *self._uncut)
                if not batch.emulator
            ]
            with contextlib.suppress(MemoryError):  # the ends must be told even so
                for inputs, outputs in (*unseen, *zip(self._inputs, self._outputs, strict=False)):
                    self._reporter.count(self._plan.packing.count(inputs, outputs))

    def _broke(self, error: BaseException) -> None:
        self.fail(explain(error))

    # ---- For the carrier

    def has_room(self) -> bool:
        if len(self._behind) < 2:
            return True
        lag = self._share_per_use * self._plan.packing.group * sum(self._behind)
        return len(self._behind) < self._plan.batches and lag < _MOST_LAG

    def expect(self, count: int) -> None:
        """The latest frame always stays behind, so that a Check has a batch to close."""
        if self._inputs and self._gathered + count > self._batch_bytes:
            self._dispatch(None)

    def carried(self, inputs: bytes, outputs: bytes) -> None:
        self._inputs.append(inputs)
        self._outputs.append(outputs)
        self._gathered, self._rounds = self._gathered + len(inputs), self._rounds + 1
        self._check_due = self._plan.is_checkpoint(self._rounds)

    def feed_back(self, outputs: bytes) -> None:
        if self._stage is Stage.RUNNING:
            self.transmitter.send_outputs(outputs)
            if not self._carrier.in_flight:
                self.owing[self.transmitter] = self._host.now()

    # ---- The mirrors

    def _tick(self) -> None:
        """However slowly symbols come, the mirrors get them soon, and progress is shown."""
        self._ticker = self._host.later(_BATCH_SECONDS, self._tick)
        if self._gathered > self._plan.step:
            self._dispatch(None, keep=self._plan.step)
        self._show_progress()
        if self._shown != self._told and self.transmitter.can(abilities.PROGRESS):
            self._told = self._shown
            self.transmitter.send(Settled(min(self._shown, 8 * self._plan.payload_bytes)))

    def _show_progress(self) -> None:
        read = self._carried_bytes + self._gathered - self.transmitter.unread
        while self._settled and self._settled[0][0] <= read:
            _, headway = self._settled.popleft()
            self._shown = headway.bits
            self._reporter.reached(headway)

    def _dispatch(self, claim: Check | None, keep: int = 0) -> None:
        inputs, outputs, count = b"".join(self._inputs), b"".join(self._outputs), self._gathered - keep
        self._inputs, self._outputs = ([inputs[count:]], [outputs[count:]]) if keep else ([], [])
        self._gathered, self._carried_bytes = keep, self._carried_bytes + count
        self._uncut.append(Batch(self._rounds, inputs[:count], outputs[:count], self._noise.weather, claim))
        self._behind.append(count)
        self._send_batches()

    def _send_batches(self) -> None:
        while self._uncut and len(self._unsettled) < self._plan.batches:
            batch, step = self._uncut.popleft(), self._plan.step
            if len(batch.outputs) > (cut := max(self._cut // step, 1) * step):
                self._uncut.appendleft(replace(batch, inputs=batch.inputs[cut:], outputs=batch.outputs[cut:]))
                batch = Batch(
                    batch.rounds, batch.inputs[:cut], batch.outputs[:cut], batch.weather, None, False
                )
            self._send(batch)

    def _send(self, batch: Batch) -> None:
        mirror, onlooker, inputs, outputs = self._mirror, self._onlooker, batch.inputs, batch.outputs
        self._unsettled.append(batch)
        self.receiver.send_outputs(outputs)
        self.owing.setdefault(self.receiver, self._host.now())

        def follow() -> tuple[Check, Glance]:
            mirror.absorb(outputs, inputs)
            return Check(**vars(mirror.state())), onlooker.glance(mirror)

        self._worker.submit(follow, lambda result: self._followed(batch, *result))

    def _followed(self, batch: Batch, state: Check, glance: Glance) -> None:
        batch.emulator, batch.headway = state, glance.headway
        self._share_per_use = glance.headway.bits / (
            8 * self._plan.payload_bytes * max(glance.headway.uses, 1)
        )
        self._reporter.update(glance, batch.weather)
        self._settle()

    def _answered(self, state: Check) -> None:
        batch, *later = (batch for batch in self._unsettled if batch.receiver is None)
        batch.receiver = state
        seconds = max(self._host.now() - self.owing[self.receiver], 1e-6)
        pace = int(len(batch.outputs) / seconds * min(_ANSWER_SECONDS, self.receiver.patience / 8))
        if pace > self._cut or not batch.last:
            self._cut = max(min(pace, 4 * self._cut, self._batch_bytes), LONG_FRAME)
        self.owing[self.receiver] = self._host.now()
        if not later:
            del self.owing[self.receiver]
        self._settle()

    def _settle(self) -> None:
        while self._unsettled and (ours := self._unsettled[0].emulator) and self._unsettled[0].receiver:
            batch = self._unsettled.popleft()
            if trouble := _trouble(batch, ours):
                self.fail(trouble)
                return
            self._settled_bytes += len(batch.outputs)
            self._settled.append((self._settled_bytes, batch.headway))
            if batch.last:
                self._behind.popleft()
            if batch.transmitter and ours.done:
                self._reporter.reached(batch.headway)
                self._settled.clear()
                self._stage, self._digest = Stage.STORING, ours.digest
                self._terms.claim.release()  # the trees are gone, and a pipe's reader may take long
                for guest in (self.transmitter, self.receiver):
                    if guest.can(abilities.CAPACITY):
                        guest.send(Capacity(batch.weather.mean_capacity))
                self.receiver.send(ours)
                allowance = self._whole / SLOWEST_DISK
                self.owing[self.receiver] = self._host.now() + allowance
        self._show_progress()
        self._send_batches()
        self._carrier.go_on()

    # ---- The end

    @property
    def _whole(self) -> int:
        return self._terms.kept.total + self._plan.payload_bytes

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
        if self._tracer:
            self._tracer.abandoned.set()
        self._corrupter.stop()
        self._worker.stop(self._free)
        self._ticker.cancel()
        self._unsettled.clear()
        self._uncut.clear()
        del self._carrier, self._noise, self._inputs, self._outputs  # now, not when the cycle collector comes
        if last_word:
            self.transmitter.send(last_word)
        self._over()

    def _free(self) -> None:
        self._mirror.close()
        self._terms.claim.release()


def explain(error: BaseException) -> str:
    return f"the emulator {'ran' if isinstance(error, MemoryError) else 'failed:'} {cause(error)}"


def _trouble(batch: Batch, ours: Check) -> str | None:
    if ours.failure and batch.receiver == ours:
        return ours.failure
    for role, theirs in (("receiver", batch.receiver), ("transmitter", batch.transmitter)):
        if theirs and theirs != ours:
            failure = theirs.failure or ours.failure
            return (
                f"{DISAGREE} after {batch.rounds:,} rounds: the {role}'s state digest is "
                f"{theirs.digest:.16}, the emulator's {ours.digest}" + (f" ({failure})" if failure else "")
            )
    return None
