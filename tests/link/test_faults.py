"""Things that go wrong in the middle of a transfer."""

import errno
import math
import os
import shutil
from collections import Counter
from dataclasses import replace

import pytest

from common.link.events import Declined, Unusable
from common.link.frames import Outputs, Proposal
from common.scheme.rate import Rate
from common.shell.display import advice
from tests.link import torture
from tests.link.scenes import rewriting
from tests.link.world import TIMEOUT

BOTH_MODES = pytest.mark.parametrize("sparse", [False, True])


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(4))
def test_troubled_transfers_neither_hang_nor_deliver_a_wrong_file(batch):
    """A slice of `make torture`."""
    tally = sum(map(torture.run, range(25 * batch, 25 * batch + 25)), Counter())
    assert min(tally["delivered"], tally["broken"]) > 20
    assert sum(count for what, count in tally.items() if what.startswith("resumed:")) > 4


def under_way(world, size=2000, **coding):
    path = world.file(size)
    transmitter, receiver = world.transmitter(path, **coding), world.receiver()
    world.run(1, lambda: any(isinstance(frame, Outputs) for frame in transmitter.down.frames()))
    assert world.overview.running
    return path, transmitter, receiver


@BOTH_MODES
@pytest.mark.parametrize("victim", ["transmitter", "receiver", "emulator"])
def test_a_frozen_process_is_named_within_the_timeout(world, victim, sparse):
    _, transmitter, receiver = under_way(world, 10**5, sparse=sparse)
    parties = {"transmitter": transmitter, "receiver": receiver, "emulator": world}
    parties.pop(victim).machine.frozen_until = math.inf
    parties.pop("emulator", None)
    world.run(TIMEOUT + 0.01)
    for party in parties.values():
        assert party.outcome.final
        assert f"timed out: the {victim}" in party.outcome.reason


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
    assert not (world.stored() or world.hidden())


def test_a_mildly_wrong_model_delivers_more_slowly_and_is_warned_of(make_world):
    world = make_world("bsc:0.12", assume="bsc:0.1")
    sent, _ = world.carry(world.file(4000), block_bits=512)
    assert sent.verified
    assert sent.rate < 0.49
    [warning] = world.log.of("warning")
    assert "does not fit" in warning["reason"]


@pytest.mark.slow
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


@pytest.mark.parametrize("coding", [{"lanes": 1}, {"sparse": True}])
@pytest.mark.parametrize("change", [lambda file: file.truncate(10), lambda file: file.write(b"other")])
def test_a_source_that_changes_is_not_delivered(world, change, coding):
    path, *parties = under_way(world, 10**5, **coding)
    with path.open("r+b") as file:
        change(file)
    os.utime(path, ns=(0, 1))
    for outcome in world.finish(*parties):
        assert "changed while it was being read" in outcome.reason
    assert not world.stored()


@BOTH_MODES
def test_a_source_rewritten_with_its_mtime_restored_is_named_as_changed(world, sparse):
    path = world.file(3000)
    transmitter, before = world.transmitter(path, sparse=sparse), path.stat()
    while path.stat().st_ctime_ns == before.st_ctime_ns:  # the clock of file times is coarse
        path.write_bytes(bytes(3000))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    for outcome in world.finish(transmitter, world.receiver()):
        assert "changed while it was being read" in outcome.reason


def test_a_source_that_is_only_renamed_or_made_read_only_still_crosses(world):
    path, *parties = under_way(world, 200, lanes=1, block_bits=256)
    path.chmod(0o400)
    path.rename(path.with_name("other"))
    assert world.finish(*parties)[0].verified


@BOTH_MODES
def test_an_inbox_that_is_deleted_is_noticed_at_once(world, sparse):
    parties = world.transmitter(world.file(10**6), sparse=sparse), world.receiver()
    world.run(1, lambda: world.log.of("started"))
    shutil.rmtree(world.inbox)
    for outcome in world.finish(*parties):
        assert "its folder, or the hidden draft in it, was deleted" in outcome.reason
    assert world.log.of("failed")[0]["fraction"] < 0.7
    assert world.carry(world.file(10), sparse=sparse)[0].verified


@pytest.mark.parametrize(
    ("coding", "remedy"),
    [
        ({"block_length": 40, "rate": Rate(1.2, True)}, "--rate"),
        ({"block_bits": 8, "epsilon": 0.2}, "--epsilon"),
    ],
)
def test_all_three_give_the_same_figures_for_a_damaged_file_and_the_advice_fits(world, coding, remedy):
    sent, received = world.carry(world.file(300), **coding)
    [failed] = world.log.of("failed")
    for key in torture.SHARED_FIGURES:
        assert getattr(received, key) == failed[key], key
    assert not (sent.verified or world.hidden())
    assert advice(sent) == advice(received) == f"A lower {remedy} makes that rarer."
    assert "--" not in advice(replace(sent, sparse=True, epsilon=None, block_length=None))


@BOTH_MODES
@pytest.mark.parametrize("call", ["pwrite", "fsync"])
def test_a_full_disk_is_reported_at_both_ends(world, monkeypatch, call, sparse):
    def full(*_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, call, full)
    for outcome in world.carry(world.file(100), sparse=sparse):
        assert outcome.reason == "the receiver cannot write the file: No space left on device"
    assert not (world.stored() or world.hidden())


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
