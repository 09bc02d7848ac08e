"""The whole-message scheme in the kernel: its confirmation pair, its error bound, and awkward channels."""

import contextlib
import math
import random

import numpy as np
import pytest

from common.scheme._kernel import MirrorLanes, SendingLanes
from common.scheme.code import Code
from common.scheme.coders import model_of
from common.scheme.trials import Experiment
from shiftmatch import Channel, CodingError, Decoder, Encoder
from shiftmatch.reference import confirmation_pair
from tests.scheme.marks import seeds, slow

WHOLE = "whole-message"
UNUSED = Channel([[0.9, 0.1], [0.5, 0.5], [0.1, 0.9]])


@pytest.mark.parametrize(
    ("channel", "pair"),
    [
        (Channel.parse("bsc:0.11"), (0, 1)),
        (Channel.parse("bec:0.3"), (0, 1)),
        (Channel.parse("z:0.5"), (1, 0)),
        (Channel.parse("bac:0.03:0.22"), (1, 0)),
        (Channel.parse("qsc:7:0.1"), (0, 1)),
        (Channel.parse("typewriter:5"), (0, 2)),
        (UNUSED, (0, 2)),
        (Channel([[1, 0], [0.8, 0.2], [0.1, 0.9]], [0, 0.5, 0.5]), (1, 2)),
        (Channel([[0.9, 0.1, 0], [0.3, 0.7, 0]]), (1, 0)),
        (Channel([[0.5, 0.5], [0.5, 0.5], [0.5 + 1e-7, 0.5 - 1e-7]], [0.3, 0.3, 0.4]), (0, 2)),
    ],
    ids=str,
)
def test_the_confirmation_pair(channel, pair):
    assert confirmation_pair(channel) == pair


def test_the_pair_needs_no_logarithm_from_the_system(monkeypatch):
    channel = Channel([[0.61, 0.39], [0.13, 0.87]], [0.5, 0.5])
    for module, name in [(np, "log"), (np, "log2"), (np, "log1p"), (math, "log"), (math, "log2")]:
        monkeypatch.setattr(module, name, None)
    assert confirmation_pair(channel) == (0, 1)


@pytest.mark.parametrize(("lead", "inputs"), [(0.5, [0, 1, 1]), (0.5 + 1e-9, [1, 0, 0])])
def test_confirmation_starts_just_above_a_half(lead, inputs):
    options = {"prior": [lead, 0.25, 0.75 - lead], "shifts": [0.1], "scheme": WHOLE}
    assert [Encoder(Channel.parse("z:0.5"), message=m, **options).send() for m in range(3)] == inputs


@pytest.mark.parametrize(
    ("channel", "bits", "uses", "epsilon"),
    [
        (Channel.parse("bsc:0.11"), 8, None, 0.1),
        (Channel.parse("bsc:0.1"), 3, 9, 0.1),
        (Channel.parse("z:0.5"), 6, 12, 0.1),
        (UNUSED, 5, None, 0.2),
        slow(Channel.parse("bsc:0.11"), 100, None, 0.1),
        slow(Channel.parse("awgn:0:8"), 70, 100, 0.1),
        slow(Channel.parse("qsc:256:0.7"), 10, None, 0.2),
    ],
    ids=str,
)
def test_the_errors_agree_with_the_mean_doubt(channel, bits, uses, epsilon):
    tally = Experiment(channel, bits, uses, epsilon, WHOLE, seed=1).run(0, 8000)
    expected = tally.mean_doubt * tally.trials
    assert expected > 100
    assert tally.errors == pytest.approx(expected, abs=3.5 * math.sqrt(expected))
    assert uses or tally.mean_doubt <= epsilon


@pytest.mark.parametrize(
    "spec", ["bsc:0", "bec:0.3", "z:0.5", "typewriter:5", "awgn:0:8", slow("qsc:256:0.1")]
)
def test_long_blocks_come_near_capacity(spec):
    channel = Channel.parse(spec)
    tally = Experiment(channel, 4096, epsilon=1e-30, scheme=WHOLE).run(0, 4)
    assert tally.errors == 0 and tally.mean_doubt <= 1e-30
    assert 4096 * 4 / tally.uses > 0.93 * channel.capacity


def test_an_unused_input_is_never_sent():
    tally = Experiment(UNUSED, 20, scheme=WHOLE).run(0, 200)
    assert tally.inputs.keys() == {0, 2} and tally.inputs.total() == tally.uses


@pytest.mark.parametrize("spec", ["bec:0.3", "z:0.5", "bsc:0.01"])
def test_the_rarest_possible_message_of_a_prior_gets_through(spec):
    channel, rng = Channel.parse(spec), random.Random(1)
    options = {"prior": [1e-249, 1, 1e-200, 0], "seed": 1, "scheme": WHOLE}
    encoder, decoder = Encoder(channel, message=0, **options), Decoder(channel, **options)
    for _ in range(1500):
        row = channel.matrix[encoder.send()]
        (y,) = rng.choices(range(len(row)), row)
        encoder.feedback(y)
        decoder.receive(y)
    assert decoder.estimate() == (0, pytest.approx(1))


def test_a_slow_confirmation_pair_does_not_cause_erasures():
    channel = Channel([[0.9, 0.097, 0.003], [0.87, 0.13, 0], [0.01, 0.989, 0.001]], [0.25, 0.25, 0.5])
    assert confirmation_pair(channel) == (0, 1)
    tally = Experiment(channel, 8, epsilon=1e-6, scheme=WHOLE).run(0, 300)
    assert tally.errors == 0
    assert max(tally.lengths) > Experiment(channel, 8, epsilon=1e-6)._code().max_uses


def test_an_output_that_no_message_explains_changes_nothing():
    decoder = Decoder(Channel.parse("bec:0.3"), prior=[1, 0], seed=1, scheme=WHOLE)
    with pytest.raises(CodingError, match="cannot produce"):
        decoder.receive(1)
    decoder.receive(0)
    assert (decoder.uses, decoder.estimate()) == (1, (0, 1))


def test_the_weights_of_rare_errors_are_the_doubts():
    tally = Experiment(Channel.parse("bsc:0.1"), 8, epsilon=1e-30, scheme=WHOLE, rare=True).run(0, 500)
    assert tally.weights.count == 500
    assert 1e-31 < tally.weights.mean == tally.mean_doubt < 1e-30


def test_lanes_whose_shortcuts_assume_the_papers_scheme_refuse_it():
    code = Code(model_of(UNUSED), 8, epsilon=1e-3, scheme=WHOLE)
    with pytest.raises(ValueError, match="paper's scheme only"):
        SendingLanes(code, 8, 1)
    with pytest.raises(ValueError, match="padded"):
        MirrorLanes(code, 8, 1).absorb_unpadded(b"\0")


@pytest.mark.parametrize("seed", seeds(24, quick=3))
def test_a_decoder_survives_any_outputs_on_extreme_channels(seed):
    rng = random.Random(seed)
    tiny, skew = rng.choice([1e-300, 1e-30, 1e-9, 0.01]), rng.choice([1e-14, 1e-6, 0.3])
    matrix = [[1 - tiny, tiny, 0], [0, 1 - tiny, tiny], [tiny, 0, 1 - tiny]]
    bits = rng.choice([1, 9, 70, 3000])
    decoder = Decoder(Channel(matrix, [skew, 0.5, 0.5 - skew]), bits, seed, scheme=WHOLE)
    for _ in range(2000):
        with contextlib.suppress(CodingError):
            decoder.receive(rng.randrange(3))
    assert decoder.uses > 500
    assert sum(run.mass for run in decoder.runs()) == pytest.approx(1)
    assert decoder.doubt == pytest.approx(1 - decoder.estimate()[1], abs=1e-9)
