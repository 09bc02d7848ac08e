"""One transfer, at the emulator: corrupt each round, feed it back, and have two mirrors follow.

Feedback never waits for a mirror. Rounds are gathered into batches, which go to the emulator's own
mirror and to the receiver. A batch is settled once both have answered with the same digest (and
the transmitter too, at a checkpoint). With a window's worth unsettled, feedback is held back.
"""

import os
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from channel_emulator.mirror import Mirror, Reading
from channel_emulator.setting import Setting
from channel_emulator.watch.reporter import Reporter
from common.coding.plan import WINDOW, Plan, is_checkpoint
from common.link.frames import Accept, Check, Decline, Frame, Outputs, ProtocolError, Receipt, Symbols
from common.link.host import Worker
from common.link.peer import Peer
from common.scheme._kernel import Noise
from common.text import cause

_BATCH_ROUNDS = 256  # enough for a lane's tree to be worth loading into the cache
_BATCH_CUTS = 2**19  # a tenth of a second's work, or so
_TRACED_BATCH_USES = 2**13
_BATCH_SECONDS = 0.25
_SLOWEST_DISK = 2**20  # bytes a second, for the receiver to hash and sync


class State(Enum):
    PROPOSED = auto()
    RUNNING = auto()
    SETTLING = auto()
    STORING = auto()
    OVER = auto()


@dataclass
class Batch:
    """Each mirror's state after some rounds, as it comes in."""

    rounds: int
    transmitter: Check | None
    emulator: Check | None = None
    receiver: Check | None = None


class Transfer:
    def __init__(
        self,
        setting: Setting,
        number: int,
        link: str,
        plan: Plan,
        ends: tuple[Peer, Peer],
        over: Callable[[], None],
    ) -> None:
        self.number = number
        self.transmitter, self.receiver = ends
        self._host, self._delay, self._plan, self._over = setting.host, setting.overview.delay, plan, over
        self._noise = Noise(setting.real_model, setting.noise_seed, number)
        self._mirror = Mirror(plan, link, setting.log if setting.trace else None)
        self._worker = Worker(self._host, lambda error: self.fail(f"the emulator failed: {cause(error)}"))
        self._reporter = Reporter(
            self._host, setting.log, setting.overview, number, link, plan, self._mirror.recorder
        )
        uses = _TRACED_BATCH_USES if setting.trace else _BATCH_CUTS // plan.code.model.regions
        self._batch_rounds = max(1, min(_BATCH_ROUNDS, uses // plan.lanes))

        self._state, self._rounds, self._check_due, self._digest = State.PROPOSED, 0, False, ""
        self._inputs: list[bytes] = []
        self._outputs: list[bytes] = []
        self._gathering_since = self._host.now()
        self._unsettled: deque[Batch] = deque()
        self._held: bytes | None = None
        self.owing: dict[Peer, float] = {self.receiver: self._host.now()}
        """The ends that the transfer is waiting for, and since when."""
        self.receiver.send(plan.proposal)

    def from_transmitter(self, frame: Frame) -> None:
        match frame:
            case Symbols(x) if self.transmitter in self.owing and not self._check_due:
                self._carry(x)
            case Check() if (
                self.transmitter in self.owing and self._inputs and (self._check_due or frame.done)
            ):
                self._check_due = False
                if frame.done:
                    self._state = State.SETTLING
                    del self.owing[self.transmitter]
                self._dispatch(frame)
            case _:
                raise frame.unexpected()

    def from_receiver(self, frame: Frame) -> None:
        match self._state, frame:
            case State.RUNNING | State.SETTLING, Check() as state if self.receiver in self.owing:
                self._answered(state)
            case State.PROPOSED, Accept():
                self._state, self.owing = State.RUNNING, {self.transmitter: self._host.now()}
                self._reporter.started()
                self.transmitter.send(frame)
            case State.PROPOSED | State.STORING, Decline(reason):
                self._reporter.failed(reason)
                self._close(frame)
            case State.STORING, Receipt() as receipt:
                self._conclude(receipt)
            case _:
                raise frame.unexpected()

    def fail(self, reason: str) -> None:
        """End the transfer and both connections, so that no stray frame can reach the next one."""
        if self._state is not State.OVER:
            self._reporter.failed(reason)
            self._close(None)
            self.transmitter.abort(reason)
            self.receiver.abort(reason)

    # ---- The channel

    def _carry(self, inputs: bytes) -> None:
        if len(inputs) != self._plan.lanes:
            raise ProtocolError(f"sent {len(inputs)} symbols for {self._plan.lanes} lanes")
        try:
            outputs = self._noise.corrupt(inputs)
        except ValueError as error:
            raise ProtocolError(f"sent bad symbols: {error}") from None
        del self.owing[self.transmitter]
        # The latest round stays behind, so that a Check always has a batch to close.
        gathered, age = len(self._inputs), self._host.now() - self._gathering_since
        if gathered >= self._batch_rounds or (gathered and age > _BATCH_SECONDS):
            self._dispatch(None)
        self._inputs.append(inputs)
        self._outputs.append(outputs)
        self._rounds += 1
        self._check_due = is_checkpoint(self._rounds)
        self._held = outputs
        self._release()

    def _release(self) -> None:
        if self._held is not None and len(self._unsettled) < WINDOW:
            outputs, self._held = self._held, None
            if self._delay:
                self._host.later(self._delay, lambda: self._feed_back(outputs))
            else:
                self._feed_back(outputs)

    def _feed_back(self, outputs: bytes) -> None:
        self.transmitter.send(Outputs(outputs))
        self.owing[self.transmitter] = self._host.now()

    # ---- The mirrors

    def _dispatch(self, claim: Check | None) -> None:
        inputs, outputs, mirror = b"".join(self._inputs), b"".join(self._outputs), self._mirror
        self._inputs, self._outputs, self._gathering_since = [], [], self._host.now()
        batch = Batch(self._rounds, claim)
        self._unsettled.append(batch)
        self.receiver.send(Outputs(outputs))
        self.owing.setdefault(self.receiver, self._host.now())
        self._worker.submit(
            lambda: mirror.absorb(inputs, outputs), lambda reading: self._read(batch, reading)
        )

    def _read(self, batch: Batch, reading: Reading) -> None:
        batch.emulator = reading.state
        self._reporter.update(reading)
        self._settle()

    def _answered(self, state: Check) -> None:
        batch, *later = (batch for batch in self._unsettled if batch.receiver is None)
        batch.receiver = state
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
            if batch.transmitter and ours.done:
                self._state, self._digest = State.STORING, ours.digest
                self.receiver.send(ours)
                allowance = self._plan.proposal.payload_bytes / _SLOWEST_DISK
                self.owing[self.receiver] = self._host.now() + allowance
        self._release()

    # ---- The end

    def _conclude(self, receipt: Receipt) -> None:
        if receipt.digest != self._digest or not 0 <= receipt.file_bytes <= self._plan.proposal.payload_bytes:
            raise ProtocolError("sent a receipt for something else")
        if receipt.verified:
            self._reporter.finished(
                self._digest, os.fsdecode((receipt.name or b"")[:255]), receipt.file_bytes
            )
        else:
            self._reporter.failed("the file arrived damaged: its SHA-256 is wrong", self._digest)
        self._close(receipt)

    def _close(self, last_word: Frame | None) -> None:
        self._state = State.OVER
        self._mirror.abandoned.set()
        self._worker.stop()
        del self._mirror, self._worker  # free the trees now, not when the cycle collector comes by
        if last_word:
            self.transmitter.send(last_word)
        self._over()


def _trouble(batch: Batch, ours: Check) -> str | None:
    if ours.failure and batch.receiver == ours:
        return ours.failure
    for role, theirs in (("receiver", batch.receiver), ("transmitter", batch.transmitter)):
        if theirs and theirs != ours:
            failure = theirs.failure or ours.failure
            return (
                f"the mirrors disagree after {batch.rounds:,} rounds: the {role}'s state digest is "
                f"{theirs.digest:.16}, the emulator's {ours.digest}" + (f" ({failure})" if failure else "")
            )
    return None
