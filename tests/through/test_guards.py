"""GUARD: known symbols around each call, which show where its outputs begin."""

import numpy as np
import pytest

from channel_emulator.channel.through.calls import Calls
from common.coding.interfaces import Alphabets
from tests.links import LINKS, Echo
from tests.through.faults import FAULTS, faulty, hard, late, shuffled_bytes, soft
from tests.through.simulated import simulated, warnings


def carry(make_world, transmit, size, coding=None, **options):
    """Carry a file without a warning, check the count of uses, and return the transmitter's result."""
    world = make_world(setup := simulated(transmit, **options))
    sent, received = world.carry(world.file(size), **coding or {})
    assert sent.verified and warnings(world) == []
    [finished] = world.log.of("finished")
    assert sent.channel_uses == received.channel_uses == finished["channel_uses"] == len(setup.medium.sent)
    guards = 2 * options["guard"] * setup.medium.link_state.calls
    assert sent.guard_uses == received.guard_uses == finished["guard_uses"] == guards
    assert sent.rate == 8 * size / len(setup.medium.sent)
    return sent


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("link", "outputs", "rate"), [(hard, 2, 0.75), pytest.param(soft, 8, 0.8, marks=pytest.mark.slow)]
)
def test_a_guard_covers_its_fault(make_world, fault, link, outputs, rate):
    sent = carry(make_world, faulty(fault, link), 20_480, alphabets=(2, outputs), guard=FAULTS[fault][1])
    assert sent.rate >= rate


@pytest.mark.parametrize("coding", [{"sparse": True}, {"block_bits": 32}], ids=["sparse", "lanes"])
def test_guards_work_with_an_assumed_channel_and_short_calls(make_world, coding):
    carry(make_world, faulty("jitter"), 300, coding, assume="bsc:0.03", guard=100, longest=700)


def test_calls_without_outputs_are_survived(make_world):
    def transmit(x, chance):
        return [] if chance.random() < 0.2 else faulty("jitter")(x, chance)

    carry(make_world, transmit, 4000, guard=100, longest=2200)


def wrapped(link):
    return link.shape, lambda x, _: link(x)


UNKNOWN_LINKS = {
    "inverted": lambda: ((2, 2), lambda x, chance: 1 - hard(x, chance)),
    "inverted in some calls": lambda: ((2, 2), lambda x, chance: hard(x, chance) ^ chance.integers(2)),
    "noisy": lambda: ((2, 2), lambda x, chance: x ^ (chance.random(len(x)) < 0.2)),
    "erasures": lambda: ((2, 3), lambda x, chance: np.where(chance.random(len(x)) < 0.5, 2, x)),
    "256 levels": lambda: ((2, 256), lambda x, chance: soft(x, chance, 256)),
    "shuffled bytes": lambda: ((256, 256), shuffled_bytes),
    "even echo": lambda: wrapped(Echo((1, 1), 8, (2, 8), 1)),
    "epr4": lambda: wrapped(LINKS["epr4"](1)),
    "pam4": lambda: wrapped(LINKS["pam4"](1)),
}
STARTS = {
    "late": lambda y, lag, chance: late(y, 6 * lag, chance),
    "early": lambda y, lag, _: y[6 * lag :],
    "no leading guard": lambda y, lag, _: np.pad(y[200:], (200 + lag, 0)),
}


@pytest.mark.parametrize(
    "start", ["late", *(pytest.param(each, marks=pytest.mark.slow) for each in list(STARTS)[1:])]
)
@pytest.mark.parametrize("name", UNKNOWN_LINKS)
def test_the_outputs_are_found_without_a_model(name, start):
    """Under an echo any of its taps may be taken, but always the same one."""
    alphabets, link = UNKNOWN_LINKS[name]()
    chance = np.random.default_rng(1)
    calls = Calls(Alphabets(*alphabets), 65_536, guard=200)
    taps = set(range(4) if name in ("even echo", "epr4") else [0])
    for count in (40, 300, 1, 300, 40):
        sent = calls.prepare(chance.integers(alphabets[0], size=count, dtype=np.uint8).tobytes())
        y = link(np.frombuffer(sent, np.uint8), chance).astype(np.uint8)
        outputs = calls.finish(sent, STARTS[start](y, chance.integers(34), chance).tobytes())
        taps &= {tap for tap in taps if outputs == y[200 + tap :][:count].tobytes()}
    assert taps


@pytest.mark.parametrize("lag", [-50, 50])
def test_a_lag_may_be_the_whole_guard(lag):
    calls = Calls(Alphabets(2, 2), 65_536, guard=50)
    sent = calls.prepare(inputs := bytes([1, 0, 0, 1, 1]))
    assert calls.finish(sent, bytes(max(lag, 0)) + sent[max(-lag, 0) :]) == inputs


def test_the_inputs_play_no_part():
    """The guards are lost, and only the inputs could show the lag. It must not be found."""
    calls = Calls(Alphabets(2, 2), 65_536, guard=100)
    for seed in range(5):
        inputs = np.random.default_rng(seed).integers(2, size=2000, dtype=np.uint8).tobytes()
        sent = calls.prepare(inputs)
        result = bytes(130) + inputs + bytes(100)
        fresh = [Calls(Alphabets(2, 2), 65_536, guard=100) for _ in range(2)]
        assert fresh[0].finish(sent, result) == fresh[1].finish(fresh[1].prepare(bytes(2000)), result)
        assert calls.finish(sent, result) != inputs


def test_after_a_slip_the_leading_guard_decides():
    calls = Calls(Alphabets(2, 2), 65_536, guard=100)
    sent = calls.prepare(inputs := np.random.default_rng(1).integers(2, size=900, dtype=np.uint8).tobytes())
    assert calls.finish(sent, bytes(20) + sent[:600] + sent[608:])[:500] == inputs[:500]


@pytest.mark.parametrize("guard", [1, 2, 5])
@pytest.mark.parametrize("returned", [0, 1, 3, 50])
def test_any_result_gives_one_output_for_each_input(guard, returned):
    calls = Calls(Alphabets(5, 9), 65_536, guard)
    chance = np.random.default_rng(1)
    for count in (1, 7, 70):
        result = chance.integers(9, size=returned, dtype=np.uint8).tobytes()
        assert len(calls.finish(calls.prepare(bytes(count)), result)) == count
