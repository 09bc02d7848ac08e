"""Bounded recordings of one block's pseudo posterior, taken from the emulator's mirror, for the page.

A block takes thousands of uses, and most of them look alike. So the recorder keeps each of the
first uses, a few dozen from the long middle, and each of the last, when one message comes to fill
the unit interval. It stores the kernel's snapshots unchanged. They are reduced to the runs that are
wide enough to see only when a viewer asks for them, or when they would take too much memory.
"""

import math
import time
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from common.scheme.code import DEFAULT_EPSILON, Code
from common.scheme.runs import Runs, Snapshot

REST = 2.0
"""The least time between the starts of two recordings, in seconds."""
OPENING_USES = 12
MIDDLE_FRAMES = 24
ENDING_BITS = 7
"""The self-information of the likeliest message, in bits, below which every use is recorded."""
DENSE_FRAMES, MAX_FRAMES = 112, 160
"""A long block is sampled sparsely after the first number of frames, and not at all after the second."""
PROBES = 96
SNAPSHOT_BYTES = 2**20
"""The limit on one transfer's unreduced snapshots, in bytes."""

_PROBE_AT = (np.arange(PROBES) + 0.5) * 2 / PROBES


@dataclass(frozen=True, slots=True)
class Sketch:
    """An update of the pseudo posterior, reduced to a fixed size."""

    runs: NDArray[np.float32]
    """A column for each probe, describing the run that it fell in: the right edge and the mass before
    the update, the same after it, and log2 of the number of messages. The last is the likeliest run's."""
    error_probability: float
    """The mass outside the likeliest run, after the update."""


class RecordedUse:
    """One channel use, with the update that it caused."""

    def __init__(self, use: int, x: int, y: int, before: Snapshot, after: Snapshot) -> None:
        self.use = use
        self.x, self.y = x, y
        self.self_information = _self_information(Runs(after))
        """Minus log2 of the likeliest message's mass, after the update."""
        self._update: tuple[Snapshot, Snapshot] | Sketch = (before, after)

    def sketch(self) -> Sketch:
        """Reduce the snapshots to a sketch, and free them. Two threads may call this at once."""
        update = self._update
        if not isinstance(update, Sketch):
            update = self._update = _sketch(*map(Runs, update))
        return update


@dataclass(frozen=True)
class Decision:
    """The end of a recorded block."""

    uses: int
    place: float
    """The decoded message divided by 2^bits: where its interval began, before the first use."""


@dataclass
class Recording:
    """The recorded uses of one block. Frames are only appended, so any thread may read them."""

    block: int
    """The block's number in the transfer or, with sparse feedback, that of its report, from 0."""
    bits: int
    code: Code
    stream: int
    """The block's number among the blocks of its `code`, which determines its shifts."""
    frames: list[RecordedUse] = field(default_factory=list)
    decision: Decision | None = None


class Recorder:
    """A recorder of lane 0's blocks. It keeps two, so a viewer can finish one while the next begins."""

    def __init__(self, rest: float = REST) -> None:
        self.recordings: tuple[Recording, ...] = ()
        self._rest = rest
        self._rested_at = -math.inf
        self._room = SNAPSHOT_BYTES
        self._first = -1

    def follow(self, code: Code, total_bits: int) -> None:
        """Start on new lanes: those of the whole transfer, or of its next report."""
        self._code = code
        self._total_bits = total_bits
        self._first += 1

    def __call__(self, block: int, use: int, x: int, y: int, before: Snapshot, after: Snapshot) -> int:
        """Record a use, on a worker thread, as `Observer.used` describes."""
        if use == 0 and time.monotonic() >= self._rested_at:
            self._rested_at = time.monotonic() + self._rest
            bits = min(self._code.bits, self._total_bits - block * self._code.bits)
            self.recordings = (*self.recordings[-1:], Recording(self._first + block, bits, self._code, block))
        recording = self.find(self._first + block)
        if recording is None:
            return -1
        recording.frames.append(RecordedUse(use, x, y, before, after))
        self._room -= len(before[0]) + len(after[0])
        if self._room < 0:
            recording.frames[-1].sketch()
        if len(recording.frames) >= MAX_FRAMES or use + 1 >= self._code.max_uses:
            return -1
        return min(use + self._step(recording), self._code.max_uses - 1)

    def block_ended(self, block: int, uses: int, message: int) -> None:
        """Record, on the worker thread, that a block of lane 0 was decoded after `uses` uses."""
        if recording := self.find(self._first + block):
            dropped = max(recording.bits - 64, 0)
            recording.decision = Decision(uses, math.ldexp(message >> dropped, dropped - recording.bits))

    def find(self, block: int) -> Recording | None:
        """Return the recording of a block, if it is still kept."""
        for recording in self.recordings:
            if recording.block == block:
                return recording
        return None

    def _step(self, recording: Recording) -> int:
        """Return the number of uses from a recording's latest frame to its next."""
        frame = recording.frames[-1]
        code = self._code
        if frame.use + 1 < OPENING_USES:
            return 1
        length = recording.bits / code.model.information if code.epsilon else code.max_uses
        stride = max(length, frame.use) / MIDDLE_FRAMES
        settled = code.epsilon is None and frame.self_information < DEFAULT_EPSILON
        if not settled and len(recording.frames) < DENSE_FRAMES:
            # Go half way to the ending, so that a lucky block does not reach it between two frames.
            bits = max(frame.self_information - ENDING_BITS, 1) / 2
            stride = min(stride, bits / code.model.information)
        return max(int(stride), 1)


def _self_information(runs: Runs) -> float:
    if mass := runs.message_mass(runs.likeliest):
        return -math.log2(mass)
    # The message's mass underflows a double, but its run's mass does not.
    return runs.log2_counts.item(runs.likeliest) - math.log2(runs.masses.item(runs.likeliest) or 1)


def _sketch(before: Runs, after: Runs) -> Sketch:
    """Sample the runs at evenly spaced probes, which find each that is wide before or after the update."""
    old, new = before.masses, after.masses
    best = after.likeliest
    old_edges, new_edges = old.cumsum(), new.cumsum()
    found = np.append((old_edges + new_edges).searchsorted(_PROBE_AT), best)
    runs = np.array([old_edges, old, new_edges, new, after.log2_counts], np.float32)
    return Sketch(runs.take(found, axis=1, mode="clip"), float(new[:best].sum() + new[best + 1 :].sum()))
