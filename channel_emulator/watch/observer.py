"""The observer of the emulator's mirror, which collects on its worker thread what viewers will need."""

import sys
from dataclasses import dataclass

import numpy as np

from channel_emulator.channel.medium import LinkState
from channel_emulator.trail import Trail
from channel_emulator.watch.figures import observed_capacity
from channel_emulator.watch.recording import Recorder
from channel_emulator.watch.tracing import Tracer
from common.channel import Channel
from common.coding.interfaces import DecodedBlock, MessageUse, Mirror, Plan, Progress
from common.coding.packing import Counts
from common.scheme.code import Code
from common.scheme.runs import Snapshot

_STRIP = 256  # uses
OPENING = 4096  # uses


@dataclass(frozen=True)
class MirrorSnapshot:
    """A mirror's state after a batch, which the event loop's thread may keep."""

    progress: Progress
    transitions: Counts
    learnt: Channel | None
    piloted_at: int
    """The number of uses at the end of the latest pilots."""
    phase: str | None
    strip: tuple[bytes, bytes]
    """Some of the latest inputs, and the outputs in the same places."""
    opening: tuple[bytes, bytes]
    """The first inputs and outputs of the transfer, or of its latest run of pilots."""
    observed_capacity: float | None
    """The capacity of the observed counts, once the mirror is done."""


class MirrorObserver:
    """The emulator's implementation of `common.coding.interfaces.Observer`."""

    def __init__(self, plan: Plan, recorder: Recorder, tracer: Tracer | None, in_step: bool) -> None:
        self.in_step = in_step
        self.by_round_trip = Trail(Progress())
        self.by_use = Trail(Progress())
        self.link: LinkState | None = None
        """The latest measurements of the user's link. The event loop's thread replaces them whole."""
        self._recorder = recorder
        self._packing = plan.packing
        self._tracer = tracer
        self._strip = self._opening = (b"", b"")
        self._phase: str | None = None
        self._bursts = 0
        self._piloted_at = 0

    def snapshot(self, mirror: Mirror) -> MirrorSnapshot:
        """Return the state of the `mirror`, and of the symbols that it has seen."""
        progress = mirror.progress()
        counts = mirror.transitions()
        phase = "burst" if progress.bursts > self._bursts else self._phase  # its first output is yet to come
        self._note(progress)
        capacity = observed_capacity(counts, self.link) if mirror.done else None
        return MirrorSnapshot(
            progress, counts, mirror.learnt, self._piloted_at, phase, self._strip, self._opening, capacity
        )

    def lanes_began(self, code: Code, total_bits: int, lanes: int, phase: str) -> None:
        """Note that blocks are starting."""
        self._recorder.follow(code, total_bits)
        self._phase = phase
        self._blocks = -(-total_bits // code.bits)
        self._lane_0_began = 0
        self._idle_from = np.full(lanes, sys.maxsize)
        """For each lane, the first round in which it has nothing left to send."""
        if self._tracer:
            self._tracer.lanes_began(code, total_bits, lanes, phase)

    def used(self, block: int, use: int, x: int, y: int, before: Snapshot, after: Snapshot) -> int:
        """Record a use in lane 0, and return the number of the next use to record."""
        return self._recorder(block, use, x, y, before, after)

    def message_used(self, use: MessageUse) -> None:
        """Pass one use of a single message to the tracer."""
        if self._tracer:
            self._tracer.message_used(use)

    def lanes_ran(self, inputs: bytes, outputs: bytes, rounds_before: int, ended: list[DecodedBlock]) -> None:
        """Take whole rounds, and the blocks that ended in them."""
        lanes = len(self._idle_from)
        for block, rounds, message in ended:
            if block % lanes == 0:
                self._recorder.block_ended(block, rounds - self._lane_0_began, message)
                self._lane_0_began = rounds
            if block + lanes >= self._blocks:
                self._idle_from[block % lanes] = rounds
        self._keep(*self._busy_symbols(inputs, outputs, rounds_before))
        if self._tracer:
            ends = {block: rounds - rounds_before for block, rounds, _ in ended}
            self._tracer.lanes_ran(inputs, outputs, ends)

    def streamed(self, phase: str, inputs: bytes, outputs: bytes, progress: Progress) -> None:
        """Take packed uses that belong to no block."""
        if phase == "pilots":
            self._piloted_at = progress.uses
            if self._phase != "pilots":
                self._opening = (b"", b"")
        self._phase = phase
        self._bursts = progress.bursts
        x, y = _both_ends(inputs), _both_ends(outputs)
        self._keep(self._packing.inputs.unpack(x), self._packing.outputs.unpack(y))
        self._note(progress)
        if self._tracer:
            self._tracer.streamed(phase, inputs, outputs)

    def _busy_symbols(self, inputs: bytes, outputs: bytes, rounds_before: int) -> tuple[bytes, bytes]:
        """Return the inputs and outputs without the places of idle lanes."""
        lanes = len(self._idle_from)
        if self._idle_from.min() == sys.maxsize:
            return inputs, outputs
        busy = (rounds_before + np.arange(len(inputs) // lanes)[:, None] < self._idle_from).ravel()
        x, y = (np.frombuffer(symbols, np.uint8)[busy].tobytes() for symbols in (inputs, outputs))
        return x, y

    def _keep(self, inputs: bytes, outputs: bytes) -> None:
        x, y = self._strip
        self._strip = (x + inputs[-_STRIP:])[-_STRIP:], (y + outputs[-_STRIP:])[-_STRIP:]
        x, y = self._opening
        self._opening = x + inputs[: OPENING - len(x)], y + outputs[: OPENING - len(y)]

    def _note(self, progress: Progress) -> None:
        self.by_round_trip.add(progress, progress.round_trips)
        self.by_use.add(progress, progress.uses)


def _both_ends(packed: bytes) -> bytes:
    """Drop the middle, which would be slow to unpack and is not kept."""
    return packed[:OPENING] + packed[max(OPENING, len(packed) - _STRIP) :]
