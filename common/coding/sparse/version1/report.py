"""Reports in version 1: the stack's length and its top 160 bits, sent by the paper's scheme.

A report is a tiny payload with lanes of its own. Every process mirrors them, including the transmitter, so
all three know at the same time whether it arrived intact.
"""

import zlib

from common.coding.lanes import LanePlan
from common.coding.sparse.bursts import Bursts
from common.coding.sparse.roles import Report
from common.scheme.code import MAX_SEED, MAX_USES, Code
from common.scheme.model import Model

CARRIED_BITS = 160
_BYTES = CARRIED_BITS // 8 + 4 + 4
_EPSILON = 1e-3  # loose, since a report that fails its check is only sent again
_OVERRUN_BITS = 320  # a block is abandoned after the uses that should carry this many bits
_IMPOSSIBLE = 2.0**-30  # added to each p(y|x), so that no output can stop one process before the others


def sealed(report: Report) -> bytes:
    body = report.length.to_bytes(4) + report.top
    return body + zlib.crc32(body).to_bytes(4)


def opened(received: bytes) -> Report | None:
    """Return the report, unless its check fails."""
    report = Report(int.from_bytes(received[:4]), received[4:-4])
    return report if len(received) == _BYTES and sealed(report) == received else None


def report_lanes(group: int) -> int:
    """Return 16 or 15 lanes, so that a round fills whole bytes."""
    return 16 - 16 % group


def report_plan(bursts: Bursts, seed: int, number: int, again: bool) -> LanePlan:
    """Plan attempt `number`. The trees are not trimmed, so the transmitter never loses its message.

    A report that is sent `again` uses a more cautious model, in which a quarter of the outputs are uniform.
    """
    matrix = bursts.matrix
    model = Model(0.75 * matrix + 0.25 / matrix.shape[1] if again else matrix + _IMPOSSIBLE, bursts.input_pmf)
    group = bursts.packing.group
    lanes = report_lanes(group)
    max_uses = min(int(_OVERRUN_BITS * group / bursts.rates.information), MAX_USES)
    code = Code(model, -(-8 * _BYTES // lanes), (seed + number) & MAX_SEED, max_uses, _EPSILON, trim=0)
    return LanePlan(code, _BYTES, lanes, phase="report")
