"""The plan of a transfer with sparse feedback."""

from collections.abc import Callable

from common.channel import Channel
from common.coding.interfaces import (
    SPARSE,
    VERSION_2,
    Alphabets,
    Description,
    Flow,
    Mirror,
    Observer,
    Plan,
    Readable,
    Sender,
    Store,
)
from common.coding.packing import Packing
from common.coding.sparse.bursts import Bursts
from common.coding.sparse.roles import Receiving, Role, Transmitting
from common.coding.sparse.sides import LONGEST_SEND, SparseMirror, SparseSender
from common.coding.sparse.terms import MAX_SEGMENT, MIN_SEGMENT, Terms, segment_for
from common.coding.sparse.version1.course import CourseInLegs
from common.coding.sparse.version1.report import report_lanes, report_plan
from common.coding.sparse.version2.course import CourseInRounds, is_too_faint
from common.scheme.code import MAX_SEED, whole_number
from common.scheme.model import Model

MAX_OUTPUTS = 24 * 2**20
"""The limit on a segment's expected outputs, in bytes. There is room for three times as many."""
_TABLES = 192  # bytes for each cell of the matrix: its models, counts and entropy models
_LARGEST_REPORT = 36 * 2**20  # bytes, when every message of every block has a node to itself
_LARGEST_TRELLIS = 16 * 2**20


def bursts_over(model: Model) -> Bursts:
    return Bursts(model.matrix, model.input_pmf, Packing.tightest(model.inputs, model.outputs))


class SparsePlan(Plan):
    """A plan that sends the payload in independent *segments*, to bound memory. See `Terms` for arguments."""

    flow = Flow(step=1, longest=LONGEST_SEND, window=16, batch=2 * LONGEST_SEND, batches=14)

    def __init__(
        self,
        announced: Model | Alphabets,
        seed: int,
        payload_bytes: int,
        segment_bytes: int,
        ask_above: int,
        version: int = 1,
    ) -> None:
        self.version = whole_number("the coding's version", version, 1, 2)
        self.has_trees = version == 1
        self.capabilities = (SPARSE, VERSION_2) if version == 2 else (SPARSE,)
        self.seed = whole_number("seed", seed, 0, MAX_SEED)
        self.payload_bytes = payload_bytes
        self.packing = Packing.tightest(announced.inputs, announced.outputs)
        flow = self.flow
        bursts = bursts_over(announced) if isinstance(announced, Model) else None
        most = segment_for(bursts.rates.information, MAX_OUTPUTS) if bursts else MAX_SEGMENT
        if most < MIN_SEGMENT or (version == 2 and bursts and is_too_faint(bursts)):
            raise ValueError("this channel's capacity is too low: a few bytes would fill the memory")
        segment_bytes = whole_number("a segment's size", segment_bytes, 1, most)
        ask_above = whole_number("the bits that may be wasted", ask_above, 0, 8 * MAX_SEGMENT)
        self.terms = Terms(self.seed, payload_bytes, segment_bytes, ask_above, self.packing, bursts)

        self._course = CourseInRounds if version == 2 else CourseInLegs

        if version == 2:
            trees = _LARGEST_TRELLIS
        else:
            trees = report_plan(bursts, seed, 0, again=True).memory if bursts else _LARGEST_REPORT
        tables = _TABLES * announced.inputs * announced.outputs
        lanes = report_lanes(self.packing.group)
        self.memory = 2 * (flow.window * flow.longest + flow.batches * flow.batch) + trees + tables
        self.spare_memory = self.memory // 8 + self.memory // lanes
        self.description = Description(True, -(-payload_bytes // segment_bytes), 8 * segment_bytes, lanes)

    def sender(self, payload: Readable) -> Sender:
        return SparseSender(self._course(self.terms, Transmitting(payload), None))

    def mirror(self, store: Store | None = None, observer: Observer | None = None) -> Mirror:
        return SparseMirror(self._course(self.terms, Receiving(store) if store else Role(), observer))

    def noise(self, channel: Channel, seed: int, number: int) -> Callable[[bytes], bytes]:
        return self.packing.noise(channel.matrix, seed, number)

    def remainder(self, payload_bytes: int, afresh: Callable[[int], Plan]) -> Plan:
        return afresh(payload_bytes)

    def is_check_due(self, sends: int) -> bool:
        """Return False: states are compared after each report, and only a mirror knows when one ends."""
        return False

    def is_checkpoint_due(self, bits: float, seconds: float) -> bool:
        """Return True: a checkpoint only lists the finished segments, which is cheap."""
        return True
