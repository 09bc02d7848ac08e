"""What the emulator measures of a link: its aligned counts, its lag and its slips."""

import numpy as np
import pytest

from channel_emulator.channel.through.calls import Calls
from channel_emulator.watch.diagnosis import Diagnosis
from common.coding.interfaces import Alphabets
from tests.links import LINKS, Slipping, bsc
from tests.through.faults import FAULTS, SHUFFLED, faulty, hard, shuffled_bytes
from tests.through.simulated import simulated


def measure(transmit, lengths, alphabets=(2, 2), guard=0):
    chance = np.random.default_rng(1)
    calls = Calls(Alphabets(*alphabets), 65_536, guard)
    for length in lengths:
        sent = calls.prepare(chance.integers(alphabets[0], size=length, dtype=np.uint8).tobytes())
        calls.finish(sent, np.asarray(transmit(np.frombuffer(sent, np.uint8), chance), np.uint8).tobytes())
    return calls.state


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
