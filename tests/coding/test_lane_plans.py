"""Plans of lanes in both versions of the coding: their rounds, their mirrors and their planners."""

import random
import re
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from common.channel import Channel
from common.coding.choices import Choices
from common.coding.lanes import LanePlan, link_code
from common.coding.payload import MIN_TRAILER, InMemory
from common.coding.planner import make_plan, own_link_plan
from common.scheme._kernel import Posterior, pad
from common.scheme.code import overrun_limit
from common.scheme.coders import model_of
from common.scheme.rate import Rate
from common.scheme.runs import Runs
from tests.coding import wire

BSC = Channel.parse("bsc:0.1")
CLEAN = ["bsc:0", "typewriter:5", "qsc:256:0", "bsc:1e-9", "bsc:1e-5", "awgn:10:8", "bec:1e-4"]
NOISY = ["bsc:0.1", "z:0.3", "qsc:4:0.1"]
CHANNELS = {spec: Channel.parse(spec) for spec in CLEAN + NOISY}
both_versions = pytest.mark.parametrize("version", [1, 2])


def small_plan(version, channel=BSC, lanes=5):
    """Its 17 blocks leave the lanes with unequal work, and the last of them is short."""
    model = model_of(channel)
    return LanePlan(
        link_code(model, 99, 7, overrun_limit(model, 99, 1e-9), 1e-9), 200, lanes, version=version
    )


def services_plan(channel, payload_bytes, version=2, **choices):
    model = model_of(channel)
    return make_plan(Choices(seed=1, **choices), model, channel.capacity, payload_bytes, 0, version)


def send(plan, channel=BSC):
    """Run a sender to its end over `channel`, and keep each round's inputs and outputs."""
    payload = random.Random(plan.seed).randbytes(plan.payload_bytes)
    sender, noise = plan.sender(InMemory(bytearray(payload))), plan.noise(channel, plan.seed, 0)
    x, y = [], []
    while not sender.done:
        x.append(sender.send())
        y.append(noise(x[-1]))
        sender.feedback(y[-1])
    return SimpleNamespace(payload=payload, sender=sender, x=x, y=y, outputs=b"".join(y))


def cross(plan, channel):
    """Check that the payload arrives, and return the number of symbols sent."""
    sent, store = send(plan, channel), InMemory(bytearray())
    mirror = plan.mirror(store)
    mirror.absorb(sent.outputs)
    assert mirror.done
    assert store.content == sent.payload
    return len(sent.outputs)


@both_versions
def test_every_symbol_is_a_use_or_is_counted_as_padding(version):
    plan = small_plan(version)
    sent, mirror = send(plan), plan.mirror()
    mirror.absorb(sent.outputs + bytes(3 * plan.lanes))
    assert mirror.state() == sent.sender.state()
    for progress in (mirror.progress(), sent.sender.progress()):
        assert progress.uses + progress.padding_uses == len(sent.outputs)
        assert progress.round_trips == len(sent.y)
        assert (progress.padding_uses > 0) == (version == 1)
    widths = [len(x) for x in sent.x]
    assert widths == sorted(widths, reverse=True)
    assert (widths[0], widths[-1]) == (5, 5 if version == 1 else 1)


@both_versions
def test_a_mirror_knows_what_the_round_still_lacks(version):
    plan = small_plan(version)
    mirror, step = plan.mirror(), plan.flow.step
    for outputs in send(plan).y:
        for start in range(0, len(outputs), step):
            assert mirror.expected == len(outputs) - start
            mirror.absorb(outputs[start : start + step])
    assert mirror.done
    mirror.absorb(bytes(step))
    assert mirror.expected == 0


class Grids:
    """This observer keeps the rounds that it is shown."""

    def __init__(self):
        self.x, self.y, self.ended, self.first_lane = b"", b"", [], []

    def lanes_began(self, code, total_bits, lanes, phase):
        self.lanes = lanes

    def used(self, block, use, x, y, before, after):
        self.first_lane.append((x, y))
        return use + 1

    def lanes_ran(self, inputs, outputs, rounds_before, ended):
        assert len(self.x) == len(self.y) == rounds_before * self.lanes
        self.x, self.y, self.ended = self.x + inputs, self.y + outputs, self.ended + ended


@pytest.mark.parametrize("longest", [1, 7, 300, 10**6])
def test_a_mirror_takes_pieces_of_any_size_and_shows_whole_rounds(longest):
    plan, store, seen, chance = small_plan(2), InMemory(bytearray()), Grids(), random.Random(longest)
    sent, mirror, start = send(plan), plan.mirror(store, seen), 0
    inputs = b"".join(sent.x)
    while start < len(inputs):
        piece = slice(start, start := start + chance.randint(0, longest))
        with pytest.raises(ValueError, match="symbol"):
            mirror.absorb(b"\2", b"\0")
        mirror.absorb(sent.outputs[piece], inputs[piece])
    assert store.content == sent.payload
    assert mirror.state() == sent.sender.state()
    pairs = list(zip(inputs, sent.outputs, strict=True))
    assert mirror.transitions().tolist() == [[pairs.count((x, y)) for y in (0, 1)] for x in (0, 1)]

    last_round = {block % 5: rounds for block, rounds, _ in sorted(seen.ended)}
    shown = list(zip(seen.x, seen.y, strict=True))
    assert len(shown) == 5 * len(sent.y)
    assert [pair for at, pair in enumerate(shown) if at // 5 < last_round[at % 5]] == pairs
    assert seen.first_lane == shown[::5][: last_round[0]]


@pytest.mark.parametrize("spec", ["bsc:0.1", "bsc:0", "typewriter:5", "z:0.3"])
def test_garbage_ends_a_mirror_or_stops_it(spec):
    plan = small_plan(2, CHANNELS[spec])
    symbols = range(plan.packing.outputs.size)
    for garbage in (bytes(10**5), bytes(random.Random(0).choices(symbols, k=10**5))):
        mirror = plan.mirror(InMemory(bytearray()))
        mirror.absorb(garbage)
        state = mirror.state()
        assert state.done != bool(state.failure)
        mirror.absorb(garbage)
        assert mirror.state() == state


@pytest.mark.parametrize("spec", ["bsc:0.1", "typewriter:5"])
def test_a_receiver_written_from_the_manual_decodes_unpadded_lanes(spec):
    """Of the product it uses only the pads, and the tree of a single block."""
    plan = small_plan(2, CHANNELS[spec])
    sent, total_bits = send(plan, CHANNELS[spec]), 8 * plan.payload_bytes
    sizes = [min(99, total_bits - first) for first in range(0, total_bits, 99)]

    def begin(block):
        code = link_code(plan.code.model, sizes[block], plan.seed, plan.code.max_uses, 1e-9)
        return block, Posterior(code, number=block)

    working, stream, values = {lane: begin(lane) for lane in range(5)}, iter(sent.outputs), {}
    while working:
        for lane, (block, tree) in list(working.items()):
            tree.shift()
            tree.update(next(stream))
            if tree.finished:
                runs = Runs(tree.runs(), tree.origin())
                values[block] = runs.first_message(runs.likeliest) ^ pad(plan.seed, block, sizes[block])
                if block + 5 < len(sizes):
                    working[lane] = begin(block + 5)
                else:
                    del working[lane]
    assert next(stream, None) is None
    bits = "".join(f"{values[block]:0{size}b}" for block, size in enumerate(sizes))
    assert int(bits, 2).to_bytes(plan.payload_bytes) == sent.payload


@both_versions
def test_a_remainder_keeps_the_version(version):
    def too_large(_):
        raise ValueError

    rest = small_plan(version).remainder(30, too_large)
    assert (rest.version, rest.lanes) == (version, 3)


@pytest.mark.slow
def test_20_kb_crosses_in_10_000_round_trips_at_99_percent_of_capacity():
    crossings = [wire.cross(BSC, 20_000, seed, version=2) for seed in range(3)]
    assert max(each.round_trips for each in crossings) <= 10_000
    assert np.mean([each.rate for each in crossings]) >= 0.99 * BSC.capacity


@pytest.mark.parametrize("spec", ["bsc:0", "bsc:0.1", "bsc:0.45", "z:0.9", "qsc:16:0.8", "qsc:256:0.5"])
@pytest.mark.parametrize("size", [2_000, 10**5, 10**7, 10**10])
def test_many_lanes_keep_blocks_efficient_and_trees_small(spec, size):
    channel = Channel.parse(spec)
    plan = own_link_plan(channel, False, 1, size, 2)
    assert plan.code.bits / plan.code.expected_uses > 0.99 * channel.capacity
    assert plan.memory < 50 * 2**20


@both_versions
def test_1000_bytes_cross_a_clean_channel_at_90_percent_of_capacity(version):
    channel = CHANNELS["bsc:0"]
    assert wire.cross(channel, 1000, version=version).rate >= 0.9
    assert 8 * 1000 / cross(services_plan(channel, 1000 + MIN_TRAILER), channel) >= 0.9


@pytest.mark.slow
@both_versions
@pytest.mark.parametrize("spec", CHANNELS)
def test_every_size_has_a_plan(spec, version):
    channel = CHANNELS[spec]
    for size in [*range(40), *range(40, 40_000, 997)][:: 8 if spec == "qsc:256:0" else 1]:
        payload_bytes = size + MIN_TRAILER
        own = own_link_plan(channel, False, 1, payload_bytes, version)
        for plan in (own, services_plan(channel, payload_bytes, version)):
            assert (plan.version, plan.payload_bytes) == (version, payload_bytes)


@pytest.mark.slow
@both_versions
@pytest.mark.parametrize("spec", CHANNELS)
@settings(derandomize=True, deadline=None, database=None, max_examples=5)
@example(size=0, seed=0)
@given(size=st.integers(0, 64) | st.integers(0, 600), seed=st.integers(0, 2**64 - 1))
def test_the_public_coders_carry_any_size_over_any_channel(spec, version, size, seed):
    wire.cross(CHANNELS[spec], size, seed, version=version)


@pytest.mark.parametrize(
    ("spec", "payload_bytes", "shapes"),
    [
        ("bsc:0", 38, [(1, 304), (1, 304)]),
        ("bsc:0", 1024, [(512, 16), (2, 4096)]),
        ("bsc:0", 1033, [(3, 2755), (3, 2755)]),
        ("bsc:0.1", 20_033, [(1, 32_053), (40, 4007)]),
        ("bsc:0.1", 10**6, [(16, 31_250), (543, 14_733)]),
        ("typewriter:5", 10**5, [(256, 3125), (66, 12_122)]),
    ],
)
def test_plans_for_a_link_of_ones_own_never_change(spec, payload_bytes, shapes):
    """Outputs that users have recorded decode only with the same lanes and blocks."""
    plans = (own_link_plan(CHANNELS[spec], False, 1, payload_bytes, version) for version in (1, 2))
    assert [(plan.lanes, plan.code.bits) for plan in plans] == shapes


def test_a_plan_of_fixed_length_warns_and_names_a_rate_that_does():
    def fixed(rate):
        return services_plan(BSC, 2_000, block_length=2000, rate=rate)

    warning = fixed(Rate(0.98, of_capacity=True)).warning
    advised = fixed(Rate(float(re.search(r"--rate (\S+) or less", warning)[1]), of_capacity=False))
    assert advised.warning is None
    assert advised.code.bits > 0.8 * 2000 * BSC.capacity
    cross(advised, BSC)
    assert services_plan(BSC, 2_000).warning is None
