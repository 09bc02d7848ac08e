"""For ``--trace``, a tracer turns what a mirror sees into a ``use`` event for each channel use."""

import itertools
import threading
from collections.abc import Iterator, Mapping

from channel_emulator.watch.log import Log, Record
from common.coding.interfaces import Plan
from common.scheme import shifts
from common.scheme.code import Code

BATCH_USES = 2**13


class Tracer:
    """With sparse feedback every symbol counts, so each is logged, with the `phase` that it belongs to."""

    def __init__(self, plan: Plan, link: str, log: Log) -> None:
        self._plan, self._link, self._log = plan, link, log
        self.abandoned = threading.Event()
        self._blockless = itertools.count()

    def lanes_began(self, code: Code, total_bits: int, lanes: int, phase: str) -> None:
        self._phase = {} if phase == "blocks" else {"phase": phase}
        self._seed, self._last_block = code.seed, (total_bits - 1) // code.bits
        self._blocks, self._uses = list(range(lanes)), [0] * lanes

    def lanes_ran(self, inputs: bytes, outputs: bytes, ends: Mapping[int, int]) -> None:
        """`ends` maps each block that ended to the number of these rounds that had passed by then."""
        lanes = len(self._blocks)
        self._write(
            itertools.chain.from_iterable(
                self._lane(lane, inputs[lane::lanes], outputs[lane::lanes], ends) for lane in range(lanes)
            )
        )

    def streamed(self, phase: str, inputs: bytes, outputs: bytes) -> None:
        packing = self._plan.packing
        self._write(self._plain(phase, packing.inputs.unpack(inputs), packing.outputs.unpack(outputs)))

    def _lane(self, lane: int, x: bytes, y: bytes, ends: Mapping[int, int]) -> Iterator[Record]:
        start, phase = 0, self._phase
        while start < len(x) and (block := self._blocks[lane]) <= self._last_block:
            end, first = ends.get(block, len(x)), self._uses[lane]
            for at, u in enumerate(shifts(self._seed, block, first, end - start), start):
                i = first + at - start
                yield {"link": self._link, "block": block, "i": i, "u": u, "x": x[at], "y": y[at], **phase}
            if block in ends:
                self._blocks[lane], self._uses[lane] = block + len(self._blocks), 0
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
