"""The emulator's --max-memory."""

import pytest

from common.link.events import Closed, Declined, Notice
from common.shell import machine

MIB = 2**20
HUNGRY = {"block_bits": 256, "lanes": 100}  # 3.6 MiB of trees, and 4 MiB for any transfer


def pair(world, link):
    return world.transmitter(world.file(3200, link), link, **HUNGRY), world.receiver(link)


@pytest.mark.slow
def test_transfers_that_do_not_fit_wait_their_turn_and_say_so(make_world):
    world, most = make_world(max_memory=20 * MIB), 0
    parties = [party for link in "abcde" for party in pair(world, link)]
    while not all(party.outcome for party in parties):
        world.run(0.01)
        most = max(most, len(world.overview.running))
    assert most == 2
    assert all(party.outcome.verified for party in parties)
    waited = [record["link"] for record in world.log.of("waiting")]
    assert waited == [record["link"] for record in world.log.of("started")][2:]
    notices = [event.text for party in parties for event in party.events if isinstance(event, Notice)]
    assert sum("waiting for memory" in text for text in notices) == 6
    assert world.emulator.context.memory.free == 20 * MIB


def test_an_end_that_leaves_while_waiting_fails_nothing(make_world):
    world = make_world(max_memory=10 * MIB)
    first = pair(world, "a")
    world.run(0.01)
    (transmitter, receiver), last = pair(world, "b"), pair(world, "c")
    world.run(0.01)
    transmitter.kill()
    assert all(outcome.verified for outcome in world.finish(*first, *last))
    assert receiver.outcome == Closed("the transmitter closed the connection", final=False)
    assert not world.log.of("failed")


@pytest.mark.parametrize("coding", [HUNGRY, {"sparse": True}])
def test_what_never_could_fit_is_declined(make_world, coding):
    world = make_world(max_memory=6 * MIB)
    [outcome] = world.finish(world.transmitter(world.file(3200), **coding))
    assert isinstance(outcome, Declined)
    assert "over the emulator's --max-memory of 6.0 MiB" in outcome.reason
    assert world.carry(world.file(100), lanes=2)[0].verified


@pytest.mark.slow
@pytest.mark.parametrize("room", [8, 100])
def test_trees_that_outgrow_the_plan_take_what_is_free_and_no_more(make_world, room):
    world = make_world("bec:0.6", assume="bec:0.1", max_memory=room * MIB)
    sent, _ = world.carry(world.file(150 * 64), block_bits=512)
    if room == 100:
        assert sent.verified
    else:
        assert "out of memory (the trees outgrew its --max-memory" in sent.reason
    assert world.emulator.context.memory.free == room * MIB


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/", {"memory.max": 5000}, 5000),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 7000}, 7000),
        ("5:cpu:/\n4:memory:/docker/x", {"memory/memory.limit_in_bytes": 9000}, 9000),
        ("4:memory:/x", {"memory/x/memory.limit_in_bytes": 2**63 - 4096}, None),
    ],
)
def test_a_containers_limit_counts_as_the_machines_memory(tmp_path, groups, files, limit):
    whole = machine.memory(tmp_path)
    for name, value in {"../../../proc/self/cgroup": groups, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{value}\n")
    assert machine.memory(tmp_path) == (limit or whole)
