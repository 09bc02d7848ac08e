"""The log's figures for a user's link, whose outputs may be out of step, and the time left."""

from dataclasses import replace

import numpy as np
import pytest

from channel_emulator.watch.wording import details
from common.channel import Channel
from tests.web.links import link, noisily

CAPACITY = Channel.parse("bsc:0.05").capacity


def late(x, chance):
    return np.roll(noisily(x, chance), 58)


def slipping(x, chance):
    """Lose a byte in the middle of each long call."""
    y = noisily(x, chance)
    return np.append(np.delete(y, slice(3000, 3008)), np.zeros(8)) if len(x) > 5000 else y


def starting_late(x, chance):
    return np.append(chance.integers(2, size=chance.integers(40)), noisily(x, chance))[: len(x)]


@pytest.mark.parametrize(
    ("transmit", "guard", "fact"),
    [(late, 0, "58 symbols late"), (slipping, 0, "slips"), (starting_late, 100, "guards")],
)
def test_noise_and_capacity_are_those_of_aligned_symbols(make_world, transmit, guard, fact):
    world = make_world(link(transmit, guard=guard, speed=20_000))
    sent, _ = world.carry(world.file(8000))
    [finished] = world.log.of("finished")
    shown = [r for r in world.log.of("progress") if r["observed_noise"] is not None]
    assert shown and all(r["observed_noise"] == pytest.approx(0.05, abs=0.015) for r in (*shown, finished))
    assert all(sum(r["corrupted"]) < 16 for r in (*shown, finished))
    assert sent.observed_capacity == finished["observed_capacity"] == pytest.approx(CAPACITY, abs=0.03)
    assert finished["rate"] == sent.rate < finished["observed_capacity"]
    assert fact in "\n".join(details(finished))


def test_guards_count_as_uses(make_world):
    calls = []
    world = make_world(link(lambda x, chance: calls.append(len(x)) or noisily(x, chance), guard=100))
    sent, _ = world.carry(world.file(2000))
    [finished] = world.log.of("finished")
    assert finished["channel_uses"] == sent.channel_uses == world.overview.totals.channel_uses == sum(calls)
    assert finished["guard_uses"] == sent.guard_uses == 200 * len(calls)
    assert finished["rate"] == 8 * 2000 / sum(calls)
    assert finished["feedback_bits"] == sent.feedback_bits


def test_figures_are_withheld_while_nothing_can_be_aligned(make_world):
    world = make_world(link(lambda x, chance: chance.integers(2, size=len(x))))
    transmitter, _ = world.transmitter(world.file(2000)), world.receiver()
    world.run(10)
    transmitter.kill()
    world.run(1)
    [failed] = world.log.of("failed")
    assert failed["channel_uses"] and failed["transitions"] is failed["observed_capacity"] is None
    for record in (*world.log.of("progress"), failed):
        assert record["observed_noise"] is record["corrupted"] is record["seconds_left"] is None
    assert not any("corrupted" in line for line in world.log.lines)


@pytest.mark.parametrize("role", [0, 1], ids=["transmitter", "receiver"])
def test_the_time_left_goes_in_a_stall_and_forgets_it_afterwards(make_world, role):
    world = make_world(delay=0.01)
    parties = world.transmitter(world.file(2000), block_bits=512), world.receiver()
    world.run(3)
    parties[role].machine.frozen_until = world.time + 4.5
    sent, _ = world.finish(*parties)
    records = world.log.of("progress")
    *early, last = (r["seconds_left"] for r in records if 4 < r["seconds"] < 7.4)
    assert last is None and len(set(early) - {None}) <= 1
    after = [r["seconds"] + r["seconds_left"] for r in records if 9 < r["seconds"] < 0.8 * sent.seconds]
    assert after and after == pytest.approx([sent.seconds] * len(after), rel=0.2)


def test_a_link_that_is_slow_to_start_gives_no_wild_time_left(make_world):
    world = make_world(link(speed=100_000))
    parties = world.transmitter(world.file(50_000)), world.receiver()
    world.run(10, until=lambda: world.overview.running)
    parties[0].machine.frozen_until = world.time + 3
    world.finish(*parties)
    [finished] = world.log.of("finished")
    totals = [r["seconds"] + r["seconds_left"] for r in world.log.of("progress") if r["seconds_left"]]
    assert totals and totals == pytest.approx([finished["seconds"]] * len(totals), rel=0.3)


@pytest.mark.slow
def test_no_time_left_is_shown_between_long_outages(make_world):
    outages = {"drift_to": "bsc:0.5", "drift_shape": "switch", "drift_uses": 250_000}
    world = make_world("bsc:0.02", seed=4, delay=0.4, unknown=True, **outages)
    sent, _ = world.carry(world.file(2**19))
    later = [r for r in world.log.of("progress") if r["seconds"] > 5]
    assert sum(r["phase"] == "burst" for r in later) > 3
    assert all(
        r["seconds_left"] is None or r["seconds_left"] > (sent.seconds - r["seconds"]) / 2 for r in later
    )


@pytest.mark.slow
def test_the_time_left_counts_both_the_symbols_and_the_round_trips(make_world):
    world = make_world(replace(link(speed=12_000), delay=0.5))
    sent, _ = world.carry(world.file(10_000))
    shown = [r for r in world.log.of("progress") if r["seconds_left"] and r["fraction"] < 0.9]
    totals = [r["seconds"] + r["seconds_left"] for r in shown]
    assert len(totals) > 5 and np.median(totals) == pytest.approx(sent.seconds, rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("unknown", [False, True])
def test_outages_give_no_wild_time_left(make_world, seed, unknown):
    outages = {"drift_to": "bsc:0.5", "drift_shape": "switch", "drift_uses": 100_000}
    world = make_world("bsc:0.01", seed=seed, delay=0.3, unknown=unknown, **outages)
    world.carry(world.file(50_000), sparse=True)
    assert all((r["seconds_left"] or 0) < 2 * world.time for r in world.log.of("progress"))
