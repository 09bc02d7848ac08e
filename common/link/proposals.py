"""Plans travel as proposals. Outside common/coding, only this module knows the concrete plans."""

from common.coding.interfaces import Alphabets, Plan
from common.coding.lanes import LanePlan, link_code
from common.coding.payload import MAX_PAYLOAD, MIN_TRAILER
from common.coding.ranges import Ranges
from common.coding.sparse.plan import SparsePlan
from common.link.frames import Offer, Proposal, ProtocolError, Sparse
from common.scheme.code import overrun_limit, whole_number
from common.scheme.model import Model


def proposal_of(plan: Plan) -> Proposal | Sparse:
    if isinstance(plan, SparsePlan):
        terms = plan.terms
        return Sparse(plan.seed, plan.payload_bytes, terms.segment_bytes, terms.ask_above, plan.version)
    assert isinstance(plan, LanePlan)
    code = plan.code
    return Proposal(
        plan.seed, plan.payload_bytes, code.bits, plan.lanes, code.max_uses, code.epsilon, plan.version
    )


def plan_of(frame: Proposal | Sparse, announced: Model | Alphabets) -> Plan:
    """Raise ValueError if the proposal passes a limit."""
    payload_bytes = whole_number("the payload", frame.payload_bytes, MIN_TRAILER, MAX_PAYLOAD)
    version = 1 if frame.coding_version is None else frame.coding_version
    if isinstance(frame, Sparse):
        return SparsePlan(announced, frame.seed, payload_bytes, frame.segment_bytes, frame.ask_above, version)
    if isinstance(announced, Alphabets):
        raise ValueError("an unknown channel takes sparse feedback")
    code = link_code(announced, frame.block_bits, frame.seed, frame.max_uses, frame.epsilon)
    # The limit comes from logarithms, which may differ between machines, so it travels.
    if frame.epsilon and frame.max_uses > 2 * overrun_limit(announced, code.bits, frame.epsilon):
        raise ValueError("blocks would be allowed to run far past their expected length")
    return LanePlan(code, payload_bytes, frame.lanes, version=version)


def ranges_of(offer: Offer, payload_bytes: int) -> Ranges:
    try:
        return Ranges.unpack(offer.ranges, payload_bytes)
    except ValueError as error:
        raise ProtocolError(f"sent a bad offer: {error}") from None
