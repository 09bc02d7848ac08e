"""The compiled stack and loops, against plain statements of docs/internals/coding.md."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from common.coding import _packed, _stack
from common.coding._packed import PackedNoise, count_pairs
from common.coding._stack import AnsStack, EntropyModels
from common.coding.packing import Packing
from common.coding.sparse.bursts import entropy_models
from tests.allocations import HEAPS, fail_each_allocation, names_in
from tests.coding.plain import PlainStack

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
NO_LIMIT = 2**40


@st.composite
def bursts(draw):
    """A prior, posteriors with the same zeros, and outputs."""
    chance = np.random.default_rng(draw(st.integers(0, 2**32)))
    symbols, rows = draw(st.sampled_from([2, 3, 16, 243, 256])), draw(st.integers(1, 5))
    prior = draw(
        st.sampled_from([np.ones(symbols), chance.random(symbols) ** 20 * (np.arange(symbols) != 1)])
    )
    posteriors = (chance.random((rows, symbols)) ** 9 + 1e-200) * (prior > 0)
    return prior, posteriors[chance.integers(0, rows, rows)], bytes(chance.integers(0, rows, 40).tolist())


@seeded
@given(st.binary(max_size=60), bursts(), st.integers(0, 2**64 - 1))
def test_a_burst_follows_the_definition_and_is_undone_exactly(data, burst, seed):
    prior, posteriors, y = burst
    stack, plain = AnsStack(data, seed, 3, NO_LIMIT), PlainStack(data, seed, 3)
    x = stack.pop(entropy_models(prior), len(y))
    assert list(x) == [plain.pop(prior.tolist()) for _ in y]
    stack.push(entropy_models(posteriors), x, y)
    for symbol, row in zip(x, y, strict=True):
        plain.push(posteriors[row].tolist(), symbol)

    length, bits = len(stack), plain.bits()
    lifted = stack.pop_bits(words := -(-length // 32))
    assert length == len(bits)
    assert f"{int.from_bytes(lifted):0{32 * words}b}".startswith(bits)

    receiver = AnsStack(b"", seed, 3, NO_LIMIT)
    receiver.push_bits(lifted, length)
    assert receiver.pop(entropy_models(posteriors), len(y), y, backwards=True) == x
    receiver.push(entropy_models(prior), x, backwards=True)
    assert receiver.drain(len(data)) == data


def test_symbols_have_their_law_and_cost_their_entropy_even_from_zeros():
    law, count = np.array([0.5, 0, 0.3, 0.199, 0.001]), 200_000
    stack = AnsStack(bytes(100_000), 1, 0, NO_LIMIT)
    seen = np.bincount(list(stack.pop(entropy_models(law), count)))
    assert seen[1] == 0
    assert stats.chisquare(seen[law > 0], count * law[law > 0]).pvalue > 1e-3
    assert 800_000 - len(stack) == pytest.approx(-seen[law > 0] @ np.log2(law[law > 0]), abs=20)


def test_a_stack_stops_at_its_limit():
    stack = AnsStack(b"", 0, 0, 10**6)
    with pytest.raises(OverflowError):
        stack.push(entropy_models(np.array([1, 1e-9])), b"\1" * 10**6)
    assert len(stack) < 3 * 10**6


@pytest.mark.parametrize(
    "misuse",
    [
        lambda stack, laws: stack.pop(laws, -1),
        lambda stack, laws: stack.pop(laws, 2, b"\0"),
        lambda stack, laws: stack.pop(laws, 1, b"\1"),
        lambda stack, laws: stack.push(laws, b"\3"),
        lambda stack, laws: stack.push(laws, b"\1"),
        lambda stack, laws: stack.pop_bits(-1),
        lambda stack, laws: stack.drain(-1),
        *(
            lambda *_, w=w: entropy_models(np.array(w))
            for w in ([0.0, 0], [1, -1.0], [1, math.nan], [math.inf, 1])
        ),
        lambda *_: entropy_models(np.ones(257)),
        lambda *_: EntropyModels(b"\0\2", bytes(16), 2),
        lambda *_: EntropyModels(b"", b"", 0),
        *(
            lambda *_, w=w: PackedNoise(np.array(w).tobytes(), 2, 0, 0)
            for w in ([0.1, 0.1], [1.0, 1], [2.0, -1])
        ),
        lambda *_: PackedNoise(np.eye(2).tobytes(), 2, 0, 0).corrupt(b"\2"),
        lambda *_: count_pairs(b"\0", b"", 2, 2, 1),
        lambda *_: count_pairs(b"", b"", 0, 2, 9),
    ],
)
def test_misuse_is_a_value_error(misuse):
    with pytest.raises(ValueError, match=r"\w"):
        misuse(AnsStack(b"data", 0, 0, NO_LIMIT), entropy_models(np.array([1.0, 0, 1])))


@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (5, 7), (200, 3), (3, 256)])
def test_packed_noise_is_the_channel_however_it_is_cut(shape):
    chance, packing = np.random.default_rng(shape), Packing.tightest(*shape)
    matrix = chance.dirichlet(np.full(shape[1], 0.5), shape[0]) * (np.arange(shape[1]) != [[0]] * shape[0])
    matrix[1:, 0] = 0.001
    matrix /= matrix.sum(axis=1, keepdims=True)
    x = bytes(chance.integers(0, packing.inputs.packed_size, 500_000, np.uint8))
    whole, cut = (
        PackedNoise(packing.grouped(matrix).tobytes(), packing.outputs.packed_size, 1, 2) for _ in "ab"
    )
    y = whole.corrupt(x)
    assert y == cut.corrupt(x[:1001]) + cut.corrupt(x[1001:])

    counts, by_hand = packing.count(x, y), np.zeros(shape, int)
    pairs = (np.frombuffer(side, np.uint8) for side in (packing.inputs.unpack(x), packing.outputs.unpack(y)))
    np.add.at(by_hand, tuple(pairs), 1)
    assert (counts == by_hand).all()
    assert (counts == packing.count(x[:99], y[:99]) + packing.count(x[99:], y[99:])).all()

    expected = counts.sum(axis=1, keepdims=True) * matrix
    assert not counts[expected == 0].any()
    common = expected > 2
    assert stats.chi2.sf(((counts - expected)[common] ** 2 / expected[common]).sum(), common.sum()) > 1e-3


def every_call(call):
    laws = call(EntropyModels, b"\0\1", np.array([3.0, 1]).tobytes(), 2)
    stack = call(AnsStack, b"some data", 1, 0, NO_LIMIT)
    x = call(stack.pop, laws, 300)
    call(stack.push, laws, x * 2, bytes(600))
    call(stack.push_decisions, memoryview(b"\1\2" * 10**5).cast("H"))
    length, lifted = call(len, stack), call(stack.pop_bits, 5)
    call(stack.push_bits, lifted * 10**4, length)
    noise = call(PackedNoise, np.eye(2).tobytes(), 2, 1, 0)
    counts = call(count_pairs, x * 200, call(noise.corrupt, x * 200), 2, 2, 2)
    return x, lifted, counts, call(stack.drain, 9)


@pytest.mark.slow
@pytest.mark.parametrize("heap", HEAPS)
def test_each_allocation_may_fail(heap, tmp_path):
    refusals = fail_each_allocation(every_call, heap, tmp_path)
    assert {*names_in(_stack), *names_in(_packed)} <= set(refusals)
    assert refusals["AnsStack"] and refusals["EntropyModels"] and refusals["PackedNoise"]
