"""The warnings about a link: each names the cause and a cure that works, and a sound link gets none."""

import re

import numpy as np
import pytest

from channel_emulator.watch.advice import MOST_CORRECTED_LAG, advise
from common.coding.sparse.version2.lag import MOST_LAG
from tests.links import LINKS, GilbertElliott, Slipping, bsc
from tests.through.faults import FAULTS, faulty, hard, late, rotating, shuffled_bytes, soft
from tests.through.simulated import measure, simulated, warnings
from tests.web.links import link, noisily

slow = pytest.mark.slow


def first_warning(make_world, transmit, most_calls=8, size=2000, **options):
    world = make_world(setup := simulated(transmit, **options))
    world.transmitter(world.file(size), sparse=True), world.receiver()
    world.run(60, lambda: warnings(world) or len(setup.medium.sent) > 10**6)
    assert setup.medium.link_state.calls <= most_calls + 1  # the next call may have begun
    return warnings(world)[0]


def follow(make_world, warning, transmit, size=2000, **options):
    """Do as a warning says, and check that a file then crosses without another."""
    setting, value = re.search(r"set (GUARD|LONGEST) = (\d+) ", warning).groups()
    world = make_world(simulated(transmit, **options | {setting.lower(): int(value)}))
    sent, _ = world.carry(world.file(size), sparse=True)
    assert sent.verified and warnings(world) == []
    return sent


CAUSES = {
    "jitter": "the lag of the outputs differs from call to call",
    "lag": "the outputs lag the inputs by 300 uses",
    "lag, cut": "the outputs lag the inputs by 300 uses",
    "zeros": r"the outputs of the first 3\d\d or so symbols of a call are useless",
    "missing": "the first 200 outputs of each call are missing",
    "tail": "up to 128 outputs are lost at the end of a call",
    "frames": "only whole frames of 512 outputs arrive",
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("noise", "options"),
    [
        (hard, {}),
        pytest.param(soft, {"alphabets": (2, 8)}, marks=slow),
        pytest.param(shuffled_bytes, {"alphabets": (256, 256)}, marks=slow),
    ],
)
def test_a_fault_is_named_with_a_guard_that_works(make_world, fault, noise, options):
    warning = first_warning(make_world, faulty(fault, noise), **options)
    assert re.match(CAUSES[fault], warning)
    follow(make_world, warning, faulty(fault, noise), **options)


@pytest.mark.parametrize("fault", ["jitter", "missing"])
def test_with_an_assumed_channel_one_call_is_enough(make_world, fault):
    warning = first_warning(make_world, faulty(fault), most_calls=1, assume="bsc:0.03")
    follow(make_world, warning, faulty(fault), assume="bsc:0.03")


@slow
@pytest.mark.parametrize("fault", ["lag", "zeros", "tail"])
def test_a_guard_that_is_too_short_is_named(make_world, fault):
    follow(make_world, first_warning(make_world, faulty(fault), guard=80), faulty(fault))


@pytest.mark.parametrize(
    "fault", ["jitter", *(pytest.param(name, marks=slow) for name in ("missing", "tail", "frames"))]
)
def test_a_message_of_one_use_in_each_call_gets_advice_that_works(make_world, fault):
    world = make_world(simulated(faulty(fault), assume="bsc:0.03"))
    world.tell("Hi", block_length=40)
    [advice] = warnings(world)
    guard = int(re.search(r"set GUARD = (\d+) ", advice)[1])
    world = make_world(simulated(faulty(fault), assume="bsc:0.03", guard=guard))
    sent, _ = world.tell("Hi", block_length=40)
    assert sent.correct and warnings(world) == []


def test_advice_for_a_guard_leaves_room_in_the_calls(make_world):
    warning = first_warning(make_world, faulty("lag"), longest=600)
    assert warning.endswith(
        "set GUARD = 350 in the link's file, and raise LONGEST to 3500 if the link allows"
    )


@pytest.mark.parametrize(
    ("transmit", "symbols", "longest"),
    [
        (lambda x, chance: hard(x, chance)[:1120], 2, "1120"),
        (lambda x, chance: np.where(np.arange(len(x)) < 1120, hard(x, chance), 0), 2, "11[12]."),
        pytest.param(lambda x, _: x[:140], 256, "140", marks=slow),
    ],
    ids=["bits", "padded", "bytes"],
)
def test_a_link_that_cuts_its_calls_is_told_its_longest(make_world, transmit, symbols, longest):
    warning = first_warning(make_world, transmit, most_calls=4, alphabets=(symbols, symbols))
    assert re.search(f"stop after .* set LONGEST = {longest} ", warning)
    assert follow(make_world, warning, transmit, alphabets=(symbols, symbols)).rate > 0.7


def test_a_lag_that_the_ends_correct_is_told_from_one_that_they_cannot(make_world):
    short, long = (
        first_warning(make_world, lambda x, chance, lag=lag: np.pad(hard(x, chance), (lag, 0)))
        for lag in (MOST_LAG, MOST_LAG + 1)
    )
    assert MOST_CORRECTED_LAG == MOST_LAG
    assert short == "the outputs lag the inputs by 64 uses, which the ends correct"
    assert "65 uses, which is more than the ends can correct: set GUARD = " in long


def test_slips_under_an_assumed_channel_are_named(make_world):
    slipping = Slipping(bsc(0.03, 1), 2000, 1, 1)
    assert "leave out --assume" in first_warning(make_world, lambda x, _: slipping(x), assume="bsc:0.03")


@slow
def test_a_turning_carrier_is_named_and_endless_pilots_are_reported_again(make_world):
    world = make_world(simulated(rotating(), (4, 4), speed=2000, longest=8000))
    world.transmitter(world.file(20_000)), world.receiver()
    world.run(200)
    changing, *repeats = warnings(world)
    assert changing.startswith("the way in which") and "carrier's phase" in changing
    assert 3 <= len(repeats) <= 8
    assert all(re.match(r"[\d,]+ pilots have given the ends no model .* carrier", each) for each in repeats)


@slow
def test_endless_pilots_are_reported_on_a_simulated_channel_too(make_world):
    world = make_world("bsc:0.4999", unknown=True, delay=1)
    world.transmitter(world.file(1000)), world.receiver()
    world.run(60, lambda: len(warnings(world)) == 3)
    dead, *repeats = warnings(world)
    assert dead.startswith("the outputs do not depend on the inputs")
    assert len(repeats) == 2 and all("pilots have given the ends no model" in each for each in repeats)


@slow
@pytest.mark.parametrize(("fault", "guard"), [("lag", 350), ("frames", 580)])
def test_endless_pilots_on_a_link_that_needs_a_guard_end_with_that_advice(make_world, fault, guard):
    world = make_world(setup := simulated(faulty(fault)))
    outcomes = world.carry(world.file(2000))
    for reason in (world.log.of("failed")[0]["reason"], *(outcome.reason for outcome in outcomes)):
        assert f"set GUARD = {guard}" in reason and "dead" not in reason
    assert len(setup.medium.sent) < 2**22


@slow
def test_a_link_with_a_mild_fault_is_not_given_up_after_a_long_outage(make_world):
    def transmit(x, chance):
        is_out = 30_000 < len(setup.medium.sent) < 3_000_000
        return (chance.integers(2, size=len(x)) if is_out else hard(x, chance))[:-20]

    world = make_world(setup := simulated(transmit, longest=4000))
    sent, _ = world.carry(world.file(5000))
    assert "set GUARD" in warnings(world)[0]
    assert sent.verified and sent.channel_uses > 3_000_000


@slow
def test_two_faults_are_both_named_in_the_failure(make_world):
    world = make_world(simulated(lambda x, chance: late(hard(x, chance), 150, chance)[:1000]))
    sent, _ = world.carry(world.file(2000))
    assert "set GUARD = 190" in sent.reason and "set LONGEST = 850" in sent.reason


@slow
def test_whole_frames_are_not_taken_for_a_cut_when_the_calls_become_short():
    state = measure(lambda x, chance: hard(x, chance)[: len(x) // 300 * 300], [5000, *[900, 1100] * 8, 600])
    assert "LONGEST" not in str(advise(state, ends_correct_lags=True))


@slow
def test_advice_is_raised_when_a_second_fault_needs_a_longer_guard(make_world):
    def transmit(x, chance):
        return late(hard(x, chance)[:-220], 150, chance)

    world = make_world(simulated(transmit))
    world.carry(world.file(2000))
    follow(make_world, warnings(world)[-1], transmit)


@slow
def test_short_calls_that_a_long_loss_at_the_start_empties_are_not_taken_for_lost_tails(make_world):
    world = make_world(simulated(lambda x, chance: hard(x, chance)[1500:]))
    sent, _ = world.carry(world.file(2000))
    assert "the first 1,500 outputs of each call are missing" in sent.reason
    assert not any("at the end" in warning for warning in warnings(world))


@slow
@pytest.mark.parametrize("seed", range(3))
def test_a_link_that_drops_out_in_some_calls_is_not_advised_a_guard(make_world, seed):
    def transmit(x, chance):
        y = hard(x, chance)
        return y[: chance.integers(len(y) // 2, len(y))] if setup.medium.link_state.calls % 20 > 16 else y

    world = make_world(setup := simulated(transmit, longest=2000), seed=seed)
    sent, _ = world.carry(world.file(10_000))
    assert sent.verified and not any("GUARD" in warning for warning in warnings(world))


@slow
def test_advice_for_the_papers_scheme_includes_sparse_feedback(make_world):
    world = make_world(simulated(faulty("jitter"), assume="bsc:0.03"))
    world.transmitter(world.file(2000)), world.receiver()
    world.run(60, lambda: warnings(world))
    assert "--sparse" in warnings(world)[0]
    assert follow(make_world, warnings(world)[0], faulty("jitter"), assume="bsc:0.03").rate > 0.5


def test_a_wrong_number_of_outputs_is_mentioned(make_world):
    warning = first_warning(make_world, lambda x, _: np.repeat(x, 4))
    returned, sent = re.search(r"returned ([\d,]+) outputs for ([\d,]+) inputs", warning).groups()
    assert int(returned.replace(",", "")) == 4 * int(sent.replace(",", ""))


@pytest.mark.parametrize("name", LINKS)
@pytest.mark.parametrize(
    ("seeds", "options"),
    [
        ([0], {}),
        pytest.param(range(1, 11), {}, marks=slow),
        pytest.param(range(4), {"longest": 1000}, marks=slow),
        pytest.param(range(4), {"longest": 4000, "guard": 200}, marks=slow),
    ],
)
def test_a_sound_link_gets_no_warning(make_world, name, seeds, options):
    for seed in seeds:
        sound = LINKS[name](seed)
        world = make_world(simulated(lambda x, _, sound=sound: sound(x), sound.shape, **options), seed=seed)
        sent, _ = world.carry(world.file(3000))
        assert sent.verified and warnings(world) == []


@slow
@pytest.mark.parametrize("seed", range(5))
def test_long_fades_are_not_taken_for_faults_at_the_ends_of_calls(make_world, seed):
    fading = GilbertElliott((0.01, 0.5), (5000, 3000), seed)
    world = make_world(simulated(lambda x, _: fading(x)), seed=seed)
    sent, _ = world.carry(world.file(10_000))
    assert sent.verified and not any("in the link's file" in each for each in warnings(world))


def lagging(lag):
    return lambda x, chance: np.roll(noisily(x, chance), lag)


@pytest.mark.parametrize("symbols", [2, pytest.param(256, marks=slow)])
@pytest.mark.parametrize("silent", [True, False])
def test_a_dead_link_is_reported_at_once_and_waited_for(make_world, symbols, silent):
    def transmit(x, chance):
        return x if world.time > 6 else chance.integers(1 if silent else symbols, size=len(x))

    world = make_world(link(transmit, (symbols, symbols)))
    parties = world.transmitter(world.file(1000)), world.receiver()
    world.run(4)
    [warning] = warnings(world)
    assert warning.startswith("the outputs do not depend on the inputs")
    assert world.log.of("progress")[-1]["waiting_for"] == "signal"
    sent, _ = world.finish(*parties)
    assert not any(r["bursts"] and r["waiting_for"] == "signal" for r in world.log.of("progress"))
    assert sent.verified and warnings(world) == [warning]


@slow
@pytest.mark.parametrize(
    ("transmit", "symbols"),
    [
        (lambda x, chance: x ^ (chance.random(len(x)) < 0.38), 2),
        (lambda x, _: x, 256),
        (lambda x, chance: np.append(np.delete(noisily(x, chance), len(x) // 8), 0), 2),
    ],
    ids=["faint", "slow to learn", "slipping"],
)
def test_a_live_link_is_not_called_dead(make_world, transmit, symbols):
    world = make_world(link(transmit, (symbols, symbols)))
    world.transmitter(world.file(30_000)), world.receiver()
    world.run(20)
    assert world.overview.totals.channel_uses > 10_000
    assert not any("depend" in warning for warning in warnings(world))


@pytest.mark.parametrize(
    ("lag", "assume", "speed"),
    [(1, None, 1400), (64, None, 1400), (40, "bsc:0.05", 1400), (7, "bsc:0.05", 1e9)],
)
def test_a_lag_is_named(make_world, lag, assume, speed):
    """On the quickest link, the transmitter gives up before the emulator's mirror has seen a symbol."""
    world = make_world(link(lagging(lag), assume=assume, speed=speed))
    world.transmitter(world.file(2000), sparse=True), world.receiver()
    world.run(20)
    assert warnings(world)[0].startswith(f"the outputs lag the inputs by {lag} use")
    assert not any("depend" in warning for warning in warnings(world))
