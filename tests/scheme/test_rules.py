"""Users' rules: what they are given, what they may return, and how their mistakes are reported."""

import copy
import functools
import pickle
import runpy
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from common.scheme import shifts
from common.scheme.errors import RuleError
from common.scheme.trials import Experiment
from shiftmatch import Channel, CodingError, Decoder, Encoder
from shiftmatch.reference import max_gain, whole_message

BSC = Channel.parse("bsc:0.11")
GREEDY = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "sed.py"))["rule"]


def returning(value):
    def rule(state):
        return value

    return rule


def silent(state):
    return np.zeros(len(state.posterior), int)


def test_a_rule_is_called_once_a_use_with_the_shared_state():
    states = []

    def rule(state):
        states.append(state)
        return max_gain(state)

    encoder = Encoder(BSC, prior=[0.5, 0.2, 0.3], message=1, seed=9, scheme=rule)
    for _ in range(3):
        assert encoder.send() == encoder.send()
        encoder.feedback(1)
    assert [(state.uses, state.shift) for state in states] == list(enumerate(shifts(9, 0, 0, 3)))
    assert states[0].channel is BSC and states[0].posterior.tolist() == [0.5, 0.2, 0.3]
    assert repr(encoder) == "<Encoder: 3 messages, 2 x 2 channel, rule, 3 uses so far>"


@pytest.mark.parametrize(
    "result",
    [
        [0, 1, 1, 0],
        np.array([False, True, True, False]),
        np.array([0.0, 1, 1, 0]),
        np.array([0, 1, 1, 0], np.uint64),
        np.array([0, 1, 1, 0], object),
        [[1, 0], [0, 1], [0, 1], [1, 0]],
        np.eye(2, dtype=bool)[[0, 1, 1, 0]],
        [[1, -1e-17], [0, 1 + 1e-15], [0, 1], [1, 0]],
    ],
    ids=lambda result: " ".join(repr(result).split()),
)
def test_the_forms_that_an_assignment_may_take(result):
    encoder = Encoder(BSC, 2, 1, seed=1, scheme=returning(result))
    assert encoder.send() == 1
    encoder.feedback(1)
    assert [encoder.probability(m) for m in range(4)] == pytest.approx([0.055, 0.445, 0.445, 0.055])


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (None, r"returned None, but must return shape \(4,\), .* or shape \(4, 2\)"),
        (1, "returned 1, but"),
        ((x for x in range(4)), "returned <generator"),
        ({0: 1}, r"returned \{0: 1\}"),
        ([0, 1, 0], r"returned shape \(3,\)"),
        (np.zeros((2, 4)), r"returned shape \(2, 4\)"),
        (np.zeros((4, 1)), r"returned shape \(4, 1\)"),
        ([[1, 0], [1], [0, 1], [0, 1]], "not an array of numbers"),
        ([0, 1, {}, 0], "not an array of numbers"),
        (["0", "1", "1", "0"], "not real numbers"),
        (np.zeros(4, complex), "not real numbers"),
        ([0, 1, 2, 0], "input 2 for message 2, but the channel's inputs are the whole numbers 0 to 1"),
        ([0, -1, 0, 0], "input -1 for message 1"),
        ([0, 1, 0, 0.5], "input 0.5 for message 3"),
        ([0, 1, 0, 10**30], "for message 3"),
        ([np.nan, 1, 0, 0], "input nan for message 0"),
        ([0, None, 0, 0], "input nan for message 1"),
        ([[1, 0], [0, 1], [np.nan, 1], [1, 0]], "the share nan for message 2 and input 0"),
        ([[1, 0], [0, np.inf], [0, 1], [1, 0]], "the share inf for message 1 and input 1"),
        ([[1, 0], [-0.5, 1.5], [0, 1], [1, 0]], "the share -0.5 for message 1"),
        ([[1, 0], [0, 1], [0, 1], [0.3, 0.3]], "shares that sum to 0.6 for message 3"),
        (np.zeros((4, 2)), "shares that sum to 0 "),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_assignment_is_named_with_the_rules_line(result, cause):
    rule = returning(result)
    place = rf"after 0 uses, rule rule \(test_rules.py, line {rule.__code__.co_firstlineno}\) "
    for step in (
        Encoder(BSC, 2, 1, seed=1, scheme=rule).send,
        lambda: Decoder(BSC, 2, seed=1, scheme=rule).receive(0),
        lambda: Experiment(BSC, 2, scheme=rule).run(0, 1),
    ):
        with pytest.raises(RuleError, match=f"{place}.*{cause}"):
            step()


def helper(state):
    return np.ones(2) + np.ones(3)


def fails_later(state, uses=2):
    return max_gain(state) if state.uses < uses else helper(state)


class Callable:
    def __call__(self, state):
        return fails_later(state)


@pytest.mark.parametrize(
    ("rule", "name"),
    [
        (fails_later, "fails_later"),
        (functools.partial(fails_later, uses=2), "fails_later"),
        (Callable(), "Callable"),
        (Callable().__call__, "__call__"),
    ],
)
def test_an_exception_is_reported_at_its_line_and_changes_nothing(rule, name):
    decoder = Decoder(BSC, 3, seed=1, scheme=rule)
    decoder.receive(0)
    decoder.receive(1)
    before = decoder.shift, decoder.runs()
    with pytest.raises(CodingError) as caught:
        decoder.receive(0)
    line = helper.__code__.co_firstlineno + 1
    start = f"after 2 uses, rule {name} (test_rules.py, line {line}) raised ValueError: operands"
    assert str(pickle.loads(pickle.dumps(caught.value))).startswith(start)
    assert isinstance(caught.value.__cause__, ValueError)
    assert (decoder.shift, decoder.runs()) == before


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda state: sys.exit("bye\n\x1b[2J"), r"raised SystemExit: bye \\x1b\[2J"),
        (lambda state: next(iter([])), "raised StopIteration$"),
        (lambda posterior, shift: 0, "raised TypeError: .*missing 1 required"),
        (lambda state: state.posterior.sort(), "read-only.*use a copy"),
        (lambda state: state.channel.matrix.fill(0), "read-only"),
        (lambda state: state.posterior.setflags(write=True), "raised ValueError"),
        (lambda state: setattr(state, "shift", 0), "raised AttributeError"),
        (len, "rule len returned 4"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_mistakes(rule, cause):
    with pytest.raises(RuleError, match=cause):
        Encoder(BSC, 2, 1, seed=1, scheme=rule).send()


def test_an_interrupt_passes_through():
    def rule(state):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Experiment(BSC, 2, scheme=rule).run(0, 1)


def test_a_rule_may_reuse_its_array():
    inputs = np.array([0, 1])
    encoder = Encoder(BSC, 1, 1, seed=1, scheme=returning(inputs))
    encoder.send()
    inputs[:] = 0
    encoder.feedback(1)
    assert encoder.probability(1) == pytest.approx(0.89)


def test_the_shares_of_a_message_with_no_mass_are_ignored():
    decoder = Decoder(BSC, prior=[0.5, 0, 0.5], seed=1, scheme=returning([[1, 0], [np.nan] * 2, [0, 1]]))
    decoder.receive(0)
    assert [run.mass for run in decoder.runs()] == pytest.approx([0.89, 0, 0.11])


def test_a_rule_may_send_an_input_that_the_pmf_leaves_out():
    channel = Channel(np.eye(3), [0.5, 0.5, 0])
    decoder = Decoder(channel, 1, seed=1, scheme=returning([0, 2]))
    with pytest.raises(CodingError, match="cannot produce"):
        decoder.receive(1)
    decoder.receive(2)
    assert (decoder.uses, decoder.estimate()) == (1, (1, 1))


def test_a_rule_that_never_converges_is_erased_or_refused():
    tally = Experiment(BSC, 2, epsilon=0.1, scheme=silent).run(0, 1)
    assert (tally.errors, tally.erasures, tally.overruns, tally.mean_doubt) == (1, 1, 1, 0.75)
    decoder = Decoder(BSC, 2, seed=1, scheme=silent)
    with pytest.raises(RuleError, match=f"rule silent does not converge: after {tally.uses} uses.* 0.75"):
        while not decoder.is_sure(0.1):
            decoder.receive(0)


def test_a_message_whose_mass_underflows_is_reported_as_lost():
    channel = Channel.parse("bsc:1e-30")
    encoder = Encoder(channel, 1, 0, seed=1, scheme=returning([0, 1]))
    with pytest.raises(CodingError, match="too unlikely"):
        while True:
            encoder.feedback(1 - encoder.send())
    real = Channel([[0, 1], [1, 0]])
    tally = Experiment(real, 1, 50, scheme=returning([0, 1]), assume=channel).run(0, 3)
    assert (tally.erasures, tally.below_half, tally.uses) == (3, 3, 150)


@pytest.mark.parametrize("rule", [max_gain, whole_message])
def test_the_other_masses_may_underflow(rule):
    tally = Experiment(Channel.parse("bsc:1e-9"), 3, 200, scheme=rule).run(0, 2)
    assert (tally.errors, tally.mean_doubt) == (0, 0)


def test_trials_end_when_stopped_or_at_the_last_error():
    stop = threading.Event()
    stop.set()
    assert Experiment(BSC, 2, 2**50, scheme=silent).run(0, 1, stop).trials == 0
    assert Experiment(BSC, 8, 1, scheme=silent).run(0, 100, max_errors=3).errors == 3


@pytest.mark.parametrize("make", [lambda **k: Decoder(BSC, seed=1, **k), lambda **k: Experiment(BSC, **k)])
def test_a_rule_is_limited_to_20_bits(make):
    make(bits=20, scheme=max_gain)
    with pytest.raises(ValueError, match=r"at most 20 bits .* not 21"):
        make(bits=21, scheme=max_gain)
    with pytest.raises(ValueError, match="or a function, not 3"):
        make(bits=2, scheme=3)


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda coder: pickle.loads(pickle.dumps(coder))])
def test_a_clone_is_independent(clone):
    encoder = Encoder(BSC, 6, 40, shifts=shifts(1, 0, 0, 9), scheme=max_gain)
    encoder.send()
    twin = clone(encoder)

    def finish(coder):
        return [(coder.send(), coder.feedback(use % 2)) for use in range(9)], coder.runs()

    ahead = finish(twin)
    assert encoder.uses == 0 and finish(encoder) == ahead


def test_the_greedy_example_fills_each_input_in_use():
    channel = Channel([[0.9, 0.1], [0.5, 0.5], [0.1, 0.9]], [0.5, 0, 0.5])
    options = {"prior": [0.1, 0.4, 0.2, 0.3], "seed": 1, "scheme": GREEDY}
    assert [Encoder(channel, message=m, **options).send() for m in range(4)] == [0, 0, 2, 2]
