"""The trellis code, the predictor and the slips, each alone."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.coding._stack import AnsStack
from common.coding.sparse.plan import bursts_over
from common.coding.sparse.version2._predictor import Predictor
from common.coding.sparse.version2._slips import find_slips
from common.coding.sparse.version2._trellis import CODEBOOK, Trellis
from common.coding.sparse.version2.reports import Codeword, TrellisCode
from common.coding.sparse.version2.slips import SlipFinder, pop_slips, push_slips, realigned
from common.scheme.coders import model_of
from shiftmatch import Channel
from tests.allocations import HEAPS, fail_each_allocation

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
COSTS, PATH, SCORES = np.zeros((2, CODEBOOK), np.uint16), np.zeros(20, np.uint16), np.ones((2, 2), np.int32)


def stack_of(data=b"some data"):
    return AnsStack(data, 1, 0, 2**40)


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["bsc:0", "bsc:0.1", "bsc:0.3", "bec:0.5", "z:0.7", "qsc:256:0", "awgn:0:8"])
@pytest.mark.parametrize("bits", [20, 400])
def test_nearly_every_report_is_heard_and_none_wrongly(spec, bits):
    channel = Channel.parse(spec)
    bursts, lost = bursts_over(model_of(channel)), 0
    code, noise = TrellisCode(bursts, 1), bursts.packing.noise(channel.matrix, 1, 0)
    for number in range(100):
        codeword = Codeword(code, number, bits, 16, value := pow(3, 999 + number, 2**bits))
        heard = codeword.receive(noise(codeword.inputs(codeword.size(1))))
        assert heard in (value, None)
        lost += heard is None
    assert lost <= 7


def test_a_report_outlasts_a_burst_of_noise_and_more_uses_mend_a_lost_one():
    code = TrellisCode(bursts_over(model_of(Channel.parse("bsc:0.1"))), 1)
    codeword = Codeword(code, 1, 400, 32, 3**250)
    x = codeword.inputs(size := codeword.size(1))
    assert codeword.receive(bytes(size // 5) + x[size // 5 :]) == 3**250

    codeword = Codeword(code, 2, 400, 32, 3**250)
    assert codeword.receive(codeword.inputs(size // 5)) is None
    assert codeword.receive(codeword.inputs(size // 5)) == 3**250


@seeded
@given(st.integers(2, 256), st.integers(2, 256), st.integers(0, 3000), st.integers(0, 2**32))
def test_what_the_predictor_puts_back_it_recovers_at_the_cost_that_it_named(inputs, outputs, count, seed):
    chance = np.random.default_rng(seed)
    x = chance.integers(0, chance.choice([1, 2, inputs]), count)
    y = (x + np.roll(x, 1) * (seed % 2) + (chance.random(count) < 0.1)) % outputs
    x, y, stack = bytes(x.tolist()), bytes(y.tolist()), stack_of()
    decisions, bits = Predictor(inputs, outputs).predict(x, y)
    stack.push_decisions(decisions)
    assert len(stack) - len(stack_of()) == pytest.approx(bits, abs=3, rel=0.001)
    assert Predictor(inputs, outputs).recover(stack, y) == x
    assert stack.drain(9) == b"some data"


def test_the_predictor_costs_a_memoryless_channel_next_to_nothing():
    chance = np.random.default_rng(1)
    x = chance.integers(0, 2, 200_000, np.uint8)
    bits, plain_bits = Predictor(2, 2).learn(x.tobytes(), (x ^ (chance.random(len(x)) < 0.1)).tobytes())
    assert bits == pytest.approx(plain_bits, abs=20)
    assert bits / len(x) == pytest.approx(0.469, abs=0.005)


def test_the_predictor_recovers_from_shocks():
    """Long, certain stretches end in their opposites, which is what makes weights run away."""
    x = np.random.default_rng(1).integers(0, 4, 400_000, np.uint8)
    y = np.where(np.arange(len(x)) // 50_000 % 2, 3 - np.roll(x, 1), x)
    predictor = Predictor(4, 4)
    bits, plain_bits = predictor.learn(x.tobytes(), y.tobytes())
    assert bits < 0.2 * plain_bits


def test_slips_are_found_where_they_are():
    x = np.random.default_rng(1).integers(0, 16, 5000, np.uint8).tobytes()
    y = x[:1000] + x[1003:3000] + bytes(40) + x[3000:-37]
    slips = SlipFinder(Channel.parse("qsc:16:0.01").matrix, np.full(16, 1 / 16)).find(x, y)
    assert np.array(slips) == pytest.approx(np.array([(1001, -3), (3000, 37)]), abs=2)
    assert sum(a != b for a, b in zip(x[:-37], realigned(y, slips), strict=False)) <= 3


@seeded
@given(st.lists(st.tuples(st.integers(0, 500), st.integers(-5000, 5000).filter(bool)), min_size=1))
def test_any_list_of_slips_comes_off_the_stack(steps):
    slips, stack = [tuple(slip) for slip in np.cumsum(steps, axis=0).tolist()], stack_of()
    push_slips(stack, slips, uses := 501 * len(slips))
    assert pop_slips(stack, uses) == slips
    assert stack.drain(9) == b"some data"
    assert len(realigned(bytes(uses), slips)) == uses


def test_garbage_is_a_list_of_slips_or_an_overflow():
    lists = []
    for seed in range(300):
        with contextlib.suppress(OverflowError):
            lists.append(pop_slips(AnsStack(b"", seed, 0, 0), 100))
    assert 0 < len(lists) < 300
    assert all(len(realigned(bytes(100), slips)) == 100 for slips in lists)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: Trellis(9, 0, 0),
        lambda: Trellis(20, 0, 0).encode(b"", PATH, 1),
        lambda: Trellis(21, 0, 0).encode(bytes(CODEBOOK), PATH, 1),
        lambda: Trellis(20, 0, 0).encode(bytes(CODEBOOK), PATH, -1),
        lambda: Trellis(20, 0, 0).absorb(COSTS, b"\2"),
        lambda: Trellis(20, 0, 0).absorb(COSTS[:, :9].copy(), b"\0"),
        lambda: Trellis(20, 0, 0).absorb(COSTS.astype(np.uint8), b"\0"),
        lambda: Trellis(20, 0, 0).absorb(COSTS[0], b"\0"),
        lambda: Trellis(20, 0, 0).absorb(COSTS[::-1], b"\0"),
        lambda: Trellis(20, 0, 0).encode(bytes(CODEBOOK), PATH.astype(np.uint8), 1),
        lambda: stack_of().push_decisions(memoryview(b"\1\2")),
        lambda: find_slips(SCORES.astype(np.int16), b"\0", b"\0", 9),
        lambda: find_slips(SCORES.T, b"\0", b"\0", 9),
        lambda: Predictor(1, 2),
        lambda: Predictor(2, 257),
        lambda: Predictor(2, 2).learn(b"\2", b"\0"),
        lambda: Predictor(2, 2).predict(b"\0", b""),
        lambda: Predictor(2, 3).recover(stack_of(), b"\3"),
        lambda: find_slips(SCORES, b"\0", b"", 9),
        lambda: find_slips(SCORES, b"\0", b"\2", 9),
        lambda: find_slips(SCORES, b"\0", b"\0", 0),
    ],
)
def test_misuse_is_a_value_error(misuse):
    with pytest.raises(ValueError, match=r"\w"):
        misuse()


def every_call(call):
    trellis, predictor, stack = call(Trellis, 20, 1, 1), call(Predictor, 2, 2), stack_of()
    x = call(trellis.encode, b"\0\1\1\0\1" * (CODEBOOK // 5), PATH, 300)
    call(trellis.absorb, COSTS, x)
    call(predictor.learn, x, x)
    decisions, _ = call(predictor.predict, x, x)
    stack.push_decisions(decisions)
    return call(trellis.decode), call(predictor.recover, stack, x), call(find_slips, SCORES, x, x, 9)


@pytest.mark.slow
@pytest.mark.parametrize("heap", HEAPS)
def test_each_allocation_may_fail(heap, tmp_path):
    refusals = fail_each_allocation(every_call, heap, tmp_path)
    assert refusals["Trellis"] and refusals["Predictor"] and refusals["decode"]
