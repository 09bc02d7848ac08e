"""Choice of block size and lane count. Long blocks are closer to capacity, but take more round trips."""

import math
from functools import partial

from common.channel import Channel
from common.coding.choices import FAST_LINK, MAX_LANES, Choices
from common.coding.lanes import LanePlan, lane_memory, link_code
from common.scheme.code import DEFAULT_EPSILON, Code, overrun_limit
from common.scheme.coders import model_of
from common.scheme.model import Model

_SIZES = [2**power for power in range(7, 17)]  # bits in a block
_USUAL = 4096
_GOOD_EFFICIENCY = 0.995
_FAST_ROUND_TRIP = 1.5e-4
_SECONDS_PER_CUT = 1e-7
_TOLERABLE_SECONDS = 16.0  # up to this duration, efficiency is preferred to speed
_FAST_LANES = 1024
_MEMORY = 120 * 2**20  # under half of the limit, since a tree's size is only an estimate
_PADDING = 0.005
_LONG_BLOCK = 2**15


def plan_lanes(
    choices: Choices,
    model: Model,
    capacity: float,
    seed: int,
    payload_bytes: int,
    round_trip: float,
    version: int,
) -> LanePlan:
    """Choose the longest blocks whose estimated time is tolerable, or close to the shortest."""
    if round_trip < FAST_LINK:
        round_trip = _FAST_ROUND_TRIP
    total_bits = 8 * payload_bytes
    options = []
    for code in _codes(choices, model, capacity, seed, total_bits):
        blocks = -(-total_bits // code.bits)
        lanes = min(choices.lanes, blocks) if choices.lanes else _lanes(code, blocks, round_trip)
        options.append((_seconds(code, blocks, lanes, round_trip), code, lanes))
    options = [option for option in options if option[2] * lane_memory(option[1]) <= 2 * _MEMORY] or options
    acceptable = max(_TOLERABLE_SECONDS, 1.25 * min(seconds for seconds, _, _ in options))
    code, lanes = next((code, lanes) for seconds, code, lanes in options if seconds <= acceptable)
    return LanePlan(code, payload_bytes, lanes, version=version)


def _codes(choices: Choices, model: Model, capacity: float, seed: int, total_bits: int) -> list[Code]:
    """List the codes that the choices allow, with the longest blocks first."""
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
    """Return enough lanes to keep processors busy during a round trip, with equal numbers of blocks."""
    wanted = max(_FAST_LANES, int(round_trip / _SECONDS_PER_CUT / 2))
    most = max(1, min(wanted, MAX_LANES, _MEMORY // lane_memory(code)))
    waves = math.ceil(blocks / most - 0.01) or 1  # the trailer's few blocks are not worth another wave
    return min(-(-blocks // waves), MAX_LANES)


def _seconds(code: Code, blocks: int, lanes: int, round_trip: float) -> float:
    """Estimate how long the transfer would take."""
    rounds = -(-blocks // lanes) * code.expected_uses
    if code.epsilon:  # the slowest lane ends the transfer; this takes the dispersion as one bit squared
        rounds += math.sqrt(2 * math.log(lanes) * rounds) / code.model.information
    return rounds * round_trip + blocks * code.expected_uses * code.model.regions * _SECONDS_PER_CUT


def plan_own_link(channel: Channel, seed: int, payload_bytes: int, version: int) -> LanePlan:
    """Plan for a `DataEncoder`, giving each lane an equal share of the payload.

    The two ends plan independently and must agree. So the plan uses the `channel`'s rates, which are the same
    on every machine, and never the model's, which are not.
    """
    model = model_of(channel)
    total_bits = 8 * payload_bytes
    lanes = _efficient_lanes(channel, model.regions, total_bits)
    if version == 1:
        padded = _padded_lanes(channel, model.regions, total_bits)
        enough_blocks = _equal_share(total_bits, padded) * (padded - 1) < total_bits
        lanes = padded if enough_blocks else min(padded, lanes)
    code = _code(model, _equal_share(total_bits, lanes), seed, DEFAULT_EPSILON)
    return LanePlan(code, payload_bytes, lanes, version=version)


def _equal_share(total_bits: int, lanes: int) -> int:
    """Return the longest size of block, up to a limit, that gives all lanes the same number of blocks."""
    blocks = lanes * -(-total_bits // (lanes * _LONG_BLOCK))
    return -(-total_bits // blocks)


def _efficient_lanes(channel: Channel, regions: int, total_bits: int) -> int:
    """Return the most lanes whose blocks are long enough to be efficient, and whose trees fit in about 40 MB.

    Ending a block costs up to about 15 bits for each bit of an input's index, which is then about a third of
    a percent of the block. A tree's size is proportional to (regions − 1) / I(X;Y).
    """
    wanted = -(-total_bits // (_USUAL * (regions - 1).bit_length()))
    return max(1, min(wanted, int(_FAST_LANES * channel.information / (regions - 1))))


def _padded_lanes(channel: Channel, regions: int, total_bits: int) -> int:
    """Return the most lanes that keep version 1's padding under half a percent of the uses.

    The slowest of 2^d lanes ends about √(1.4 d) standard deviations after the mean.
    """
    lanes = 1
    variance = channel.dispersion / channel.information  # of I(X;Y) times the uses, per message bit
    while 2 * lanes <= min(_FAST_LANES, _FAST_LANES * channel.information / regions):
        if math.sqrt(1.4 * lanes.bit_length() * variance * 2 * lanes / total_bits) > _PADDING:
            break
        lanes *= 2
    return lanes
