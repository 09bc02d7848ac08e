"""The choice of a plan. Coming nearer to capacity takes more round trips, so the link's speed decides."""

import secrets

from common.channel import Channel
from common.coding import lane_planner
from common.coding.choices import Choices
from common.coding.interfaces import Alphabets, Plan
from common.coding.message import plan_message
from common.coding.sparse.plan import bursts_over
from common.coding.sparse.planner import plan_sparse
from common.coding.sparse.version2.course import is_too_faint
from common.scheme.coders import model_of
from common.scheme.model import Model


def make_plan(
    choices: Choices,
    announced: Model | Alphabets,
    capacity: float,
    payload_bytes: int,
    round_trip: float,
    version: int = 1,
) -> Plan:
    """Plan a transfer through the emulator, or raise ValueError if the choices do not suit its channel."""
    seed = secrets.randbits(53) if choices.seed is None else choices.seed  # any JSON reader holds 53 bits
    if isinstance(announced, Model) and choices.message is not None:
        return plan_message(choices, announced, capacity, seed, payload_bytes)
    if isinstance(announced, Model) and not choices.sparse:
        return lane_planner.plan_lanes(choices, announced, capacity, seed, payload_bytes, round_trip, version)
    if options := choices.for_lanes():
        raise ValueError(f"the emulator's channel is unknown, which takes sparse feedback: drop {options[0]}")
    if version == 2 and isinstance(announced, Model) and is_too_faint(bursts_over(announced)):
        version = 1  # its reports take no memory, however many uses they need
    return plan_sparse(announced, seed, payload_bytes, round_trip, version)


def own_link_plan(
    known: Channel | Alphabets, sparse: bool, seed: int, payload_bytes: int, version: int = 1
) -> Plan:
    """Plan for `DataEncoder` and `DataDecoder`.

    They share only these arguments, so the same arguments must give the same plan on any machine.
    """
    if isinstance(known, Alphabets):
        return plan_sparse(known, seed, payload_bytes, 0, version)
    if sparse:
        return plan_sparse(model_of(known), seed, payload_bytes, 0, version)
    return lane_planner.plan_own_link(known, seed, payload_bytes, version)
