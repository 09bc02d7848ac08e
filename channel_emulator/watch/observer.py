"""The observer follows the emulator's mirror, on its worker thread, and keeps what viewers will want."""

import sys
from dataclasses import dataclass

import numpy as np

from channel_emulator.channel.medium import capacity_or_zero
from channel_emulator.trail import Trail
from channel_emulator.watch.recording import Recorder
from channel_emulator.watch.tracing import Tracer
from common.channel import Channel
from common.coding.interfaces import DecodedBlock, Mirror, Plan, Progress
from common.coding.packing import Counts
from common.scheme.code import Code
from common.scheme.runs import Snapshot

_STRIP, OPENING = 256, 4096  # uses


@dataclass(frozen=True)
class MirrorSnapshot:
    """This is a mirror after a batch, for the event loop's thread to keep."""

    progress: Progress
    transitions: Counts
    learnt: Channel | None
    piloted_at: int
    """The latest pilots ended after this many uses."""
    phase: str | None
    strip: tuple[bytes, bytes]
    """These are some of the latest inputs, and their outputs."""
    opening: tuple[bytes, bytes]
    """These are the first, since the transfer or its latest run of pilots began."""
    observed_capacity: float | None
    """Once the mirror is done, this is the capacity of the `transitions`."""


class MirrorObserver:
    """This is an `Observer`, as common/coding/interfaces.py describes one."""

    def __init__(self, plan: Plan, tracer: Tracer | None, in_step: bool) -> None:
        self.recorder, self.in_step = Recorder(), in_step
        self.by_round_trip, self.by_use = Trail(Progress()), Trail(Progress())
        self._packing, self._tracer = plan.packing, tracer
        self._strip = self._opening = self._head = (b"", b"")
        self._phase: str | None = None
        self._bursts = self._piloted_at = 0

    def snapshot(self, mirror: Mirror) -> MirrorSnapshot:
        progress, counts = mirror.progress(), mirror.transitions()
        phase = "burst" if progress.bursts > self._bursts else self._phase  # its first output is yet to come
        self._note(progress)
        capacity = capacity_of(counts) if mirror.done else None
        # A link is most surely in step where a call begins, and so a batch. The end of a call may be padding.
        strip = self._strip if self.in_step or len(self._head[0]) < _STRIP else self._head
        self._head = (b"", b"")
        return MirrorSnapshot(
            progress, counts, mirror.learnt, self._piloted_at, phase, strip, self._opening, capacity
        )

    def lanes_began(self, code: Code, total_bits: int, lanes: int, phase: str) -> None:
        self.recorder.follow(code, total_bits)
        self._phase, self._blocks, self._lane_0_began = phase, -(-total_bits // code.bits), 0
        self._idle_from = np.full(lanes, sys.maxsize)
        """Each lane has nothing left to send from this round on."""
        if self._tracer:
            self._tracer.lanes_began(code, total_bits, lanes, phase)

    def used(self, block: int, use: int, x: int, y: int, before: Snapshot, after: Snapshot) -> int:
        return self.recorder(block, use, x, y, before, after)

    def lanes_ran(self, inputs: bytes, outputs: bytes, rounds_before: int, ended: list[DecodedBlock]) -> None:
        lanes = len(self._idle_from)
        for block, rounds, message in ended:
            if block % lanes == 0:
                self.recorder.block_ended(block, rounds - self._lane_0_began, message)
                self._lane_0_began = rounds
            if block + lanes >= self._blocks:
                self._idle_from[block % lanes] = rounds
        self._keep(*self._busy_symbols(inputs, outputs, rounds_before))
        if self._tracer:
            ends = {block: rounds - rounds_before for block, rounds, _ in ended}
            self._tracer.lanes_ran(inputs, outputs, ends)

    def streamed(self, phase: str, inputs: bytes, outputs: bytes, progress: Progress) -> None:
        if phase == "pilots":
            self._piloted_at = progress.uses
            if self._phase != "pilots":
                self._opening = (b"", b"")
        self._phase, self._bursts = phase, progress.bursts
        x, y = _both_ends(inputs), _both_ends(outputs)
        self._keep(self._packing.inputs.unpack(x), self._packing.outputs.unpack(y))
        self._note(progress)
        if self._tracer:
            self._tracer.streamed(phase, inputs, outputs)

    def _busy_symbols(self, inputs: bytes, outputs: bytes, rounds_before: int) -> tuple[bytes, bytes]:
        """Leave out the places of idle lanes."""
        lanes = len(self._idle_from)
        if self._idle_from.min() == sys.maxsize:
            return inputs, outputs
        busy = (rounds_before + np.arange(len(inputs) // lanes)[:, None] < self._idle_from).ravel()
        x, y = (np.frombuffer(symbols, np.uint8)[busy].tobytes() for symbols in (inputs, outputs))
        return x, y

    def _keep(self, inputs: bytes, outputs: bytes) -> None:
        x, y = self._strip
        self._strip = (x + inputs[-_STRIP:])[-_STRIP:], (y + outputs[-_STRIP:])[-_STRIP:]
        self._head = _filled(self._head, inputs, outputs, _STRIP)
        self._opening = _filled(self._opening, inputs, outputs, OPENING)

    def _note(self, progress: Progress) -> None:
        self.by_round_trip.add(progress, progress.round_trips)
        self.by_use.add(progress, progress.uses)


def _filled(kept: tuple[bytes, bytes], inputs: bytes, outputs: bytes, most: int) -> tuple[bytes, bytes]:
    x, y = kept
    return x + inputs[: most - len(x)], y + outputs[: most - len(y)]


def _both_ends(packed: bytes) -> bytes:
    """Leave out the middle, which would be slow to unpack and is not kept."""
    return packed[:OPENING] + packed[max(OPENING, len(packed) - _STRIP) :]


def capacity_of(counts: Counts) -> float:
    """Return the capacity of a memoryless channel with these frequencies, using the inputs that were sent."""
    rows = counts[counts.any(axis=1)]
    return capacity_or_zero(rows / rows.sum(axis=1, keepdims=True))
