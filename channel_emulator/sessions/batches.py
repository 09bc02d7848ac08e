"""The batches in which the emulator's mirror and the receiver follow a transfer, off the feedback loop.

Outputs are collected into a *gathering*, which goes on as one batch, or as several if the receiver's
network is slow. A batch is *settled* once both mirrors have answered it with the same state.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from channel_emulator.channel.medium import ChannelState, Passage
from channel_emulator.sessions.connection import EndConnection
from channel_emulator.sessions.memory import Claim
from channel_emulator.watch.observer import MirrorSnapshot
from channel_emulator.watch.reporter import Reporter
from common.coding.interfaces import Plan, Progress
from common.link.frames import Check
from common.link.host import Host, Worker
from common.link.peer import LONG_FRAME

GATHERING_SECONDS = 0.25
_LIVE_SECONDS = 0.02  # between two batches of a single message
_FIRST_BATCH = 2**13  # bytes: batches grow from there while the receiver answers quickly
_ANSWER_SECONDS = 2.0  # the most that a batch should take the receiver
_MOST_LAG = 1 / 9  # of a transfer: a receiver that is killed loses what it has not yet decoded


@dataclass
class Batch:
    """Some symbols, and each process's state after them, once that is known."""

    inputs: bytes
    outputs: bytes
    channel: ChannelState | None
    transmitter: Check | None = None
    emulator: Check | None = None
    receiver: Check | None = None
    progress: Progress = field(default_factory=Progress)
    last: bool = True
    """Whether this batch ends its gathering."""
    withheld: bool = False
    """Whether the receiver gets these outputs only with a later batch, and so does not answer this one."""

    @property
    def awaits_receiver(self) -> bool:
        return self.receiver is None and not self.withheld


class Batches:
    """The batches of one transfer. `answered` is called with each one that is settled, in order."""

    def __init__(
        self,
        host: Host,
        plan: Plan,
        claim: Claim,
        passage: Passage,
        receiver: EndConnection,
        reporter: Reporter,
        answered: Callable[[Batch], None],
        broke: Callable[[BaseException], None],
    ) -> None:
        self._host = host
        self._plan = plan
        self._claim = claim
        self._passage = passage
        self._receiver = receiver
        self._reporter = reporter
        self._answered = answered
        self._worker = Worker(host, broke)
        self._mirror = plan.mirror(observer=reporter.observer)
        self._mirror.confine(claim.allow)
        self._inputs, self._outputs = bytearray(), bytearray()
        self._since = host.now()
        self._gathering_bytes = reporter.longest_batch
        self._batch_bytes = _FIRST_BATCH
        self._unsent: deque[Batch] = deque()
        self._unsettled: deque[Batch] = deque()
        self._behind: deque[int] = deque()
        """The size of each gathering that is not yet wholly settled."""
        self._share_per_byte = 0.0
        self.total = 0
        """The bytes of outputs that have been added."""

    def add(self, inputs: bytes, outputs: bytes) -> None:
        """Gather symbols. The latest are never dispatched here, as a `Check` must have a batch to go with."""
        if len(self._outputs) + len(outputs) > self._gathering_bytes:
            self.dispatch()
        self._inputs += inputs
        self._outputs += outputs
        self.total += len(outputs)

    def has_room(self) -> bool:
        """Return whether the mirrors have kept up. Until they have, feedback is held back."""
        behind = self._behind
        return len(behind) < 2 or (
            len(behind) < self._plan.flow.batches and self._share_per_byte * sum(behind) < _MOST_LAG
        )

    def hurry(self, more_coming: bool) -> None:
        """Dispatch a gathering that has waited long, so that slow symbols still reach the mirrors soon."""
        if self._host.now() > self._since + GATHERING_SECONDS / 2:
            self.dispatch(keep=0 if more_coming else 1)

    def dispatch(self, transmitter: Check | None = None, keep: int = 0) -> bool:
        """Send the gathered steps to the mirrors, all but the last `keep`. Return whether there were any."""
        step = self._plan.flow.step
        if (count := (len(self._outputs) // step - keep) * step) <= 0:
            return False
        self._close_gathering(count, transmitter)
        return True

    def checked(self, state: Check) -> None:
        """Take the receiver's answer to its oldest batch, and fit the size of batches to its pace."""
        receiver = self._receiver
        batch, *later = (batch for batch in self._unsettled if batch.awaits_receiver)
        batch.receiver = state
        pace = len(batch.outputs) / max(receiver.awaited_for, 1e-6)
        fitting = int(pace * min(_ANSWER_SECONDS, receiver.shortest_timeout / 8))
        if fitting > self._batch_bytes or not batch.last:
            self._batch_bytes = max(min(fitting, 4 * self._batch_bytes, self._gathering_bytes), LONG_FRAME)
        if later:
            receiver.expect_answer()
        else:
            receiver.expect_nothing()
        self._settle()

    def count_the_rest(self) -> None:
        """Count the symbols that have crossed, and that the emulator's mirror will never see."""
        unseen = [(b.inputs, b.outputs) for b in (*self._unsettled, *self._unsent) if not b.emulator]
        for inputs, outputs in (*unseen, (bytes(self._inputs), bytes(self._outputs))):
            self._reporter.count_unseen(inputs, outputs)

    def close(self) -> None:
        self._worker.stop(self._free)
        for held in (self._unsent, self._unsettled, self._inputs, self._outputs):
            held.clear()

    def _free(self) -> None:
        self._mirror.close()
        self._claim.release()

    def _close_gathering(self, count: int, transmitter: Check | None) -> None:
        inputs, outputs = bytes(self._inputs[:count]), bytes(self._outputs[:count])
        del self._inputs[:count], self._outputs[:count]
        self._unsent.append(Batch(inputs, outputs, self._passage.state, transmitter))
        self._behind.append(count)
        self._since = self._host.now()
        self._send()

    def _send(self) -> None:
        flow = self._plan.flow
        while self._unsent and len(self._unsettled) < flow.batches:
            batch = self._unsent.popleft()
            if len(batch.outputs) > (cut := max(self._batch_bytes // flow.step, 1) * flow.step):
                self._unsent.appendleft(
                    replace(batch, inputs=batch.inputs[cut:], outputs=batch.outputs[cut:])
                )
                batch = Batch(batch.inputs[:cut], batch.outputs[:cut], batch.channel, last=False)
            self._unsettled.append(batch)
            if outputs := self._for_receiver(batch):
                self._receiver.send_outputs(outputs)
                if not self._receiver.awaited:
                    self._receiver.expect_answer()
            else:
                batch.withheld = True
            self._worker.submit(partial(self._follow, batch), partial(self._followed, batch))

    def _for_receiver(self, batch: Batch) -> bytes:
        """Return the outputs that the receiver gets with a batch."""
        return batch.outputs

    def _follow(self, batch: Batch) -> tuple[Check, MirrorSnapshot]:
        self._mirror.absorb(batch.outputs, batch.inputs)
        return Check(**vars(self._mirror.state())), self._reporter.observer.snapshot(self._mirror)

    def _followed(self, batch: Batch, result: tuple[Check, MirrorSnapshot]) -> None:
        batch.emulator, snapshot = result
        batch.progress = snapshot.progress
        share = batch.progress.bits / (8 * self._plan.payload_bytes)
        self._share_per_byte = share * self._plan.packing.group / max(batch.progress.uses, 1)
        self._reporter.update(snapshot, batch.channel)
        self._settle()

    def _settle(self) -> None:
        while self._unsettled and self._unsettled[0].emulator and not self._unsettled[0].awaits_receiver:
            batch = self._unsettled.popleft()
            if batch.last:
                self._behind.popleft()
            self._answered(batch)
        self._send()


class MessageBatches(Batches):
    """The batches of a single message.

    The emulator's mirror follows each use almost at once, so that the log is live. The receiver gets
    outputs only at the transmitter's checks, which the plan and the outputs fix. Its frames therefore do
    not depend on timing, and cannot reveal anything about the message.
    """

    _live_at = -math.inf
    """The earliest time at which a new use is dispatched at once."""
    _checked_total = 0
    """The `total` at the transmitter's latest check."""
    _withheld = b""
    """Outputs that the emulator's mirror has been given, and the receiver has not."""

    def add(self, inputs: bytes, outputs: bytes) -> None:
        super().add(inputs, outputs)
        if (now := self._host.now()) >= self._live_at:
            self._live_at = now + _LIVE_SECONDS
            self.dispatch()

    def dispatch(self, transmitter: Check | None = None, keep: int = 0) -> bool:
        """Dispatch all gathered outputs, ignoring `keep`.

        The mirror may already have all the outputs that the transmitter's check covers. The check then gets
        an empty batch of its own.
        """
        if transmitter is None:
            return super().dispatch()
        if self.total == self._checked_total:
            return False
        self._checked_total = self.total
        self._close_gathering(len(self._outputs), transmitter)
        return True

    def _for_receiver(self, batch: Batch) -> bytes:
        outputs = self._withheld + batch.outputs
        self._withheld = b"" if batch.transmitter else outputs
        return outputs if batch.transmitter else b""
