"""Conversion between plans and the frames that propose them.

Outside common/coding, only this module knows the concrete plans.
"""

from common.coding.interfaces import Alphabets, Plan
from common.coding.lanes import LanePlan, link_code
from common.coding.message import MessagePlan
from common.coding.payload import MAX_PAYLOAD, MIN_TRAILER
from common.coding.ranges import Ranges
from common.coding.sparse.plan import SparsePlan
from common.link.frames import Message, Offer, Proposal, ProtocolError, Sparse
from common.scheme.code import Code, overrun_limit, whole_number
from common.scheme.model import Model

NO_MODEL = (
    "a single message needs a model of the channel, and the emulator announces none: "
    "start it without --unknown, or give it --assume with --through"
)


def proposal_of(plan: Plan, message: bytes | None = None) -> Proposal | Sparse | Message:
    """Return the frame that proposes a plan. Only the transmitter adds the `message`, for the emulator."""
    if isinstance(plan, SparsePlan):
        terms = plan.terms
        return Sparse(plan.seed, plan.payload_bytes, terms.segment_bytes, terms.ask_above, plan.version)
    assert isinstance(plan, LanePlan | MessagePlan)
    code = plan.code
    if isinstance(plan, MessagePlan):
        return Message(plan.seed, plan.payload_bytes, code.max_uses, code.epsilon, code.scheme, message)
    return Proposal(
        plan.seed, plan.payload_bytes, code.bits, plan.lanes, code.max_uses, code.epsilon, plan.version
    )


def plan_of(frame: Proposal | Sparse | Message, announced: Model | Alphabets) -> Plan:
    """Return the plan that a frame proposes, or raise ValueError if it passes a limit."""
    if isinstance(frame, Message):
        if isinstance(announced, Alphabets):
            raise ValueError(NO_MODEL)
        plan = MessagePlan(
            announced, frame.payload_bytes, frame.seed, frame.max_uses, frame.epsilon, frame.scheme
        )
        _check_overrun(plan.code)
        return plan
    payload_bytes = whole_number("the payload", frame.payload_bytes, MIN_TRAILER, MAX_PAYLOAD)
    version = 1 if frame.coding_version is None else frame.coding_version
    if isinstance(frame, Sparse):
        return SparsePlan(announced, frame.seed, payload_bytes, frame.segment_bytes, frame.ask_above, version)
    if isinstance(announced, Alphabets):
        raise ValueError("an unknown channel takes sparse feedback")
    code = link_code(announced, frame.block_bits, frame.seed, frame.max_uses, frame.epsilon)
    _check_overrun(code)
    return LanePlan(code, payload_bytes, frame.lanes, version=version)


def _check_overrun(code: Code) -> None:
    # The limit comes from logarithms, which may differ between machines, so the proposal carries it.
    if code.epsilon and code.max_uses > 2 * overrun_limit(code.model, code.bits, code.epsilon, code.scheme):
        raise ValueError("blocks would be allowed to run far past their expected length")


def ranges_of(offer: Offer, payload_bytes: int) -> Ranges:
    """Return the ranges that an offer names, or raise ProtocolError."""
    try:
        return Ranges.unpack(offer.ranges, payload_bytes)
    except ValueError as error:
        raise ProtocolError(f"sent a bad offer: {error}") from None
