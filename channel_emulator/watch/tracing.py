"""Tracers, which log the channel uses that the emulator's mirror sees as ``use`` events."""

import itertools
import math
import threading
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from channel_emulator.watch.log import Log, Record
from common.coding.interfaces import MessageUse, Plan
from common.scheme import shifts
from common.scheme.code import Code

BATCH_USES = 2**13
GUESS_BYTES = 32
"""The number of leading bytes of the likeliest message that a ``use`` event carries."""

_ROWS = 20


class Tracer:
    """The base of the tracers, which logs nothing. Its methods run on the mirror's worker thread."""

    def __init__(self, link: str, log: Log) -> None:
        self._link = link
        self._log = log
        self.abandoned = threading.Event()
        """Set once the transfer has ended. Nothing is logged after that."""

    def lanes_began(self, code: Code, total_bits: int, lanes: int, phase: str) -> None:
        """Note that blocks are starting."""

    def lanes_ran(self, inputs: bytes, outputs: bytes, ends: Mapping[int, int]) -> None:
        """Take whole rounds. `ends` maps each block that ended to the number of these rounds by then."""

    def streamed(self, phase: str, inputs: bytes, outputs: bytes) -> None:
        """Take packed uses that belong to no block."""

    def message_used(self, use: MessageUse) -> None:
        """Take one use of a single message."""


class MessageTracer(Tracer):
    """A tracer of a single message: of about 20 evenly spaced uses and the last, or of `every_use`."""

    def __init__(
        self, link: str, log: Log, message: bytes, corrupted: NDArray[np.bool_], every_use: bool
    ) -> None:
        super().__init__(link, log)
        self._message = message
        self._corrupted = None if corrupted.all() else corrupted
        self._every_use = every_use
        self._stride = 1

    def lanes_began(self, code: Code, total_bits: int, lanes: int, phase: str) -> None:
        """Space the rows by the block's length, or at variable length by its expected length."""
        if not self._every_use:
            self._stride = max(round(code.expected_uses / _ROWS), 1)

    def message_used(self, use: MessageUse) -> None:
        """Log the use if it is due, with the true message's mass and the likeliest message."""
        uses = use.i + 1
        if (uses % self._stride and not use.last) or self.abandoned.is_set():
            return
        if uses == 2 * _ROWS * self._stride and not self._every_use:
            self._stride *= 2  # the block is far longer than expected
        log2_s = use.log2_probability(self._message)
        fields = {
            "link": self._link,
            "block": 0,
            "i": use.i,
            "u": use.u,
            "x": use.x,
            "y": use.y,
            "corrupted": None if self._corrupted is None else bool(self._corrupted[use.x, use.y]),
            "log2_s": log2_s if math.isfinite(log2_s) else None,
            "guess_hex": use.estimate().message[:GUESS_BYTES].hex(),
        }
        self._log.trace([fields], self.abandoned if self._every_use else None)


class FileTracer(Tracer):
    """A tracer of every use of a file's transfer. With sparse feedback, each is logged with its `phase`."""

    def __init__(self, link: str, log: Log, plan: Plan) -> None:
        super().__init__(link, log)
        self._packing = plan.packing
        self._blockless = itertools.count()

    def lanes_began(self, code: Code, total_bits: int, lanes: int, phase: str) -> None:
        """Start each lane at its first block."""
        self._phase = {} if phase == "blocks" else {"phase": phase}
        self._seed = code.seed
        self._last_block = (total_bits - 1) // code.bits
        self._blocks = list(range(lanes))
        self._uses = [0] * lanes

    def lanes_ran(self, inputs: bytes, outputs: bytes, ends: Mapping[int, int]) -> None:
        """Log whole rounds, one lane after another."""
        lanes = len(self._blocks)
        self._write(
            itertools.chain.from_iterable(
                self._lane(lane, inputs[lane::lanes], outputs[lane::lanes], ends) for lane in range(lanes)
            )
        )

    def streamed(self, phase: str, inputs: bytes, outputs: bytes) -> None:
        """Log packed uses that belong to no block."""
        packing = self._packing
        self._write(self._plain(phase, packing.inputs.unpack(inputs), packing.outputs.unpack(outputs)))

    def _lane(self, lane: int, x: bytes, y: bytes, ends: Mapping[int, int]) -> Iterator[Record]:
        start = 0
        phase = self._phase
        while start < len(x) and (block := self._blocks[lane]) <= self._last_block:
            end = ends.get(block, len(x))
            first = self._uses[lane]
            for at, u in enumerate(shifts(self._seed, block, first, end - start), start):
                i = first + at - start
                yield {"link": self._link, "block": block, "i": i, "u": u, "x": x[at], "y": y[at], **phase}
            if block in ends:
                self._blocks[lane] = block + len(self._blocks)
                self._uses[lane] = 0
            else:
                self._uses[lane] += end - start
            start = end
        if phase:
            yield from self._plain("padding", x[start:], y[start:])

    def _plain(self, phase: str, inputs: bytes, outputs: bytes) -> Iterator[Record]:
        for x, y, i in zip(inputs, outputs, self._blockless, strict=False):
            yield {"link": self._link, "block": None, "i": i, "u": None, "x": x, "y": y, "phase": phase}

    def _write(self, uses: Iterator[Record]) -> None:
        while not self.abandoned.is_set() and (batch := list(itertools.islice(uses, BATCH_USES))):
            self._log.trace(batch, self.abandoned)
