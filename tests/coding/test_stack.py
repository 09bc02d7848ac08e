"""The compiled stack and loops, against plain statements of what docs/protocol.md says that they do."""

import bisect
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from common.coding import _packed, _stack
from common.coding._packed import PackedNoise, count_pairs
from common.coding._stack import Laws, Stack
from common.coding.packing import Packing
from common.coding.sparse.bursts import laws_of
from common.scheme._kernel import philox_block
from tests.allocations import HEAPS, fail_each_allocation, names_in

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
NO_LIMIT = 2**40


class PlainStack:
    def __init__(self, data, seed, segment):
        blocks = (philox_block((i, segment, 0, 0), (seed, 5)) for i in itertools.count())
        self.pads = (word >> shift & 2**32 - 1 for block in blocks for word in block for shift in (0, 32))
        words = [int.from_bytes(data[i : i + 4], "little") ^ next(self.pads) for i in range(0, len(data), 4)]
        self.words = words[::-1]
        self.head = 2**32 + self.word()

    def word(self):
        return self.words.pop() if self.words else next(self.pads)

    @staticmethod
    def law(weights):
        order = sorted(range(len(weights)), key=lambda x: -weights[x])
        sums, present = list(itertools.accumulate(weights[x] for x in order)), sum(w > 0 for w in weights)
        edges = [int(s / sums[-1] * (2**24 - present)) + min(r + 1, present) for r, s in enumerate(sums)]
        return order, [0, *edges]

    def pop(self, weights):
        (order, edges), slot = self.law(weights), self.head % 2**24
        rank = bisect.bisect(edges, slot) - 1
        self.head = (edges[rank + 1] - edges[rank]) * (self.head >> 24) + slot - edges[rank]
        if self.head < 2**32:
            self.head = self.head << 32 | self.word()
        return order[rank]

    def push(self, weights, x):
        order, edges = self.law(weights)
        start, end = edges[order.index(x)], edges[order.index(x) + 1]
        if self.head >> 40 >= end - start:
            self.words.append(self.head % 2**32)
            self.head >>= 32
        self.head = (self.head // (end - start) << 24) + self.head % (end - start) + start

    def bits(self):
        return f"{self.head:b}"[1:] + "".join(f"{word:032b}" for word in reversed(self.words))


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
    stack, plain = Stack(data, seed, 3, NO_LIMIT), PlainStack(data, seed, 3)
    x = stack.pop(laws_of(prior), len(y))
    assert list(x) == [plain.pop(prior.tolist()) for _ in y]
    stack.push(laws_of(posteriors), x, y)
    for symbol, row in zip(x, y, strict=True):
        plain.push(posteriors[row].tolist(), symbol)

    length, bits = len(stack), plain.bits()
    lifted = stack.lift(words := -(-length // 32))
    assert length == len(bits)
    assert f"{int.from_bytes(lifted):0{32 * words}b}".startswith(bits)

    receiver = Stack(b"", seed, 3, NO_LIMIT)
    receiver.lower(lifted, length)
    assert receiver.pop(laws_of(posteriors), len(y), y, backwards=True) == x
    receiver.push(laws_of(prior), x, backwards=True)
    assert receiver.drain(len(data)) == data


def test_symbols_have_their_law_and_cost_their_entropy_even_from_zeros():
    law, count = np.array([0.5, 0, 0.3, 0.199, 0.001]), 200_000
    stack = Stack(bytes(100_000), 1, 0, NO_LIMIT)
    seen = np.bincount(list(stack.pop(laws_of(law), count)))
    assert seen[1] == 0
    assert stats.chisquare(seen[law > 0], count * law[law > 0]).pvalue > 1e-3
    assert 800_000 - len(stack) == pytest.approx(-seen[law > 0] @ np.log2(law[law > 0]), abs=20)


def test_a_stack_stops_at_its_limit():
    stack = Stack(b"", 0, 0, 10**6)
    with pytest.raises(OverflowError):
        stack.push(laws_of(np.array([1, 1e-9])), b"\1" * 10**6)
    assert len(stack) < 3 * 10**6


@pytest.mark.parametrize(
    "misuse",
    [
        lambda stack, laws: stack.pop(laws, -1),
        lambda stack, laws: stack.pop(laws, 2, b"\0"),
        lambda stack, laws: stack.pop(laws, 1, b"\1"),
        lambda stack, laws: stack.push(laws, b"\3"),
        lambda stack, laws: stack.push(laws, b"\1"),
        lambda stack, laws: stack.lift(-1),
        lambda stack, laws: stack.drain(-1),
        *(lambda *_, w=w: laws_of(np.array(w)) for w in ([0.0, 0], [1, -1.0], [1, math.nan], [math.inf, 1])),
        lambda *_: laws_of(np.ones(257)),
        lambda *_: Laws(b"\0\2", bytes(16), 2),
        lambda *_: Laws(b"", b"", 0),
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
        misuse(Stack(b"data", 0, 0, NO_LIMIT), laws_of(np.array([1.0, 0, 1])))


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
    laws = call(Laws, b"\0\1", np.array([3.0, 1]).tobytes(), 2)
    stack = call(Stack, b"some data", 1, 0, NO_LIMIT)
    x = call(stack.pop, laws, 300)
    call(stack.push, laws, x * 2, bytes(600))
    length, lifted = call(len, stack), call(stack.lift, 5)
    call(stack.lower, lifted * 10**4, length)
    noise = call(PackedNoise, np.eye(2).tobytes(), 2, 1, 0)
    counts = call(count_pairs, x * 200, call(noise.corrupt, x * 200), 2, 2, 2)
    return x, lifted, counts, call(stack.drain, 9)


@pytest.mark.parametrize("heap", HEAPS)
def test_each_allocation_may_fail(heap, tmp_path):
    refusals = fail_each_allocation(every_call, heap, tmp_path)
    assert {*names_in(_stack), *names_in(_packed)} <= set(refusals)
    assert refusals["Stack"] and refusals["Laws"] and refusals["PackedNoise"]
