"""Sessions work with any medium: one that is slow, takes short pieces, is shared, or fails."""

import pytest

from channel_emulator.channel.medium import Medium, MediumError, Passage, Setup
from common.channel import Channel
from common.coding.interfaces import Alphabets
from tests.link.world import TIMEOUT

MODEL = Channel.parse("bsc:0.01")


class SlowWire(Medium):
    """A noiseless wire that takes `seconds` a call, and breaks at call number `breaks_at`."""

    spec, alphabets, exclusive = "wire", Alphabets(2, 2), True

    def __init__(self, seconds, longest, breaks_at=None):
        self.seconds, self.longest, self.breaks_at, self.calls = seconds, longest, breaks_at, []

    def open(self, host, plan, seed, number, listener):
        return Call(self, host, number, plan.packing.group, listener)


class Call(Passage):
    def __init__(self, wire, host, number, group, listener):
        self.wire, self.host, self.number, self.group, self.listener = wire, host, number, group, listener
        self.longest, self.timer = wire.longest, None

    def transmit(self, inputs):
        assert not self.timer and len(inputs) * self.group <= self.longest
        self.wire.calls.append(self.number)
        self.timer = self.host.later(self.wire.seconds, lambda: self.answer(inputs))

    def answer(self, outputs):
        self.timer = None
        if len(self.wire.calls) == self.wire.breaks_at:
            self.listener.broke(MediumError("the wire was cut"))
        else:
            self.listener.passed(outputs)

    def close(self):
        if self.timer:
            self.timer.cancel()


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("longest", "coding"), [(200, {"sparse": True}), (3, {"block_bits": 48, "lanes": 8})]
)
def test_calls_may_be_short_and_outlast_the_timeout(make_world, longest, coding, version):
    world = make_world(Setup(SlowWire(2 * TIMEOUT, longest), MODEL))
    sent, received = world.carry(world.file(100), receiver={"version": version}, **coding)
    assert sent.verified and sent.state_digest == received.state_digest


def test_links_take_turns_and_a_fault_ends_one_transfer(make_world):
    wire = SlowWire(1, 200, breaks_at=3)
    world = make_world(Setup(wire, MODEL))
    ends = [
        end
        for link in "abc"
        for end in (world.transmitter(world.file(100, link), link, sparse=True), world.receiver(link))
    ]
    outcomes = world.finish(*ends)
    assert wire.calls == sorted(wire.calls) and set(wire.calls) == {1, 2, 3}
    assert [getattr(outcome, "reason", None) for outcome in outcomes].count("the wire was cut") == 2
    assert len(world.stored()) == 2
