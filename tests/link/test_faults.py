"""Things that go wrong in the middle of a transfer."""

import errno
import math
import os
import random
import shutil
from collections import Counter
from dataclasses import replace

import pytest

from common.channel import Channel
from common.link.events import Closed, Declined, Result, Unusable
from common.link.frames import FrameReader, Outputs, Proposal
from common.scheme.rate import Rate
from tests.link.world import TIMEOUT, World


def cut(pipe, data):
    pipe.close()
    pipe.back.close()
    return data[: pipe.world.random.randrange(len(data))]


def black_hole(pipe, data):
    pipe.free_at = pipe.back.free_at = 1e12
    return data


def damage(pipe, data):
    at = pipe.world.random.randrange(len(data))
    return data[:at] + bytes([data[at] ^ 1 << pipe.world.random.randrange(8)]) + data[at + 1 :]


def drop(pipe, data):
    return data[: pipe.world.random.randrange(1, len(data))]


def repeat(pipe, data):
    return data * 2


def delay(pipe, data):
    pipe.free_at = pipe.world.time + pipe.world.random.uniform(0, 2 * TIMEOUT)
    return data


def freeze(pipe, data):
    pipe.machine.frozen_until = pipe.world.time + pipe.world.random.uniform(0, 3 * TIMEOUT)
    return data


@pytest.mark.parametrize("batch", range(4))
def test_a_thousand_troubled_transfers_neither_hang_nor_deliver_a_wrong_file(tmp_path, batch):
    endings, channels = Counter(), [Channel.parse(spec) for spec in ("bsc:0.02", "bec:0.2", "qsc:4:0.05")]
    for seed in range(250 * batch, 250 * batch + 250):
        chance = random.Random(seed)
        shutil.rmtree(tmp_path / "inbox", ignore_errors=True)
        world = World(tmp_path, chance.choice(channels), seed=seed, token=b"t")
        path = world.file(chance.randrange(40))
        coding = chance.choice([{"block_bits": 24}, {"block_length": 40, "rate": Rate(0.4, True)}])
        ends = world.transmitter(path, **coding), world.receiver()
        for _ in range(chance.randint(1, 3)):
            fault = chance.choice([cut, black_hole, damage, damage, drop, repeat, delay, freeze])
            world.faults[world.writes + chance.randint(1, 130)] = fault
        world.run(12 * TIMEOUT)

        # Only an end that has no partner may still be waiting.
        assert not world.overview.running, seed
        assert all(party.outcome for party in ends) or not world.log.of("started"), seed
        assert world.stored() in ({}, {path.name: path.read_bytes()}), seed
        for party in ends:
            if isinstance(party.outcome, Result) and party.outcome.verified:
                assert world.stored(), seed
            elif isinstance(party.outcome, Closed | Declined):
                assert party.outcome.reason, seed
        endings[type(ends[0].outcome)] += 1

        world.faults.clear()
        for party in ends:
            party.end.stop()
        world.run(2 * TIMEOUT)
        assert not (world.overview.links or world.overview.connections), seed
        world.close()
    assert endings[Result] > 10
    assert endings[Closed] > 100


def under_way(world, size=2000, **coding):
    path = world.file(size)
    transmitter, receiver = world.transmitter(path, **coding), world.receiver()
    world.run(0.05)
    assert world.overview.running
    return path, transmitter, receiver


@pytest.mark.parametrize("victim", ["transmitter", "receiver", "emulator"])
def test_a_frozen_process_is_named_within_the_timeout(world, victim):
    _, transmitter, receiver = under_way(world)
    parties = {"transmitter": transmitter, "receiver": receiver, "emulator": world}
    parties.pop(victim).machine.frozen_until = math.inf
    parties.pop("emulator", None)
    world.run(TIMEOUT + 0.01)
    for party in parties.values():
        assert party.outcome.final
        assert f"timed out: the {victim}" in party.outcome.reason


def rewriting(kind, change):
    """A tamperer that changes each frame of one kind."""

    def tamper(data):
        [frame] = FrameReader().feed(data)
        return change(frame).encode() if isinstance(frame, kind) else data

    return tamper


@pytest.mark.parametrize(
    ("role", "kind", "change"),
    [
        ("receiver", Proposal, lambda frame: replace(frame, seed=frame.seed + 1)),
        ("receiver", Outputs, lambda frame: Outputs(frame.y[:-1] + bytes([frame.y[-1] ^ 1]))),
        ("transmitter", Outputs, lambda frame: Outputs(bytes([frame.y[0] ^ 1]) + frame.y[1:])),
    ],
)
def test_mirrors_that_disagree_are_named_as_that(world, role, kind, change):
    parties = {"transmitter": world.transmitter(world.file(900)), "receiver": world.receiver()}
    parties[role].down.tamper = rewriting(kind, change)
    for outcome in world.finish(*parties.values()):
        assert f"the mirrors disagree after 16 rounds: the {role}'s" in outcome.reason
    assert not world.stored()


def test_a_mildly_wrong_model_delivers_more_slowly_and_is_warned_of(make_world):
    world = make_world("bsc:0.12", assume="bsc:0.1")
    sent, _ = world.carry(world.file(4000), block_bits=512)
    assert sent.verified
    assert sent.rate < 0.49
    [warning] = world.log.of("warning")
    assert "does not fit" in warning["reason"]


@pytest.mark.parametrize(
    ("real", "assumed", "cause"),
    [
        ("bsc:0.4", "bsc:0.01", "far from the one assumed"),
        ("bsc:0.9", "bsc:0.1", "far from the one assumed"),
        ("bsc:0.1", "z:0.1", "cannot produce"),
        ("bec:0.9", "bec:0.1", "ran far past its expected length"),
    ],
)
def test_a_hopeless_model_ends_quickly_with_the_cause(make_world, real, assumed, cause):
    world = make_world(real, assume=assumed)
    for outcome in world.carry(world.file(100_000), lanes=8):
        assert cause in outcome.reason
    assert world.log.of("failed")[0]["channel_uses"] < 150_000
    assert not world.stored()


@pytest.mark.parametrize("change", [lambda file: file.truncate(10), lambda file: file.write(b"other")])
def test_a_source_that_changes_is_not_delivered(world, change):
    path, *parties = under_way(world, lanes=1)
    with path.open("r+b") as file:
        change(file)
    os.utime(path, ns=(0, 1))
    for outcome in world.finish(*parties):
        assert "changed while it was being read" in outcome.reason
    assert not world.stored()


@pytest.mark.parametrize("call", ["pwrite", "fsync"])
def test_a_full_disk_is_reported_at_both_ends(world, monkeypatch, call):
    def full(*_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, call, full)
    for outcome in world.carry(world.file(100)):
        assert outcome.reason == "the receiver cannot write the file: No space left on device"
    assert not world.stored()


@pytest.mark.parametrize(("size", "started"), [(5000, 0), (1001, 1)])
def test_a_file_over_the_receivers_limit_is_declined(world, size, started):
    for outcome in world.carry(world.file(size), {"max_size": 1000}, block_bits=128):
        assert outcome == Declined("the file is larger than the receiver's --max-size of 1,000 bytes")
    assert len(world.log.of("started")) == started
    assert not world.stored()
    assert world.carry(world.file(1000), {"max_size": 1000}, block_bits=128)[0].verified


@pytest.mark.parametrize(
    ("channel", "coding", "cause"),
    [
        ("bsc:0.1", {"lanes": 60_000, "block_bits": 256}, "use fewer lanes"),
        ("bsc:0.4999", {}, "capacity is too low"),
        ("bsc:0.1", {"block_length": 1, "rate": Rate(0.5, True)}, "a block takes 1 to"),
    ],
)
def test_options_that_cannot_work_are_turned_down_before_anything_is_sent(make_world, channel, coding, cause):
    world = make_world(channel)
    [outcome] = world.finish(world.transmitter(world.file(bytes(2_000_000)), **coding))
    assert isinstance(outcome, Unusable)
    assert cause in outcome.reason
