"""Sparse feedback, learning and drift, between the three service objects."""

from collections import Counter
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pytest

from common.channel import Channel
from common.coding.choices import Choices
from common.coding.planner import make_plan
from common.link import capabilities
from common.link.events import Declined, Slow, Unusable
from common.link.frames import Decline, Outputs, Sparse, Symbols
from common.scheme.coders import model_of
from tests.coding.wire import RANDOM_5_BY_7
from tests.link.scenes import PROPOSAL, assert_dropped, rewriting
from tests.link.world import Impostor

KIB, MIB = 2**10, 2**20
SPARSE = Sparse(seed=1, payload_bytes=100, segment_bytes=100, ask_above=400)


@pytest.mark.parametrize("unknown", [False, True])
@pytest.mark.parametrize("channel", ["bsc:0.1", "bec:0.3", "qsc:17:0.1", RANDOM_5_BY_7])
def test_all_three_agree_on_a_transfer(make_world, channel, unknown):
    world = make_world(channel, unknown=unknown)
    path = world.file(100 * KIB)
    sent, received = world.carry(path, sparse=not unknown)
    [finished] = world.log.of("finished")
    assert world.stored() == {path.name: path.read_bytes()}
    for key in ("state_digest", "channel_uses", "round_trips", "sparse", "capacity", "efficiency", "blocks"):
        assert getattr(sent, key) == getattr(received, key) == finished[key], key
    assert sent.sparse
    assert sent.capacity == finished["mean_capacity"] == world.overview.channel.capacity
    assert sent.efficiency > (0.96 if unknown else 0.994)

    counts = np.array(finished["transitions"])
    assert counts.sum() == sent.channel_uses == world.overview.totals.channel_uses
    common = counts.sum(axis=1) > 5000
    observed = counts[common] / counts[common].sum(axis=1, keepdims=True)
    assert observed == pytest.approx(world.overview.channel.matrix[common], abs=0.02)
    assert not world.log.of("warning")


@pytest.mark.slow
@pytest.mark.parametrize(("size", "seconds", "share"), [(100 * KIB, 2.2, 0.992), (10 * MIB, 4.5, 0.999)])
def test_a_slow_link_takes_few_round_trips(make_world, size, seconds, share):
    world = make_world(delay=0.02)
    sent, _ = world.carry(world.file(size), sparse=True)
    assert sent.efficiency >= share
    assert 0.02 * sent.round_trips < sent.seconds < seconds  # on the simulation's clock


def test_a_file_is_never_cut_in_three_or_five():
    told = model_of(Channel.parse("bsc:0.1"))
    plans = (make_plan(Choices(sparse=True), told, 0.5, size * MIB, 0) for size in range(1, 30))
    assert {plan.description.blocks for plan in plans} == {1, 2, 4, 6, 7}


@pytest.mark.parametrize("version", [1, 2])
def test_the_sizes_of_frames_tell_the_receiver_nothing(make_world, version):
    """Whatever the file and the noise, frames are the same until a report has crossed the channel."""
    sizes = []
    for seed in (1, 2):
        world = make_world(seed=seed, trace=True)
        transmitter = world.transmitter(world.file(2 * KIB), seed=5, sparse=True)
        world.finish(transmitter, world.receiver(version=version))
        frames = [len(frame.x) for frame in transmitter.up.frames() if isinstance(frame, Symbols)]
        before_report = [use["phase"] for use in world.log.of("use")].index("report") // 8
        sizes.append([end for end in accumulate(frames) if end <= before_report])
    assert sizes[0] == sizes[1]
    assert len(sizes[0]) > 1


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("unknown", [False, True])
def test_the_trace_has_every_symbol(make_world, unknown, version):
    world = make_world("bec:0.2", trace=True, unknown=unknown)
    sent, _ = world.carry(world.file(300), receiver={"version": version}, sparse=True)
    uses, [finished] = world.log.of("use"), world.log.of("finished")
    pairs = Counter((use["x"], use["y"]) for use in uses)
    assert len(uses) == sent.channel_uses
    assert [[pairs[x, y] for y in range(3)] for x in range(2)] == finished["transitions"]
    phases = {"burst", "report", *["pilots"] * unknown, *["padding"] * (version == 1)}
    assert {use["phase"] for use in uses} == phases


@pytest.mark.slow
def test_progress_is_true_under_a_wrong_model(make_world):
    world = make_world("bsc:0.15", assume="bsc:0.1", delay=0.1)
    sent, _ = world.carry(world.file(MIB), sparse=True)
    shares = [record["efficiency"] for record in world.log.of("progress") if record["channel_uses"]]
    assert shares == pytest.approx([sent.efficiency] * len(shares), abs=0.01)
    assert sent.capacity == world.overview.channel.capacity
    assert sent.assumed_capacity == world.overview.announced.capacity
    assert len(world.log.of("warning")) == 1


@pytest.mark.slow
@pytest.mark.parametrize("sparse", [False, True])
def test_a_channel_may_drift_under_ends_that_do_not_learn(make_world, sparse):
    world = make_world("bsc:0.08", drift_to="bsc:0.12", drift_uses=1000)
    sent, received = world.carry(world.file(2 * KIB), sparse=sparse)
    assert sent.verified
    assert sent.capacity == received.capacity == world.log.of("finished")[0]["mean_capacity"]
    assert sent.capacity == pytest.approx(0.5321, abs=0.002)


@pytest.mark.parametrize(
    ("real", "assumed"), [("bsc:0.4", "bsc:0.01"), ("bsc:0.3", "z:0.1"), ("bsc:0.27", "bsc:0.1")]
)
def test_a_hopeless_model_ends_with_the_cause(make_world, real, assumed):
    world = make_world(real, assume=assumed)
    for outcome in world.carry(world.file(20_000), sparse=True):
        assert "far from the one assumed" in outcome.reason
    assert world.log.of("failed")[0]["channel_uses"] == world.overview.totals.channel_uses > 160_000
    assert len(world.log.of("warning")) == 1
    assert not world.stored()


@pytest.mark.parametrize("role", ["transmitter", "receiver"])
def test_one_changed_output_of_a_burst_is_a_disagreement(world, role):
    parties = {"transmitter": world.transmitter(world.file(900), sparse=True), "receiver": world.receiver()}
    parties[role].down.tamper = rewriting(
        Outputs, lambda frame: Outputs(bytes([frame.y[0] ^ (len(frame.y) > 800)]) + frame.y[1:])
    )
    for outcome in world.finish(*parties.values()):
        assert f"the {role}'s state digest" in outcome.reason
    assert not world.stored()


def test_options_for_lanes_are_refused_on_an_unknown_channel(make_world):
    world = make_world(unknown=True)
    [outcome] = world.finish(world.transmitter(world.file(1), block_bits=64))
    assert isinstance(outcome, Unusable)
    assert "--block-bits" in outcome.reason


@pytest.mark.slow
@pytest.mark.parametrize(("delay", "sparse", "advice"), [(0.3, False, 1), (0.02, False, 0), (0.9, True, 0)])
def test_a_long_transfer_by_the_papers_scheme_is_announced_once(make_world, delay, sparse, advice):
    world = make_world(delay=delay)
    transmitter = world.transmitter(world.file(200), sparse=sparse)
    sent, _ = world.finish(transmitter, world.receiver())
    forecasts = [event.seconds for event in transmitter.events if isinstance(event, Slow)]
    assert forecasts == pytest.approx([sent.seconds] * advice, rel=0.35)


@pytest.mark.parametrize(
    "change",
    [{"segment_bytes": 0}, {"segment_bytes": 2**24}, {"ask_above": -1}, {"seed": -1}, {"payload_bytes": 3}],
)
def test_a_proposal_over_a_limit_is_declined(world, change):
    impostor = Impostor(world).join("transmitter").send(replace(SPARSE, **change))
    world.run(0.1)
    assert isinstance(impostor.frames[-1], Decline)


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([Symbols(b"")], "sent 0 symbols"),
        ([Symbols(bytes(2**18 + 1))], "262145 symbols"),
        ([Symbols(b"\xff")], "outside the alphabet"),
        ([Symbols(b"\0")] * 17, "out of turn"),
    ],
)
def test_a_bad_transmitter_fails_its_own_transfer(make_world, frames, cause):
    world = make_world("bec:0.1", delay=1)
    receiver, impostor = world.receiver(), Impostor(world).join("transmitter").send(SPARSE)
    world.run(0.1)
    assert_dropped(world, impostor.send(*frames), cause)
    assert cause in receiver.outcome.reason


def test_a_receiver_that_lacks_the_capability_is_named_and_keeps_its_place(world, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(capabilities, "OURS", None)
        receiver = world.receiver()
    [outcome] = world.finish(world.transmitter(world.file(10), sparse=True))
    assert isinstance(outcome, Declined)
    assert "the receiver is too old" in outcome.reason
    assert world.finish(world.transmitter(world.file(10)), receiver)[1].verified


def test_an_unknown_channel_is_never_announced(make_world):
    world = make_world("z:0.3", unknown=True)
    assert_dropped(world, Impostor(world).join("transmitter").send(PROPOSAL), "the transmitter is too old")
    receiver = world.receiver()
    world.finish(world.transmitter(world.file(10)), receiver)
    kinds = [frame.kind for frame in receiver.down.frames()]
    assert "announce" not in kinds
    assert "outputs" not in kinds[kinds.index("capacity") :]
