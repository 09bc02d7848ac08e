"""What the emulator measures of a link: its aligned counts, its lag and its slips."""

import numpy as np
import pytest

from channel_emulator.channel.through.alignment import Aligner
from channel_emulator.channel.through.calls import Calls
from channel_emulator.watch.diagnosis import Diagnosis
from common.coding.interfaces import Alphabets
from tests.links import LINKS, Slipping, bsc
from tests.through.faults import FAULTS, SHUFFLED, faulty, hard, shuffled_bytes
from tests.through.simulated import measure, simulated


def noise(state):
    return 1 - np.trace(state.transitions) / state.transitions.sum()


@pytest.mark.parametrize("guarded", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
def test_the_counts_are_of_aligned_symbols_without_guards_or_padding(fault, guarded):
    state = measure(faulty(fault), [3000, 9000, 3000], guard=guarded * FAULTS[fault][1])
    assert noise(state) == pytest.approx(0.03, abs=0.005)
    assert state.transitions.sum() == 15_000 if guarded else 13_500 < state.transitions.sum() <= 15_000
    assert state.slips == 0
    assert fault == "jitter" or state.lag == {"lag": 300, "lag, cut": 300, "missing": -200}.get(fault, 0)


@pytest.mark.parametrize(("every", "width"), [(5000, 1), (1000, 8), (10_000, 300)])
def test_slips_are_counted_and_removed(every, width):
    link = Slipping(bsc(0.02, 1), every, width, 1)
    state = measure(lambda x, _: link(x), [300, 60_000])
    assert state.slips == pytest.approx(link.slips, rel=0.1)
    assert noise(state) == pytest.approx(0.02, abs=0.006 + width / every / 2)


def test_bursts_of_noise_are_counted_wherever_they_fall():
    link = LINKS["dropouts"](1)
    flips = []

    def transmit(x, _):
        flips.append(np.mean((y := link(x)) != x))
        return y

    state = measure(transmit, [500] * 60)
    assert state.slips == 0
    assert noise(state) == pytest.approx(np.mean(flips), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("harm", "slips", "lag"),
    [
        (lambda y: y, 0, 0),
        (lambda y: np.delete(y, 19_000), 1, 0),
        (lambda y: np.insert(np.delete(y, 9000), 12_000, 0), 2, 0),
        (lambda y: np.pad(y, (7, 0)), 0, 7),
        (lambda y: np.pad(y[:-5000], (0, 5000)), 0, 0),
    ],
    ids=["none", "slip", "slips that cancel", "lag", "padding"],
)
def test_a_steady_link_is_only_spot_checked_and_its_figures_stay_true(monkeypatch, harm, slips, lag):
    aligned = []
    align = Aligner.align
    monkeypatch.setattr(Aligner, "align", lambda *arguments: aligned.append(1) or align(*arguments))
    flips = []

    def transmit(x, chance):
        flips.append(np.sum((y := hard(x, chance)) != x))
        return harm(y) if len(flips) == 40 else y

    state = measure(transmit, [20_000] * 40)
    assert len(aligned) < 20
    assert (state.slips, state.lag) == (slips, lag)
    assert noise(state) == pytest.approx(sum(flips) / 800_000, abs=1e-4)


@pytest.mark.slow
def test_a_large_alphabet_in_any_order_is_aligned():
    state = measure(faulty("jitter", shuffled_bytes), [2000] * 3, (256, 256))
    assert state.transitions[np.arange(256), SHUFFLED].sum() == pytest.approx(0.95 * 6000, rel=0.02)


def test_calls_shorter_than_a_delay_line_are_aligned_together():
    line = np.zeros(5)

    def transmit(x, chance):
        nonlocal line
        y, line = np.split(np.append(line, hard(x, chance)), [len(x)])
        return y

    state = measure(transmit, [2] * 600)
    assert state.lag == 5
    assert noise(state) == pytest.approx(0.03, abs=0.015)


@pytest.mark.parametrize("symbols", [2, pytest.param(256, marks=pytest.mark.slow)])
def test_nothing_is_counted_on_a_dead_link(symbols):
    state = measure(lambda x, chance: chance.integers(symbols, size=len(x)), [300, 3000], (symbols, symbols))
    assert (state.transitions.sum(), state.lag, state.unaligned) == (0, None, 3300)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("transmit", "symbols", "expected"),
    [(lambda x, chance: 1 - hard(x, chance), 2, 0.03), (shuffled_bytes, 256, 0.05)],
    ids=["inverted", "shuffled"],
)
def test_relabelled_outputs_do_not_count_as_corrupted(make_world, transmit, symbols, expected):
    world = make_world(simulated(transmit, (symbols, symbols)))
    world.carry(world.file(20_000))
    assert world.log.of("finished")[0]["observed_noise"] == pytest.approx(expected, abs=0.006)


@pytest.mark.slow
def test_lucky_pilots_do_not_lift_the_running_rate_above_the_observed_capacity(make_world):
    def transmit(x, chance):
        return hard(x, chance) if len(x) > 4000 else x

    world = make_world(simulated(transmit, speed=20_000, longest=20_000))
    world.carry(world.file(40_000))
    fastest = max(record["rate"] for record in world.log.of("progress"))
    assert 0.7 < fastest < world.log.of("finished")[0]["observed_capacity"] + 0.02


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_no_result_upsets_the_measurement_or_its_judge(seed):
    chance = np.random.default_rng(seed)
    alphabets = Alphabets(*(int(size) for size in chance.choice([2, 2, 3, 4, 17, 256], 2)))
    guard = int(chance.choice([0, 0, 1, 3, 30, 300]))
    calls = Calls(alphabets, 65_536, guard)
    diagnosis = Diagnosis(simulated(None, alphabets), lambda _: None, version=1 + seed % 2)
    harms = [
        lambda y, at: y,
        lambda y, at: y[at:],
        lambda y, at: y[:at],
        lambda y, at: np.pad(y, (at, 0)),
        lambda y, at: np.roll(y, at),
        lambda y, at: np.where(np.arange(len(y)) < at, y, 0),
        lambda y, at: np.insert(y, at, y[:at]),
        lambda y, at: np.delete(y, slice(at, None, 50)),
        lambda y, at: chance.permutation(y),
        lambda y, at: y[:0],
    ]
    usual = chance.permutation(len(harms))[: chance.integers(1, 5)]
    total = 0
    for count in chance.choice([1, 8, 70, 300, 1000, 5000], 25):
        inputs = chance.integers(chance.choice([1, *[alphabets.inputs] * 9]), size=count, dtype=np.uint8)
        sent = calls.prepare(inputs.tobytes())
        y = np.frombuffer(sent, np.uint8).astype(int) % alphabets.outputs
        result = harms[chance.choice(usual)](y, chance.integers(len(y))).astype(np.uint8)
        assert len(calls.finish(sent, result.tobytes())) == count
        diagnosis.judge_link(calls.state)
        total += count
        assert calls.state.transitions.sum() <= total
