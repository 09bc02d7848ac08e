"""The library, misused: it raises ValueError, and carries on as if nothing had happened."""

import itertools
import math
import random

import numpy as np
import pytest

from common.scheme._kernel import Posterior
from common.scheme.code import Code
from common.scheme.coders import model_of
from shiftmatch import Channel, Decoder, Encoder
from tests.scheme.marks import seeds

BEC = Channel([[0.7, 0, 0.3, 0], [0, 0.7, 0.3, 0]])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"message": -1}, "message must be from 0 to 255"),
        ({"message": 256}, "message must be from 0 to 255"),
        ({"message": 10**5000}, "message must be from 0 to 255"),
        ({"message": 1.0}, "whole number"),
        ({"message": None}, "whole number"),
        ({"bits": 0}, "bits must be"),
        ({"bits": 2**24 + 1}, "bits must be"),
        ({"bits": math.nan}, "whole number"),
        ({"bits": None}, "either bits= or prior="),
        ({"prior": [0.5, 0.5]}, "either bits= or prior="),
        ({"seed": -1}, "seed must be"),
        ({"seed": 2**64}, "seed must be"),
        ({"seed": "7"}, "whole number"),
        ({"seed": None}, "either seed= or shifts="),
        ({"shifts": [0.5]}, "either seed= or shifts="),
        ({"seed": None, "shifts": [0.5, 1.0]}, "less than 1"),
        ({"seed": None, "shifts": [math.nan]}, "a shift must be"),
        ({"seed": None, "shifts": [-0.1]}, "a shift must be"),
        ({"seed": None, "shifts": "0.5"}, "a shift must be"),
        ({"seed": None, "shifts": 0.5}, "sequence"),
        ({"scheme": "horstein"}, "scheme must be one of"),
        ({"channel": "bsc:0.1"}, "must be a Channel"),
        ({"bits": None, "prior": [0.5, 0.4]}, "sum to 1"),
        ({"bits": None, "prior": [0.5, math.nan]}, "from 0 to 1"),
        ({"bits": None, "prior": [1.5, -0.5]}, "from 0 to 1"),
        ({"bits": None, "prior": [[0.5, 0.5]]}, "prior must be a list"),
        ({"bits": None, "prior": ["a", "b"]}, "prior must be a list"),
        ({"bits": None, "prior": np.full(2**20 + 1, 1 / (2**20 + 1))}, "prior must be a list"),
        ({"bits": None, "prior": [1, 0]}, "cannot be sent"),
        ({"bits": None, "prior": [0.5, 0.5], "message": 2}, "message must be from 0 to 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arguments(changes, cause):
    with pytest.raises(ValueError, match=cause):
        Encoder(**{"channel": BEC, "bits": 8, "message": 1, "seed": 7} | changes)


@pytest.mark.parametrize("kind", [bool, np.bool_, np.uint8, np.array, lambda bit: np.array(bit, bool)])
def test_numpys_bools_and_scalars_work_as_pythons_do(kind):
    channel = Channel.parse("bsc:0.1")
    encoder = Encoder(channel, kind(1), kind(1), shifts=[kind(0)])
    decoder = Decoder(channel, kind(1), shifts=[kind(0)])
    assert encoder.send() == 1
    encoder.feedback(kind(1))
    decoder.receive(kind(1))
    assert encoder.is_sure(np.array(0.2))
    assert decoder.probability(kind(1)) == pytest.approx(0.9)


def test_mistakes_leave_the_state_as_it_was():
    encoder, decoder = Encoder(BEC, 40, 12345, seed=1), Decoder(BEC, 40, seed=1)
    careful = Encoder(BEC, 40, 12345, seed=1)
    for use in range(90):
        with pytest.raises(ValueError, match="call send"):
            encoder.feedback(0)
        x = encoder.send()
        assert x == encoder.send() == careful.send()
        for bad in (-1, 4, 2**80, 0.0, math.nan, None, "0", 3, np.array(0.0), np.array([True])):
            for method in (encoder.feedback, decoder.receive):
                with pytest.raises(ValueError, match="output"):
                    method(bad)
        with pytest.raises(ValueError, match="cannot turn"):
            encoder.feedback(1 - x)
        with pytest.raises(ValueError, match="message must be"):
            decoder.probability(2**40)
        y = np.int64(2 if use % 4 == 0 else x)
        for method in (encoder.feedback, careful.feedback, decoder.receive):
            method(y)
    assert decoder.estimate() == (12345, pytest.approx(1))


def test_shifts_run_out():
    encoder, decoder = Encoder(BEC, 2, 1, shifts=[0.3]), Decoder(BEC, 2, shifts=iter([0.3]))
    y = encoder.send()
    encoder.feedback(y)
    decoder.receive(y)
    before = decoder.estimate()
    for step in (encoder.send, lambda: decoder.receive(0)):
        with pytest.raises(ValueError, match="ran out after 1 uses"):
            step()
    assert decoder.estimate() == before


def test_an_encoder_whose_message_is_trimmed_says_so_from_then_on():
    encoder = Encoder(Channel.parse("bsc:0.01"), 1000, 3**600, seed=1)
    with pytest.raises(ValueError, match="too unlikely"):
        while True:
            encoder.feedback(1 - encoder.send())
    with pytest.raises(ValueError, match="too unlikely"):
        encoder.send()


def test_a_tree_stops_at_its_memory_limit():
    block = Posterior(Code(model_of(Channel.parse("bsc:0.1")), 100_000, memory=200_000), message=0)
    with pytest.raises(ValueError, match="outgrew"):
        while True:
            block.shift()
            block.update(block.send())


@pytest.mark.slow
def test_a_million_messages_with_a_prior_make_a_tree_a_million_deep():
    channel, prior = Channel.parse("bsc:0.1"), 1 / np.arange(1, 2**20 + 1)
    prior /= prior.sum()
    encoder = Encoder(channel, prior=prior, message=2**20 - 2, seed=3)
    decoder = Decoder(channel, prior=prior, seed=3)
    assert decoder.probability(2**20 - 1) == pytest.approx(prior[-1])
    for _ in range(80):
        y = encoder.send()
        encoder.feedback(y)
        decoder.receive(y)
    assert decoder.estimate() == (2**20 - 2, pytest.approx(1))


@pytest.mark.parametrize("scheme", ["max-gain", "posterior-matching"])
@pytest.mark.parametrize("seed", seeds(12, quick=4))
def test_a_decoder_survives_any_outputs_on_extreme_channels(seed, scheme):
    rng = random.Random(seed)
    tiny = rng.choice([1e-300, 1e-30, 1e-9, 0.01])
    skew = rng.choice([1e-14, 1e-6, 0.3])
    channel = Channel(
        [[1 - tiny, tiny, 0], [0, 1 - tiny, tiny], [tiny, 0, 1 - tiny]], [skew, 0.5, 0.5 - skew]
    )
    shifts = None if scheme != "max-gain" else itertools.cycle([0, 0.5, skew, rng.random(), 1 - 2**-53])
    bits = rng.choice([1, 9, 70, 3000])
    decoder = Decoder(channel, bits, shifts=shifts, scheme=scheme)
    for _ in range(2000):
        decoder.receive(rng.randrange(3))
    message, mass = decoder.estimate()
    assert 0 <= message < 2**bits
    assert 0 <= mass == decoder.probability(message) <= 1
