"""The emulator's own copy of a transfer's state. It runs on a worker thread, behind the feedback."""

import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from channel_emulator.watch.log import Log
from channel_emulator.watch.recording import Recorder
from channel_emulator.watch.tracing import Tracer
from common.coding.plan import Plan, state_of
from common.link.frames import Check
from common.scheme._kernel import MirrorLanes

_STRIP = 256


@dataclass(frozen=True)
class Reading:
    """The mirror after a batch of rounds."""

    state: Check
    uses: int
    blocks_done: int
    bits: float
    transitions: NDArray[np.int64]
    strip: tuple[bytes, bytes]


class Mirror:
    def __init__(self, plan: Plan, link: str, trace_to: Log | None) -> None:
        self.recorder = Recorder(plan.code, plan.total_bits)
        self.abandoned = threading.Event()
        self._plan, self._lanes = plan, MirrorLanes(plan.code, plan.total_bits, plan.lanes)
        self._log, self._tracer = trace_to, Tracer(plan, link) if trace_to else None
        self._strip = (b"", b"")
        self._lane_0_began, self._lane_0_done = 0, False

    def absorb(self, inputs: bytes, outputs: bytes) -> Reading:
        lanes, before = self._lanes, self._lanes.rounds
        ended = lanes.absorb(outputs, inputs, self.recorder)
        self._follow_lane_0(inputs, outputs, before, ended)
        state = state_of(lanes)
        if self._log and self._tracer and not state.failure:
            ends = {block: rounds - before for block, rounds, _ in ended}
            self._log.trace(self._tracer.uses(inputs, outputs, ends), self.abandoned)
        counts = np.frombuffer(lanes.transition_counts(), np.int64).reshape(
            self._plan.code.model.matrix.shape
        )
        return Reading(state, lanes.uses, lanes.finished_blocks, lanes.resolved(), counts, self._strip)

    def _follow_lane_0(
        self, inputs: bytes, outputs: bytes, before: int, ended: list[tuple[int, int, int]]
    ) -> None:
        if self._lane_0_done:
            return
        count, stop = self._plan.lanes, len(inputs)
        for block, rounds, message in ended:
            if block % count == 0:
                self.recorder.block_ended(block, rounds - self._lane_0_began, message)
                self._lane_0_began = rounds
                if block + count >= self._plan.blocks:  # the rest is padding
                    self._lane_0_done, stop = True, (rounds - before) * count
        x, y = self._strip
        self._strip = (x + inputs[:stop:count])[-_STRIP:], (y + outputs[:stop:count])[-_STRIP:]
