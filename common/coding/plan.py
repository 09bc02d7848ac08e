"""A proposal, checked against the limits: all that the three mirrors of a transfer agree on."""

import hashlib
import struct

from common.coding.payload import MIN_TRAILER, Span
from common.link.frames import Check, Proposal
from common.scheme._kernel import Lanes, pad
from common.scheme.code import NODE_BYTES, TREE_MEMORY, Code, overrun_limit, whole_number
from common.scheme.errors import CodingError
from common.scheme.model import Model
from common.text import size

MAX_LANES = 2**16
MAX_PAYLOAD = 2**58
WINDOW = 6
"""Frames of outputs that the receiver may have yet to answer."""


def link_code(model: Model, bits: int, seed: int, max_uses: int, epsilon: float | None) -> Code:
    """A link trims as coarsely as it can without adding noticeably to epsilon."""
    return Code(model, bits, seed, max_uses, epsilon, trim=min((epsilon or 1) * 2.0**-24, 2.0**-64))


def lane_memory(code: Code) -> int:
    """The bytes that one lane is likely to need."""
    return code.typical_nodes * NODE_BYTES + code.bits // 2 + 48 * code.model.regions + 1024


def is_checkpoint(rounds: int) -> bool:
    """Whether the transmitter owes a Check after so many rounds: 16, 32, 64, ..., then every 1,024."""
    return rounds % 1024 == 0 or (rounds >= 16 and rounds < 1024 and rounds.bit_count() == 1)


def state_of(lanes: Lanes) -> Check:
    digests = lanes.digests()
    digest = hashlib.sha256(struct.pack(f">{len(digests)}Q", *digests)).hexdigest()[:16]
    try:
        lanes.check()
    except CodingError as error:
        return Check(digest, False, str(error))
    return Check(digest, lanes.done, None)


class Plan:
    """Raises ValueError, before any memory is spent, if the proposal passes a limit."""

    def __init__(self, model: Model, proposal: Proposal) -> None:
        self.proposal = proposal
        self.code = link_code(model, proposal.block_bits, proposal.seed, proposal.max_uses, proposal.epsilon)
        self.total_bits = 8 * whole_number("the payload", proposal.payload_bytes, MIN_TRAILER, MAX_PAYLOAD)
        self.blocks = -(-self.total_bits // proposal.block_bits)
        self.lanes = whole_number("lanes", proposal.lanes, 1, min(self.blocks, MAX_LANES))
        # The limit comes from logarithms, which may differ between machines, so it travels.
        if proposal.epsilon and proposal.max_uses > 2 * overrun_limit(
            model, self.code.bits, proposal.epsilon
        ):
            raise ValueError("blocks would be allowed to run far past their expected length")
        memory = self.lanes * lane_memory(self.code)
        if memory > TREE_MEMORY:
            advice = "use fewer lanes" if self.lanes > 1 else "this channel's capacity is too low for it"
            raise ValueError(
                f"the trees would take about {size(memory)} of memory, over the limit of "
                f"{size(TREE_MEMORY)}: {advice}"
            )

    def span(self, block: int) -> Span:
        """Where a block lies in the payload."""
        first_bit = block * self.code.bits
        return Span.of(first_bit, min(self.code.bits, self.total_bits - first_bit))

    def scramble(self, block: int, bits: int, value: int) -> int:
        """A block's value to its message, or back."""
        return value ^ pad(self.code.seed, block, bits)
