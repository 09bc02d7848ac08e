"""Sorts rounds of symbols back into the uses of each block, for ``--trace``."""

from collections.abc import Iterator, Mapping

from channel_emulator.watch.log import Record
from common.coding.plan import Plan
from common.scheme._kernel import shifts


class Tracer:
    def __init__(self, plan: Plan, link: str) -> None:
        self._plan, self._link = plan, link
        self._blocks = list(range(plan.lanes))
        self._uses = [0] * plan.lanes

    def uses(self, inputs: bytes, outputs: bytes, ends: Mapping[int, int]) -> Iterator[Record]:
        """`ends` maps each block that ended to the number of these rounds that had passed by then."""
        plan = self._plan
        rounds = len(inputs) // plan.lanes
        for lane in range(plan.lanes):
            start = 0
            while start < rounds and (block := self._blocks[lane]) < plan.blocks:
                end, first = ends.get(block, rounds), self._uses[lane]
                for step, u in enumerate(shifts(plan.code.seed, block, first, end - start)):
                    at = (start + step) * plan.lanes + lane
                    x, y = inputs[at], outputs[at]
                    yield {"link": self._link, "block": block, "i": first + step, "u": u, "x": x, "y": y}
                if block in ends:
                    self._blocks[lane], self._uses[lane] = block + plan.lanes, 0
                else:
                    self._uses[lane] += end - start
                start = end
