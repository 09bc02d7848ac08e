"""What the ends agree on for a transfer with sparse feedback."""

from typing import NamedTuple

from common.coding.packing import Packing
from common.coding.seam import Mirror, Plan, Readable, Sender, Store, Witness
from common.coding.sparse.bursts import Bursts
from common.coding.sparse.report import report_lanes, report_plan
from common.coding.sparse.sides import SparseMirror, SparseSender
from common.scheme.code import MAX_SEED, whole_number
from common.scheme.model import Model

MAX_SEGMENT = 16 * 2**20
"""Bytes of the payload."""
MAX_OUTPUTS = 24 * 2**20
"""Bytes of outputs that a segment is expected to take. It has room for three times as many."""
_LEARNING_OUTPUTS = 8 * 2**20  # fewer, so that there is room for the channel to get much worse
_MIN_SEGMENT = 64
_FRAME = 2**18
_TABLES = 192  # bytes for each cell of the matrix: its models, counts and laws
_LARGEST_REPORT = 36 * 2**20  # bytes, when every message of every block has a node to itself


class Alphabets(NamedTuple):
    """All that is told of an unknown channel."""

    inputs: int
    outputs: int


def bursts_over(model: Model) -> Bursts:
    return Bursts(model.matrix, model.input_pmf, Packing.tightest(model.inputs, model.outputs))


def segment_for(bursts: Bursts, outputs: int) -> int:
    """The bytes of payload that so many bytes of outputs are expected to carry."""
    return min(int(outputs * bursts.rates.information / 8), MAX_SEGMENT)


class SparsePlan(Plan):
    """The payload goes in independent *segments*, which bound the memory. `schedule.leg` has `ask_above`."""

    sparse, epsilon, block_length = True, None, None
    step, longest, window, batch, batches = 1, _FRAME, 16, 2 * _FRAME, 14

    def __init__(
        self, told: Model | Alphabets, seed: int, payload_bytes: int, segment_bytes: int, ask_above: int
    ) -> None:
        self.seed, self.payload_bytes = whole_number("seed", seed, 0, MAX_SEED), payload_bytes
        self.packing = Packing.tightest(told.inputs, told.outputs)
        self.bursts = bursts_over(told) if isinstance(told, Model) else None
        most, trees = MAX_SEGMENT, _LARGEST_REPORT
        if self.bursts:
            most = segment_for(self.bursts, MAX_OUTPUTS)
            if most < _MIN_SEGMENT:
                raise ValueError("this channel's capacity is too low: a few bytes would fill the memory")
            trees = report_plan(self.bursts, seed, 0, again=True).memory
        tables = _TABLES * told.inputs * told.outputs
        self.memory = 2 * (self.window * self.longest + self.batches * self.batch) + trees + tables
        self.segment_bytes = whole_number("a segment's size", segment_bytes, 1, most)
        self.ask_above = whole_number("the bits that may be wasted", ask_above, 0, 8 * MAX_SEGMENT)
        self.blocks, self.block_bits = -(-payload_bytes // segment_bytes), 8 * segment_bytes
        self.lanes = report_lanes(self.packing.group)

    def sender(self, payload: Readable) -> Sender:
        return SparseSender(self, payload)

    def mirror(self, store: Store | None = None, witness: Witness | None = None) -> Mirror:
        return SparseMirror(self, store, witness)

    def is_checkpoint(self, sends: int) -> bool:
        """The transmitter compares after each report, which only a mirror can tell the end of."""
        return False

    def next_segment(self, offset: int, bursts: Bursts) -> int:
        """The size of the segment that starts there. A learnt channel may prove too faint for a whole one."""
        size = min(self.segment_bytes, self.payload_bytes - offset)
        return size if self.bursts else min(size, max(segment_for(bursts, _LEARNING_OUTPUTS), _MIN_SEGMENT))
