"""Chooses a plan. Whatever comes nearer capacity takes more round trips, so the link's speed decides."""

import math
import secrets
from dataclasses import dataclass
from functools import partial

from common.channel import Channel
from common.coding.lanes import MAX_LANES, LanePlan, lane_memory, link_code
from common.coding.seam import Plan
from common.coding.sparse.plan import MAX_OUTPUTS, Alphabets, SparsePlan, bursts_over, segment_for
from common.scheme.code import DEFAULT_EPSILON, Code, overrun_limit
from common.scheme.coders import model_of
from common.scheme.model import Model
from common.scheme.rate import Rate

FAST_LINK = 1e-3
"""Round trips shorter than this count as equal, so that a local run's plan does not depend on chance."""


@dataclass(frozen=True)
class Choices:
    """The user's. Whatever is None is left to the planner."""

    seed: int | None = None
    sparse: bool = False
    lanes: int | None = None
    block_bits: int | None = None
    epsilon: float | None = None
    block_length: int | None = None
    rate: Rate | None = None

    def for_lanes(self) -> list[str]:
        """The options that were given, and that mean nothing with sparse feedback."""
        given = (name for name, value in vars(self).items() if value is not None)
        return [f"--{name.replace('_', '-')}" for name in given if name not in ("seed", "sparse")]


def make_plan(
    choices: Choices, told: Model | Alphabets, capacity: float, payload_bytes: int, round_trip: float
) -> Plan:
    """For a transfer through the emulator. May raise ValueError."""
    seed = secrets.randbits(53) if choices.seed is None else choices.seed  # any JSON reader holds 53 bits
    if isinstance(told, Model) and not choices.sparse:
        return _plan_lanes(choices, told, capacity, seed, payload_bytes, round_trip)
    if options := choices.for_lanes():
        raise ValueError(f"the emulator's channel is unknown, which takes sparse feedback: drop {options[0]}")
    return _plan_sparse(told, seed, payload_bytes, round_trip)


def own_link_plan(told: Channel | Alphabets, sparse: bool, seed: int, payload_bytes: int) -> Plan:
    """For ends that share no more than these arguments, and so must come to the same plan on any machine."""
    if isinstance(told, Alphabets):
        return _plan_sparse(told, seed, payload_bytes, 0)
    if sparse:
        return _plan_sparse(model_of(told), seed, payload_bytes, 0)
    return _plan_busy_lanes(told, seed, payload_bytes)


# ---- Sparse feedback

_ASK_ABOVE = 400  # bits: about what a report wastes
_SLOW_REPORT, _REPORT_BITS = (
    0.25,
    30,
)  # seconds; and a report's round trips, times I(X;Y)
_BLIND_SHARE = 0.005  # of a segment: what is worth wasting to save a slow report
_QUICK_OUTPUTS = 8 * 2**20
_GOOD_SEGMENT = 2 * 2**20  # long enough for its last reports to cost next to nothing


def _plan_sparse(told: Model | Alphabets, seed: int, payload_bytes: int, round_trip: float) -> SparsePlan:
    """Each segment costs a hundred round trips. But one is unwound while the next arrives, and only whole
    ones survive a broken transfer. So a quick link gets several, and a slow link as few as it can.
    """
    most, slow = 2 * _GOOD_SEGMENT, False
    if isinstance(told, Model):
        slow = round_trip >= FAST_LINK and round_trip * _REPORT_BITS / told.information > _SLOW_REPORT
        most = max(segment_for(bursts_over(told), MAX_OUTPUTS if slow else _QUICK_OUTPUTS), 1)
    segments = max(-(-payload_bytes // most), min(payload_bytes // _GOOD_SEGMENT, 2 if slow else 4))
    segments += segments in (3, 5)  # of those, a transfer that broke at 70% might keep under two fifths
    segment_bytes = -(-payload_bytes // segments)
    ask_above = max(_ASK_ABOVE, int(slow * _BLIND_SHARE * 8 * segment_bytes))
    return SparsePlan(told, seed, payload_bytes, segment_bytes, ask_above)


# ---- Lanes

_SIZES = [2**power for power in range(7, 17)]  # bits in a block
_USUAL = 4096
_GOOD_EFFICIENCY = 0.995
_FAST_ROUND_TRIP = 1.5e-4
_SECONDS_PER_CUT = 1e-7
_PATIENCE = 16.0  # seconds that a user would rather wait than lose efficiency
_FAST_LANES = 1024
_MEMORY = 120 * 2**20  # under half of the limit, since a tree's size is only an estimate
_PADDING = 0.005
_LONG_BLOCK = 2**15


def _plan_lanes(
    choices: Choices, model: Model, capacity: float, seed: int, payload_bytes: int, round_trip: float
) -> LanePlan:
    """The longest blocks that are quick enough, or nearly as quick as any."""
    if round_trip < FAST_LINK:
        round_trip = _FAST_ROUND_TRIP
    total_bits = 8 * payload_bytes
    options = []
    for code in _codes(choices, model, capacity, seed, total_bits):
        blocks = -(-total_bits // code.bits)
        lanes = min(choices.lanes, blocks) if choices.lanes else _lanes(code, blocks, round_trip)
        options.append((_seconds(code, blocks, lanes, round_trip), code, lanes))
    options = [option for option in options if option[2] * lane_memory(option[1]) <= 2 * _MEMORY] or options
    acceptable = max(_PATIENCE, 1.25 * min(seconds for seconds, _, _ in options))
    code, lanes = next((code, lanes) for seconds, code, lanes in options if seconds <= acceptable)
    return LanePlan(code, payload_bytes, lanes)


def _codes(choices: Choices, model: Model, capacity: float, seed: int, total_bits: int) -> list[Code]:
    if choices.block_length and choices.rate:
        bits = choices.rate.block_bits(choices.block_length, capacity)
        return [link_code(model, bits, seed, choices.block_length, None)]
    code = partial(_code, model, seed=seed, epsilon=choices.epsilon or DEFAULT_EPSILON)
    if choices.block_bits:
        return [code(choices.block_bits)]
    sizes = []
    for bits in _SIZES:  # on a large alphabet a block's ending costs more bits, so blocks must be longer
        sizes.append(bits)
        if bits >= _USUAL and bits / code(bits).expected_uses >= _GOOD_EFFICIENCY * model.information:
            break
    return [code(min(bits, total_bits)) for bits in reversed(sizes)]


def _code(model: Model, bits: int, seed: int, epsilon: float) -> Code:
    return link_code(model, bits, seed, overrun_limit(model, bits, epsilon), epsilon)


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


def _plan_busy_lanes(channel: Channel, seed: int, payload_bytes: int) -> LanePlan:
    """Where an idle lane's padding is a real use: as many lanes as keep it under half a percent of the uses.

    Each lane gets an equal share. The slowest of 2^d then ends about √(1.4 d) deviations after the mean.
    """
    model, total_bits, lanes = model_of(channel), 8 * payload_bytes, 1
    variance = channel.dispersion / channel.information  # of the bits' worth of uses that a bit takes
    while 2 * lanes <= min(_FAST_LANES, _FAST_LANES * channel.information / model.regions):
        if math.sqrt(1.4 * lanes.bit_length() * variance * 2 * lanes / total_bits) > _PADDING:
            break
        lanes *= 2
    blocks = lanes * -(-total_bits // (lanes * _LONG_BLOCK))
    return LanePlan(_code(model, -(-total_bits // blocks), seed, DEFAULT_EPSILON), payload_bytes, lanes)
