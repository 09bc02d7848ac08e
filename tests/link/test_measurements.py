"""What the emulator measures of a user's link reaches the ends that have offered to take it."""

import numpy as np
import pytest

from common.link import capabilities
from common.link.events import Notice
from common.link.frames import Advice, Measured, Observed
from common.shell.display import summary
from tests.link.world import without
from tests.through.simulated import simulated


def noisy(x, chance):
    return x ^ (chance.random(len(x)) < 0.03)


def late(x, chance):
    return np.concatenate([chance.integers(2, size=300), noisy(x, chance)])


def warnings_at(party):
    return [event.text for event in party.events if isinstance(event, Notice) and "warning" in event.text]


@pytest.mark.parametrize("guard", [0, 40])
@pytest.mark.parametrize("kind", ["file", "message"])
def test_all_three_count_every_symbol_that_entered_the_link(make_world, kind, guard):
    setup = simulated(noisy, assume="bsc:0.03", guard=guard)
    world = make_world(setup)
    outcomes = world.carry(world.file(200), sparse=True) if kind == "file" else world.tell("Hi")
    [finished] = world.log.of("finished")
    for record in (*(outcome.record() for outcome in outcomes), finished):
        assert record["channel_uses"] == len(setup.medium.sent)
        assert record["guard_uses"] == 2 * guard * setup.medium.link_state.calls
        assert record["rate"] == (1600 if kind == "file" else 16) / len(setup.medium.sent)
        assert record["capacity"] is None


def test_a_warning_reaches_the_transmitter_while_the_transfer_runs(make_world):
    world = make_world(simulated(late, speed=1e4))
    transmitter, receiver = world.transmitter(world.file(2000)), world.receiver()
    world.run(100, until=lambda: warnings_at(transmitter))
    assert not transmitter.outcome
    assert warnings_at(transmitter) == [f"warning: {world.log.of('warning')[0]['reason']}"]
    assert "GUARD" in warnings_at(transmitter)[0]
    assert not any(isinstance(frame, Advice) for frame in receiver.down.frames())


def test_ends_of_an_earlier_release_get_neither_new_frame(make_world):
    def a_little_late(x, chance):
        return late(x, chance)[280:]

    world = make_world(simulated(a_little_late))
    with without(capabilities.MEASURED, capabilities.ADVICE):
        ends = world.transmitter(world.file(500)), world.receiver()
    assert all(outcome.verified for outcome in world.finish(*ends))
    assert world.log.of("warning")
    for end in ends:
        assert {type(frame) for frame in end.down.frames()} & {Advice, Measured, Observed} == {Observed}


def test_a_summary_leaves_out_a_capacity_that_was_withheld(make_world, monkeypatch):
    monkeypatch.setattr("channel_emulator.watch.reporter.Reporter.observed_capacity", None)
    world = make_world(simulated(noisy, assume="bsc:0.03", guard=40))
    sent, _ = world.carry(world.file(200), sparse=True)
    assert sent.capacity is sent.observed_capacity is sent.efficiency is None
    assert "could reach" not in summary(sent) and f"({sent.guard_uses:,} of them guards)" in summary(sent)
