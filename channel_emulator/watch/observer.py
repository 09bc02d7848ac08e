"""The observer follows the emulator's mirror, on its worker thread, and keeps what viewers will want."""

from dataclasses import dataclass

from channel_emulator.trail import Trail
from channel_emulator.watch.recording import Recorder
from channel_emulator.watch.tracing import Tracer
from common.channel import Channel
from common.coding.packing import Counts
from common.coding.seam import DecodedBlock, Mirror, Plan, Progress
from common.scheme.code import Code
from common.scheme.runs import Snapshot

_STRIP = 256


@dataclass(frozen=True)
class MirrorSnapshot:
    """This is a mirror after a batch, for the event loop's thread to keep."""

    progress: Progress
    transitions: Counts
    strip: tuple[bytes, bytes]
    learnt: Channel | None


class MirrorObserver:
    """This is an `Observer`, as common/coding/seam.py describes one."""

    def __init__(self, plan: Plan, tracer: Tracer | None) -> None:
        self.recorder = Recorder()
        self.by_round_trip, self.by_use = Trail(Progress()), Trail(Progress())
        self._packing, self._tracer = plan.packing, tracer
        self._strip = (b"", b"")

    def snapshot(self, mirror: Mirror) -> MirrorSnapshot:
        progress = mirror.progress()
        self._note(progress)
        return MirrorSnapshot(progress, mirror.transitions(), self._strip, mirror.learnt)

    def lanes_began(self, code: Code, total_bits: int, lanes: int, phase: str) -> None:
        self.recorder.follow(code, total_bits)
        self._lanes, self._blocks = lanes, -(-total_bits // code.bits)
        self._lane_0_began, self._lane_0_done = 0, False
        if self._tracer:
            self._tracer.lanes_began(code, total_bits, lanes, phase)

    def used(self, block: int, use: int, x: int, y: int, before: Snapshot, after: Snapshot) -> int:
        return self.recorder(block, use, x, y, before, after)

    def lanes_ran(self, inputs: bytes, outputs: bytes, rounds_before: int, ended: list[DecodedBlock]) -> None:
        if not self._lane_0_done:
            self._follow_lane_0(inputs, outputs, rounds_before, ended)
        if self._tracer:
            ends = {block: rounds - rounds_before for block, rounds, _ in ended}
            self._tracer.lanes_ran(inputs, outputs, ends)

    def streamed(self, phase: str, inputs: bytes, outputs: bytes, progress: Progress) -> None:
        packing = self._packing
        self._extend_strip(packing.inputs.unpack(inputs[-_STRIP:]), packing.outputs.unpack(outputs[-_STRIP:]))
        self._note(progress)
        if self._tracer:
            self._tracer.streamed(phase, inputs, outputs)

    def _follow_lane_0(self, inputs: bytes, outputs: bytes, before: int, ended: list[DecodedBlock]) -> None:
        count, stop = self._lanes, len(inputs)
        for block, rounds, message in ended:
            if block % count == 0:
                self.recorder.block_ended(block, rounds - self._lane_0_began, message)
                self._lane_0_began = rounds
                if block + count >= self._blocks:  # the rest is padding
                    self._lane_0_done, stop = True, (rounds - before) * count
        self._extend_strip(inputs[:stop:count], outputs[:stop:count])

    def _extend_strip(self, inputs: bytes, outputs: bytes) -> None:
        x, y = self._strip
        self._strip = (x + inputs)[-_STRIP:], (y + outputs)[-_STRIP:]

    def _note(self, progress: Progress) -> None:
        self.by_round_trip.add(progress, progress.round_trips)
        self.by_use.add(progress, progress.uses)
