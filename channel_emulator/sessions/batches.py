"""The emulator's own mirror and the receiver follow a transfer in batches, so feedback waits for neither.

Outputs are gathered, and each gathering goes on in one batch, or in several if the receiver's network is
slow. A batch is *settled* once both have answered it with the same state.
"""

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
_FIRST_BATCH = 2**13  # bytes: batches grow from there while the receiver answers quickly
_ANSWER_SECONDS = 2.0  # what a batch should take the receiver, at most
_MOST_LAG = 1 / 9  # of a transfer: what a receiver that is killed has yet to decode is lost


@dataclass
class Batch:
    """A batch has some symbols, and each process's state after them, as that comes in."""

    inputs: bytes
    outputs: bytes
    channel: ChannelState | None
    transmitter: Check | None = None
    emulator: Check | None = None
    receiver: Check | None = None
    progress: Progress = field(default_factory=Progress)
    last: bool = True
    """This is false if more of the same gathering follows."""


class Batches:
    """`answered` is called with each batch that both mirrors have answered, in order."""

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
        self._host, self._plan, self._claim, self._passage = host, plan, claim, passage
        self._receiver, self._reporter, self._answered = receiver, reporter, answered
        self._mirror, self._worker = plan.mirror(observer=reporter.observer), Worker(host, broke)
        self._mirror.confine(claim.allow)
        self._inputs, self._outputs, self._since = bytearray(), bytearray(), host.now()
        self._gathering_bytes, self._batch_bytes = reporter.longest_batch, _FIRST_BATCH
        self._unsent: deque[Batch] = deque()
        self._unsettled: deque[Batch] = deque()
        self._behind: deque[int] = deque()
        """This has the size of each gathering that is not yet wholly settled."""
        self._share_per_byte = 0.0
        self.total = 0
        """This many bytes of outputs have been added."""

    def add(self, inputs: bytes, outputs: bytes) -> None:
        """Gather symbols. The latest always stay behind, so that a Check has a batch to close."""
        if len(self._outputs) + len(outputs) > self._gathering_bytes:
            self.dispatch()
        self._inputs += inputs
        self._outputs += outputs
        self.total += len(outputs)

    def has_room(self) -> bool:
        """Tell whether the mirrors have kept up. Until they have, feedback is held back."""
        behind = self._behind
        return len(behind) < 2 or (
            len(behind) < self._plan.flow.batches and self._share_per_byte * sum(behind) < _MOST_LAG
        )

    def hurry(self, more_coming: bool) -> None:
        """However slowly symbols come, let the mirrors have them soon."""
        if self._host.now() > self._since + GATHERING_SECONDS / 2:
            self.dispatch(keep=0 if more_coming else 1)

    def dispatch(self, transmitter: Check | None = None, keep: int = 0) -> bool:
        """Send on the whole steps that have been gathered, but for `keep` of them. Tell if there were any."""
        step = self._plan.flow.step
        if (count := (len(self._outputs) // step - keep) * step) <= 0:
            return False
        inputs, outputs = bytes(self._inputs[:count]), bytes(self._outputs[:count])
        del self._inputs[:count], self._outputs[:count]
        self._unsent.append(Batch(inputs, outputs, self._passage.state, transmitter))
        self._behind.append(count)
        self._since = self._host.now()
        self._send()
        return True

    def checked(self, state: Check) -> None:
        """Take the receiver's answer to its oldest batch, and fit the size of batches to its pace."""
        batch, *later = (batch for batch in self._unsettled if batch.receiver is None)
        batch.receiver, receiver, now = state, self._receiver, self._host.now()
        pace = len(batch.outputs) / max(now - (receiver.awaited_since or 0), 1e-6)
        fitting = int(pace * min(_ANSWER_SECONDS, receiver.shortest_timeout / 8))
        if fitting > self._batch_bytes or not batch.last:
            self._batch_bytes = max(min(fitting, 4 * self._batch_bytes, self._gathering_bytes), LONG_FRAME)
        receiver.awaited_since = now if later else None
        self._settle()

    def count_the_rest(self) -> None:
        """Count the symbols that have crossed, and that the mirror will never see."""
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
            self._receiver.send_outputs(batch.outputs)
            if self._receiver.awaited_since is None:
                self._receiver.awaited_since = self._host.now()
            self._worker.submit(partial(self._follow, batch), partial(self._followed, batch))

    def _follow(self, batch: Batch) -> tuple[Check, MirrorSnapshot]:
        self._mirror.absorb(batch.outputs, batch.inputs)
        return Check(**vars(self._mirror.state())), self._reporter.observer.snapshot(self._mirror)

    def _followed(self, batch: Batch, result: tuple[Check, MirrorSnapshot]) -> None:
        batch.emulator, snapshot = result
        plan, batch.progress = self._plan, snapshot.progress
        share = batch.progress.bits / (8 * plan.payload_bytes)
        self._share_per_byte = share * plan.packing.group / max(batch.progress.uses, 1)
        self._reporter.update(snapshot, batch.channel)
        self._settle()

    def _settle(self) -> None:
        while self._unsettled and self._unsettled[0].emulator and self._unsettled[0].receiver:
            batch = self._unsettled.popleft()
            if batch.last:
                self._behind.popleft()
            self._answered(batch)
        self._send()
