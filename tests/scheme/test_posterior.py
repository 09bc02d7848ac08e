"""Reading the posterior at both ends: uses, shift, doubt, log2_probability and runs."""

import itertools
import math
import random
from fractions import Fraction

import pytest

from common.scheme import SCHEMES, shifts
from common.scheme.tally import exact_sum
from common.scheme.trials import Experiment
from shiftmatch import Channel, Decoder, Encoder
from shiftmatch.reference import max_gain, whole_message

BSC = Channel.parse("bsc:0.1")
EVERY_SCHEME = pytest.mark.parametrize("scheme", [*SCHEMES, max_gain, whole_message])


def pair(message, channel=BSC, **options):
    return Encoder(channel, message=message, **options), Decoder(channel, **options)


def use(encoder, decoder, rng):
    y = encoder.send() ^ (rng.random() < 0.1)
    encoder.feedback(y)
    decoder.receive(y)


def reading(coder, message):
    return coder.uses, coder.shift, coder.doubt, coder.log2_probability(message), coder.runs()


def assert_covers(runs, messages):
    assert [run.first for run in runs] == [0, *itertools.accumulate(run.count for run in runs)][:-1]
    assert sum(run.count for run in runs) == messages and all(run.count > 0 for run in runs)
    assert sum(run.mass for run in runs) == pytest.approx(1)


@EVERY_SCHEME
@pytest.mark.parametrize("size", [{"bits": 5}, {"prior": [0.3, 0, 0.2, 0.1, 0.4]}], ids=["bits", "prior"])
def test_both_ends_read_the_same_consistent_posterior(scheme, size):
    rng, messages = random.Random(1), 32 if "bits" in size else 5
    encoder, decoder = pair(3, seed=2, scheme=scheme, **size)
    for uses, u in enumerate(shifts(2, 0, 0, 15)):
        assert reading(encoder, 3) == reading(decoder, 3)
        assert (decoder.uses, decoder.shift) == (uses, 0 if scheme == "posterior-matching" else u)
        masses = [decoder.probability(m) for m in range(messages)]
        assert_covers(decoder.runs(), messages)
        assert [mass / n for _, n, mass in decoder.runs() for _ in range(n)] == pytest.approx(masses)
        assert [2 ** decoder.log2_probability(m) for m in range(messages)] == pytest.approx(masses)
        assert decoder.doubt == pytest.approx(1 - max(masses))
        use(encoder, decoder, rng)


@EVERY_SCHEME
def test_reading_changes_nothing(scheme):
    def transmit(look):
        rng, source = random.Random(1), [{"shifts": iter(shifts(4, 0, 0, 41))} for _ in range(2)]
        if scheme == "posterior-matching":
            source = [{}, {}]
        encoder = Encoder(BSC, 8, 77, scheme=scheme, **source[0])
        decoder = Decoder(BSC, 8, scheme=scheme, **source[1])
        for _ in range(40):
            if look:
                before = reading(encoder, 77)
                encoder.send()
                assert encoder.shift == before[1] == reading(decoder, 77)[1]
            use(encoder, decoder, rng)
        return reading(encoder, 77), reading(decoder, 77)

    assert transmit(look=True) == transmit(look=False)


@EVERY_SCHEME
def test_the_doubt_is_accurate_far_below_rounding(scheme):
    rng = random.Random(3)
    encoder, decoder = pair(2, bits=2, seed=5, scheme=scheme)
    while not decoder.is_sure(1e-30):
        assert decoder.doubt > 1e-30
        use(encoder, decoder, rng)
    others = sum(decoder.probability(m) for m in (0, 1, 3))
    assert 1e-32 < decoder.doubt == pytest.approx(others, rel=1e-12, abs=0)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_long_message_has_a_finite_log_probability_throughout(scheme):
    rng, message = random.Random(6), 3**2580
    encoder, decoder = pair(message, bits=4096, seed=7, scheme=scheme)
    assert (decoder.log2_probability(message), decoder.doubt) == (-4096, 1)
    while not decoder.is_sure(1e-9):
        use(encoder, decoder, rng)
        if decoder.uses % 500 == 0:
            expected = min(BSC.capacity * decoder.uses - 4096, 0)
            assert encoder.log2_probability(message) == pytest.approx(expected, abs=300)
            assert_covers(decoder.runs(), 2**4096)
    assert -1e-8 < decoder.log2_probability(message) <= 0
    assert decoder.log2_probability(0) == -math.inf and decoder.runs()[0].mass == 0  # it has been trimmed


@EVERY_SCHEME
def test_a_message_that_is_ruled_out(scheme):
    encoder, decoder = pair(1, Channel.parse("bsc:0"), bits=2, seed=1, scheme=scheme)
    for _ in range(40):
        encoder.feedback(y := encoder.send())
        decoder.receive(y)
    assert [decoder.log2_probability(m) for m in (1, 3)] == [pytest.approx(0), -math.inf]
    with pytest.raises(ValueError, match="message must be from 0 to 3"):
        encoder.log2_probability(4)


def test_there_is_no_shift_once_the_shifts_have_run_out():
    decoder = Decoder(BSC, 2, shifts=[0.25])
    assert decoder.shift == 0.25
    decoder.receive(0)
    with pytest.raises(ValueError, match="ran out after 1 uses"):
        _ = decoder.shift


@pytest.mark.parametrize("scheme", ["max-gain", "whole-message", whole_message])
def test_doubts_and_inputs_add_up_exactly_over_any_chunks(scheme):
    experiment = Experiment(Channel.parse("qsc:3:0.1"), 4, epsilon=1e-20, scheme=scheme)
    whole, parts = experiment.run(0, 30), experiment.run(11, 19) + experiment.run(0, 11)
    assert (whole.mean_doubt, whole.inputs) == (parts.mean_doubt, parts.inputs)
    assert 1e-22 < whole.mean_doubt < 1e-20 and whole.inputs.total() == whole.uses


def test_an_exact_sum_is_exact():
    rng = random.Random(8)
    values = [1.0, 0.0, 5e-324, *(rng.random() ** 200 for _ in range(500))]
    assert exact_sum(values) == sum(math.floor(Fraction(value) * 2**500) for value in values)
