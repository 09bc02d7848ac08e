"""Whole transfers between the three service objects, when nothing is broken."""

import hashlib
from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

from common.channel import Channel
from common.coding.choices import Choices
from common.coding.payload import trailer
from common.coding.planner import make_plan
from common.link.events import Notice, Result
from common.link.frames import Outputs
from common.scheme._kernel import pad
from common.scheme.coders import model_of
from common.scheme.rate import Rate
from common.scheme.trials import Experiment
from shiftmatch import Decoder

KIB = 1024
RANDOM_5_BY_7 = Channel(np.random.default_rng(57).dirichlet(np.full(7, 0.5), 5))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channel", "size", "share"),
    [
        ("bsc:0.1", 64 * KIB, 0.99),
        *(
            (channel, 16 * KIB, 0.975)
            for channel in ("bec:0.3", "z:0.5", "qsc:4:0.1", "typewriter:5", "bsc:0", RANDOM_5_BY_7)
        ),
    ],
)
def test_a_file_crosses_near_capacity(make_world, channel, size, share):
    world = make_world(channel)
    path = world.file(size)
    sent, received = world.carry(path)
    [finished] = world.log.of("finished")

    assert world.stored() == {path.name: path.read_bytes()}
    assert share <= sent.efficiency < 1.01
    assert sent.sha256 == received.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert sent.state_digest == received.state_digest == finished["state_digest"]
    assert sent.channel_uses == received.channel_uses == finished["channel_uses"]

    counts = np.array(finished["transitions"])
    expected = counts.sum(axis=1, keepdims=True) * world.overview.channel.matrix
    assert counts.sum() == sent.channel_uses
    assert not counts[expected == 0].any()
    chi_squared = ((counts - expected)[expected > 0] ** 2 / expected[expected > 0]).sum()
    assert chi_squared < stats.chi2.isf(1e-4, np.count_nonzero(expected))
    assert not world.log.of("warning")


@pytest.mark.slow
def test_a_large_alphabet_gets_blocks_long_enough_for_its_costlier_ending():
    channel = Channel.parse("qsc:32:0.2")
    bits = make_plan(Choices(), model_of(channel), channel.capacity, 2**20, round_trip=0).code.bits
    tally = Experiment(channel, bits).run(0, 100)
    assert 100 * bits / tally.uses / channel.capacity > 0.993


@pytest.mark.slow
@pytest.mark.parametrize("channel", ["bsc:1e-9", "z:0.99", "qsc:256:0.1", "bsc:0.45"])
def test_extreme_channels_deliver(make_world, channel):
    world = make_world(channel)
    path = world.file(20)
    sent, _ = world.carry(path, block_bits=128 if channel in ("z:0.99", "bsc:0.45") else None)
    assert sent.verified
    assert world.stored() == {path.name: path.read_bytes()}


@pytest.mark.slow
@pytest.mark.parametrize(
    "coding",
    [
        {"block_bits": 1, "epsilon": 1e-9},
        {"block_bits": 7, "lanes": 3},
        {"block_bits": 63, "lanes": 1},
        {"block_bits": 129, "lanes": 60_000},
        {"block_bits": 2**24},
        {"epsilon": 1e-30},
        {"block_length": 301, "rate": Rate(0.11, False)},
    ],
)
@pytest.mark.parametrize("size", [0, 111])
def test_any_cut_into_blocks_and_lanes(world, coding, size):
    path = world.file(size)
    sent, received = world.carry(path, **coding)
    assert world.stored() == {path.name: path.read_bytes()}
    assert sent.bytes == received.bytes == size


@pytest.mark.slow
@pytest.mark.parametrize("byte", [b"\0", b"\xff"])
def test_a_constant_file_costs_what_a_random_one_does(make_world, byte):
    worlds = make_world(), make_world()
    uses = [
        w.carry(w.file(content))[0].channel_uses
        for w, content in zip(worlds, (byte * 16 * KIB, 16 * KIB), strict=True)
    ]
    assert uses[0] == pytest.approx(uses[1], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("share", "arrives"), [(0.9, True), (1.1, False)])
def test_fixed_length_works_below_capacity_only(world, share, arrives):
    path = world.file(8 * KIB)
    sent, received = world.carry(path, block_length=20_000, rate=Rate(share, True))
    assert sent.verified == received.verified == arrives
    assert sent.channel_uses == 20_000 * sent.blocks
    assert world.stored() == ({path.name: path.read_bytes()} if arrives else {})
    assert len(world.log.of("finished" if arrives else "failed")) == 1


def test_a_damaged_file_is_kept_only_under_a_name_that_says_so(world):
    path = world.file(4 * KIB)
    sent, received = world.carry(path, {"keep_damaged": True}, block_length=2000, rate=Rate(1.1, True))
    [(name, content)] = world.stored().items()
    assert name == sent.stored_as == received.stored_as == "file.bin.damaged"
    assert content != path.read_bytes()
    assert len(content) == 4 * KIB


@pytest.mark.slow
def test_the_same_seeds_give_the_same_transfer_whatever_the_timing(make_world):
    digests = []
    for work_time, seed in ((0, 1), (0.5, 1), (0, 2)):
        world = make_world()
        world.machine.work_time = work_time
        digests.append(world.carry(world.file(bytes(900)), seed=seed, block_bits=1000)[0].state_digest)
    assert digests[0] == digests[1] != digests[2]


def test_the_trace_lets_the_library_decode_the_payload(make_world):
    world = make_world("z:0.3", trace=True)
    path = world.file(50)
    sent, _ = world.carry(path, block_bits=100, lanes=3)
    blocks = defaultdict(list)
    for use in world.log.of("use"):
        blocks[use["block"]].append(use)

    payload = path.read_bytes() + trailer(b"file.bin", hashlib.sha256(path.read_bytes()))
    bits = f"{int.from_bytes(payload):0{8 * len(payload)}b}"
    assert sum(map(len, blocks.values())) == sent.channel_uses
    assert sorted(blocks) == list(range(sent.blocks))
    for block, uses in blocks.items():
        value = bits[100 * block : 100 * block + 100]
        decoder = Decoder(world.overview.channel, len(value), shifts=[use["u"] for use in uses])
        for i, use in enumerate(uses):
            assert use["i"] == i
            decoder.receive(use["y"])
        assert decoder.estimate()[0] ^ pad(sent.seed, block, len(value)) == int(value, 2)
    events = [record["event"] for record in world.log.records]
    assert "use" not in events[events.index("finished") :]


def test_the_receiver_is_sent_nothing_of_the_file_but_outputs(make_world):
    """Files of one length give the same frames, but for the outputs and what follows from them."""
    framing = []
    for content, name in ((b"a" * 100, "one"), (b"b" * 100, "two")):
        world = make_world()
        receiver = world.receiver()
        world.finish(world.transmitter(world.file(content, name), seed=5), receiver)
        kinds = {frame.kind for frame in receiver.down.frames()}
        assert kinds - {"invite", "ping"} == {
            "challenge",
            "proof",
            "announce",
            "proposal",
            "outputs",
            "capacity",
            "check",
        }
        framing.append([f for f in receiver.down.frames() if f.kind in ("announce", "proposal")])
    assert framing[0] == framing[1]


@pytest.mark.slow
def test_a_slow_link_gets_short_blocks_and_many_lanes(make_world):
    world = make_world(delay=0.02)
    sent, _ = world.carry(world.file(100 * KIB))
    assert sent.efficiency >= 0.9
    assert sent.seconds < 20  # on the simulation's clock, which counts round trips


@pytest.mark.slow
def test_a_healthy_transfer_never_times_out_however_slow(make_world):
    world = make_world(delay=12)
    sent, _ = world.carry(world.file(1), block_bits=16)
    assert sent.verified
    assert len(world.log.of("progress")) >= sent.seconds > 500


def test_a_slow_receiver_slows_the_transmitter(world):
    transmitter, receiver = world.transmitter(world.file(2 * KIB), block_bits=1024), world.receiver()
    world.run(1, lambda: world.log.of("started"))
    receiver.machine.frozen_until = 2
    world.run(1.5)
    sent = sum(isinstance(frame, Outputs) for frame in receiver.down.frames())
    assert sent - sum(frame.kind == "check" for frame in receiver.up.frames()) in range(
        2, receiver.end._reception.plan.flow.batches + 1
    )
    assert world.finish(transmitter, receiver)[0].verified


def test_transmitters_on_a_busy_link_take_turns(world):
    paths = [world.file(600, name) for name in "abc"]
    transmitters = []
    for path in paths:
        transmitters.append(world.transmitter(path, block_bits=64))
        world.run(1)
    for _ in paths:
        world.finish(world.receiver())
    assert [record["name"] for record in world.log.of("finished")] == ["a", "b", "c"]
    notices = [
        event.text for party in transmitters[:2] for event in party.events if isinstance(event, Notice)
    ]
    assert notices == ["waiting for a receiver on link 'default'", "waiting for its turn on link 'default'"]


@pytest.mark.slow
def test_links_run_side_by_side_and_keep_apart(world):
    paths = [world.file(500, f"file-{n}") for n in range(8)]
    receivers = [world.receiver(link=path.name) for path in paths]
    transmitters = [world.transmitter(path, link=path.name, block_bits=64) for path in paths]
    outcomes = world.finish(*receivers, *transmitters)
    assert all(isinstance(outcome, Result) for outcome in outcomes)
    assert [outcome.name for outcome in outcomes[:8]] == [path.name for path in paths]
    events = [record["event"] for record in world.log.records if record["event"] in ("started", "finished")]
    assert events == ["started"] * 8 + ["finished"] * 8
