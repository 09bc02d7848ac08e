"""Chooses the block size and the lanes. Long blocks come nearer capacity, and take more round trips."""

import math
import secrets
from dataclasses import dataclass

from common.coding.plan import MAX_LANES, Plan, lane_memory, link_code
from common.link.frames import Proposal
from common.scheme.code import DEFAULT_EPSILON, Code, overrun_limit
from common.scheme.model import Model
from common.scheme.rate import Rate

FAST_LINK = 1e-3
"""Round trips shorter than this count as equal, so that a local run's plan does not depend on chance."""

_SIZES = [2**power for power in range(7, 17)]  # bits in a block
_USUAL = 4096
_GOOD_EFFICIENCY = 0.995
_FAST_ROUND_TRIP = 1.5e-4
_SECONDS_PER_CUT = 1e-7
_PATIENCE = 16.0  # seconds that a user would rather wait than lose efficiency
_FAST_LANES = 1024
_MEMORY = 120 * 2**20  # under half of the limit, since a tree's size is only an estimate


@dataclass(frozen=True)
class Coding:
    """The user's choices. Whatever is None is left to the planner."""

    seed: int | None = None
    lanes: int | None = None
    block_bits: int | None = None
    epsilon: float | None = None
    block_length: int | None = None
    rate: Rate | None = None


def make_plan(coding: Coding, model: Model, capacity: float, payload_bytes: int, round_trip: float) -> Plan:
    """The longest blocks that are quick enough, or nearly as quick as any. May raise ValueError."""
    if round_trip < FAST_LINK:
        round_trip = _FAST_ROUND_TRIP
    total_bits = 8 * payload_bytes
    options = []
    for code in _codes(coding, model, capacity, total_bits):
        blocks = -(-total_bits // code.bits)
        lanes = min(coding.lanes, blocks) if coding.lanes else _lanes(code, blocks, round_trip)
        options.append((_seconds(code, blocks, lanes, round_trip), code, lanes))
    options = [option for option in options if option[2] * lane_memory(option[1]) <= 2 * _MEMORY] or options
    acceptable = max(_PATIENCE, 1.25 * min(seconds for seconds, _, _ in options))
    code, lanes = next((code, lanes) for seconds, code, lanes in options if seconds <= acceptable)
    return Plan(model, Proposal(code.seed, payload_bytes, code.bits, lanes, code.max_uses, code.epsilon))


def _codes(coding: Coding, model: Model, capacity: float, total_bits: int) -> list[Code]:
    seed = secrets.randbits(53) if coding.seed is None else coding.seed  # any JSON reader holds 53 bits
    if coding.block_length and coding.rate:
        bits = coding.rate.block_bits(coding.block_length, capacity)
        return [link_code(model, bits, seed, coding.block_length, None)]
    epsilon = coding.epsilon or DEFAULT_EPSILON

    def code(bits: int) -> Code:
        return link_code(model, bits, seed, overrun_limit(model, bits, epsilon), epsilon)

    if coding.block_bits:
        return [code(coding.block_bits)]
    sizes = []
    for bits in _SIZES:  # on a large alphabet a block's ending costs more bits, so blocks must be longer
        sizes.append(bits)
        if bits >= _USUAL and bits / code(bits).expected_uses >= _GOOD_EFFICIENCY * model.information:
            break
    return [code(min(bits, total_bits)) for bits in reversed(sizes)]


def _lanes(code: Code, blocks: int, round_trip: float) -> int:
    """Enough to keep the processors busy during a round trip, with equal numbers of blocks."""
    wanted = max(_FAST_LANES, int(round_trip / _SECONDS_PER_CUT / 2))
    most = max(1, min(wanted, MAX_LANES, _MEMORY // lane_memory(code)))
    waves = math.ceil(blocks / most - 0.01) or 1  # the trailer's few blocks are not worth another wave
    return min(-(-blocks // waves), MAX_LANES)


def _seconds(code: Code, blocks: int, lanes: int, round_trip: float) -> float:
    rounds = -(-blocks // lanes) * code.expected_uses
    if code.epsilon:  # the slowest lane ends the transfer; this takes the dispersion as one bit squared
        rounds += math.sqrt(2 * math.log(lanes) * rounds) / code.model.information
    return rounds * round_trip + blocks * code.expected_uses * code.model.regions * _SECONDS_PER_CUT
