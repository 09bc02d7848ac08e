"""A report: the stack's length and its top 160 bits, sent by the paper's scheme.

It is a tiny payload in lanes of its own. Every process mirrors them, the transmitter too, so all see
together whether it arrived right.
"""

import zlib
from dataclasses import dataclass
from typing import Self

from common.coding._stack import Stack
from common.coding.lanes import LanePlan
from common.coding.sparse.bursts import Bursts
from common.scheme.code import MAX_SEED, MAX_USES, Code
from common.scheme.model import Model

CARRIED_BITS = 160
_BYTES = CARRIED_BITS // 8 + 4 + 4
_EPSILON = 1e-3  # loose, since a report that fails its check is only sent again
_OVERRUN_BITS = 320  # a block is given up after uses that should have carried this much
_IMPOSSIBLE = 2.0**-30  # added to each p(y|x), so that no output can stop one process before the others


@dataclass(frozen=True)
class Report:
    length: int
    """The stack's, in bits, before `lifted` was taken off."""
    lifted: bytes

    @classmethod
    def take(cls, stack: Stack) -> Self:
        return cls(len(stack), stack.lift(CARRIED_BITS // 32))

    def restore(self, stack: Stack) -> None:
        stack.lower(self.lifted, self.length)

    def sealed(self) -> bytes:
        body = self.length.to_bytes(4) + self.lifted
        return body + zlib.crc32(body).to_bytes(4)

    @classmethod
    def opened(cls, sealed: bytes) -> Self | None:
        """The report, unless its check fails."""
        report = cls(int.from_bytes(sealed[:4]), sealed[4:-4])
        return report if len(sealed) == _BYTES and report.sealed() == sealed else None


def report_lanes(group: int) -> int:
    """16 or 15, so that a round fills whole bytes."""
    return 16 - 16 % group


def report_plan(bursts: Bursts, seed: int, number: int, again: bool) -> LanePlan:
    """Of attempt `number`. The trees are not trimmed, so the transmitter never loses track of its message.

    A report that must go `again` trusts the model less: a quarter of the outputs may be anything at all.
    """
    matrix = bursts.matrix
    model = Model(0.75 * matrix + 0.25 / matrix.shape[1] if again else matrix + _IMPOSSIBLE, bursts.input_pmf)
    group = bursts.packing.group
    lanes = report_lanes(group)
    max_uses = min(int(_OVERRUN_BITS * group / bursts.rates.information), MAX_USES)
    code = Code(model, -(-8 * _BYTES // lanes), (seed + number) & MAX_SEED, max_uses, _EPSILON, trim=0)
    return LanePlan(code, _BYTES, lanes)
