"""A broken transfer goes on from what the receiver has kept."""

import json
import os
import time
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.coding.payload import InMemory
from common.coding.ranges import Ranges, Remainder
from common.link import capabilities
from common.link.frames import MAX_OFFERS, Offer, Ready, Refuse
from common.scheme.rate import Rate
from receiver import kept
from receiver.inbox import Inbox
from receiver.names import KEPT, temporary_name
from tests.link.scenes import PROPOSAL, QUICK, assert_dropped, break_at, seeded
from tests.link.world import TIMEOUT, Impostor


def assert_delivered(world, path, **coding):
    sent, received = world.carry(path, **coding)
    assert world.stored()[path.name] == path.read_bytes()
    logged = world.log.of("finished")[-1]
    for key in ("resumed_bytes", "rate", "efficiency", "state_digest", "bytes"):
        assert getattr(sent, key) == getattr(received, key) == logged[key], key
    assert sent.rate == 8 * (sent.bytes - sent.resumed_bytes) / sent.channel_uses
    return sent


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["receiver", "emulator"])
@pytest.mark.parametrize(
    ("size", "conditions", "coding"),
    [
        (300, {}, {}),
        (4000, {"delay": 0.02}, {}),
        (4000, {"delay": 0.1, "channel": "z:0.3"}, {}),
        (4000, {}, {"block_bits": 250, "lanes": 16}),
        (2000, {}, {"block_length": 1000, "rate": Rate(0.6, True)}),
        (40_000, {"delay": 0.02}, {"sparse": True}),
        (40_000, {"delay": 0.02, "unknown": True}, {}),
    ],
)
def test_after_a_kill_at_70_percent_at_most_60_percent_is_sent(
    make_world, monkeypatch, victim, size, conditions, coding
):
    """To the receiver, the loss of the transmitter is like that of the emulator."""
    monkeypatch.setattr("common.coding.sparse.planner._GOOD_SEGMENT", 10_000)
    world = make_world(**conditions)
    path = world.file(size)
    break_at(world, path, victim=victim, **coding)
    sent = assert_delivered(world, path, **coding)
    assert not world.hidden()
    assert sent.channel_uses <= 0.6 * world.carry(path, **coding)[0].channel_uses


@pytest.mark.slow
def test_a_slow_receiver_is_not_left_far_behind(world):
    path = world.file(1000)
    transmitter, receiver = world.transmitter(path), world.receiver()
    receiver.machine.work_time = 1
    world.run(60, lambda: any(each.statistics.fraction >= 0.7 for each in world.overview.running.values()))
    receiver.kill()
    world.finish(transmitter)
    assert assert_delivered(world, path).resumed_bytes > 450


@pytest.mark.slow
def test_each_of_many_broken_attempts_gains(world):
    path = world.file(3000)
    for victim in ["receiver", "emulator", "transmitter"] * 2:
        break_at(world, path, 0.35, victim)
    resumed = [record["resumed_bytes"] for record in world.log.of("started")]
    assert resumed == sorted(set(resumed))
    assert assert_delivered(world, path).resumed_bytes > 2500


def test_outputs_that_had_come_are_decoded_before_the_receiver_gives_up(world):
    transmitter, receiver = world.transmitter(world.file(2000), block_bits=1024), world.receiver()
    world.run(1, lambda: world.log.of("started"))
    receiver.machine.work_time = 1
    world.run(0.1)
    transmitter.kill()
    assert not any(path.suffix == ".index" for path in world.hidden())
    world.finish(receiver)
    [part] = Inbox(world.inbox).prepare()
    assert part.ranges.total > 16


def flip(path, at):
    data = bytearray(path.read_bytes())
    data[at] ^= 1
    path.write_bytes(data)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spoil",
    [
        lambda source, part: flip(source, 5),
        lambda source, part: flip(part, 5),
        lambda source, part: part.write_bytes(b""),
        lambda source, part: part.unlink(),
        lambda source, part: part.with_suffix(".index").unlink(),
        *(
            lambda source, part, index=index: part.with_suffix(".index").write_text(index)
            for index in ("", "[" * 10**5, '{"version": 1, "payload_bytes": 1e999, "ranges": []}', "7")
        ),
    ],
)
def test_a_changed_file_or_a_damaged_part_is_sent_afresh(world, spoil):
    path = world.file(1000)
    break_at(world, path, **QUICK)
    spoil(path, next(world.inbox.glob("*.kept")))
    assert assert_delivered(world, path, **QUICK).resumed_bytes == 0
    assert not world.hidden()


def test_a_wrong_guess_about_an_unfinished_block_costs_only_the_guesses(world):
    path = world.file(2000)
    break_at(world, path, **QUICK)
    [part] = Inbox(world.inbox).prepare()
    flip(part.path, part.ranges.pairs[-1][0])
    assert assert_delivered(world, path, **QUICK).resumed_bytes == part.ranges.pairs[0][1]


def test_a_file_that_was_renamed_and_has_grown_resumes_too(world):
    path = world.file(1000)
    break_at(world, path, **QUICK)
    assert assert_delivered(world, world.file(path.read_bytes() + b"more", "log"), sparse=True).resumed_bytes


@pytest.mark.slow
def test_files_of_one_size_each_find_their_own_part(world):
    paths = [world.file(600, name) for name in "abc"]
    for path in paths:
        break_at(world, path, **QUICK)
    for path in paths:
        assert assert_delivered(world, path, **QUICK).resumed_bytes > 300
    assert not world.hidden()


def test_no_resume_keeps_nothing_and_takes_nothing(world):
    path = world.file(600)
    break_at(world, path, receiver={"resume": False}, **QUICK)
    assert not world.hidden()
    break_at(world, path, **QUICK)
    assert world.carry(path, {"resume": False}, **QUICK)[0].resumed_bytes == 0


def test_a_transmitter_that_cannot_resume_is_offered_nothing(world, monkeypatch):
    path = world.file(600)
    break_at(world, path, **QUICK)
    with monkeypatch.context() as patch:
        patch.setattr(capabilities, "OURS", None)
        transmitter = world.transmitter(path, **QUICK)
    assert world.finish(transmitter, world.receiver())[0].verified
    assert "offer" not in {frame.kind for frame in transmitter.down.frames()}


def test_hashing_a_large_part_may_outlast_the_timeout(world, monkeypatch):
    monkeypatch.setattr("channel_emulator.sessions.negotiation.SLOWEST_DISK", 10)
    path = world.file(600)
    break_at(world, path, **QUICK)
    parties = world.transmitter(path, **QUICK), world.receiver()
    began = world.time
    for party in parties:
        party.machine.work_time = 6 * TIMEOUT
    world.run(20 * TIMEOUT, lambda: len(world.log.of("started")) == 2)
    assert world.log.of("started")[1]["resumed_bytes"]
    assert world.time > began + 2 * TIMEOUT


def leave_part(folder, days_ago=0.0, version=1):
    """In the format of docs/internals/kept-parts.md, which later releases must go on reading."""
    path, when = folder / temporary_name(KEPT), time.time() - days_ago * 86400
    path.write_bytes(b"The fir?t bytes")
    index = {"version": version, "payload_bytes": 61, "ranges": [[0, 7], [8, 15]]}
    path.with_suffix(".index").write_text(json.dumps(index))
    os.utime(path, (when, when))
    return path


def test_version_1_of_the_stored_format_resumes_and_a_later_one_is_left_alone(world):
    world.inbox.mkdir()
    later, _ = leave_part(world.inbox, version=2), leave_part(world.inbox)
    assert assert_delivered(world, world.file(b"The first bytes, ...")).resumed_bytes == 14
    assert {path.stem for path in world.hidden()} == {later.stem}


def test_parts_are_bounded_in_age_and_number(tmp_path):
    young, _ = leave_part(tmp_path, 6.9), leave_part(tmp_path, 7.1)
    assert [part.path for part in Inbox(tmp_path).prepare()] == [young]
    paths = [leave_part(tmp_path, hours / 24) for hours in range(kept.MAX_PARTS + 3)]
    assert [part.path for part in Inbox(tmp_path).prepare()] == paths[: kept.MAX_PARTS]
    assert len(list(tmp_path.iterdir())) == 2 * kept.MAX_PARTS


def test_a_part_that_is_in_use_is_not_offered_or_removed(tmp_path):
    leave_part(tmp_path)
    [part] = Inbox(tmp_path).prepare()
    draft = Inbox(tmp_path).expect(61, True, part)
    os.utime(part.path, (0, 0))
    assert Inbox(tmp_path).prepare() == []
    with pytest.raises(OSError, match="has just been taken"):
        Inbox(tmp_path).expect(61, True, part)
    assert part.path.exists()
    draft.close()


def offer(*pairs):
    return Offer(Ranges(pairs).pack(), bytes(32))


@pytest.mark.parametrize(
    ("offers", "cause"),
    [
        *(([bad], "bad offer") for bad in (offer(), offer((5, 5)), offer((4, 9), (0, 2)), offer((0, 109)))),
        ([Offer(b"odd", bytes(32))], "bad offer"),
        ([offer((0, 1))] * (MAX_OFFERS + 1), "out of turn"),
    ],
)
def test_a_receiver_cannot_fish_for_the_file(world, offers, cause):
    world.transmitter(world.file(100))
    impostor = Impostor(world).join("receiver", abilities=capabilities.RESUME).send(Ready())
    for each in offers:
        world.run(0.1)
        impostor.send(each)
    assert_dropped(world, impostor, cause)
    assert impostor.frames.count(Refuse()) == len(offers) - 1


def test_a_transmitter_can_propose_only_the_remainder(world):
    world.inbox.mkdir()
    leave_part(world.inbox)
    world.receiver()
    impostor = Impostor(world).join("transmitter", abilities=capabilities.RESUME).send(PROPOSAL)
    world.run(0.1)
    assert_dropped(world, impostor.send(replace(PROPOSAL, payload_bytes=85)), "other than the remainder")


@pytest.mark.slow
@seeded
@given(st.binary(min_size=1, max_size=40), st.sets(st.integers(0, 39)), st.integers(1, 9))
def test_the_remainder_is_the_bytes_that_were_not_kept(payload, places, step):
    ranges = Ranges.of((at, at + 1) for at in places).before(len(payload))
    rest = bytes(byte for at, byte in enumerate(payload) if at not in places)
    store = InMemory(bytearray(byte if at in places else 0xFF for at, byte in enumerate(payload)))
    for start in range(0, len(rest), step):
        piece = Remainder(InMemory(bytearray(payload)), len(payload), ranges).read(start, step)
        assert piece == rest[start : start + step]
        Remainder(store, len(payload), ranges).write(start, piece)
    assert store.content == payload
