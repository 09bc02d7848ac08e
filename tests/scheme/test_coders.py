"""What a program does with a coder besides stepping it: ask if it is sure, copy it, pickle it."""

import copy
import json
import math
import pickle
import random
from dataclasses import asdict

import numpy as np
import pytest

from common.scheme import SCHEMES
from common.scheme._kernel import MirrorLanes
from common.scheme.code import Code
from common.scheme.coders import model_of
from shiftmatch import Channel, Decoder, Encoder
from shiftmatch.simulation import simulate

TERNARY = Channel([[0.7, 0.2, 0.1], [0.1, 0.7, 0.2], [0.3, 0.1, 0.6]])
CLONES = [copy.copy, copy.deepcopy, lambda coder: pickle.loads(pickle.dumps(coder))]


def use(encoder, decoder, rng):
    x = encoder.send()
    (y,) = rng.choices(range(3), TERNARY.matrix[x])
    encoder.feedback(y)
    decoder.receive(y)
    return x, y


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("size", [{"bits": 1}, {"bits": 70}, {"prior": [0.5, 0.2, 0, 0.3]}], ids=str)
def test_both_ends_are_sure_just_when_the_estimate_is(scheme, size):
    rng = random.Random(1)
    encoder = Encoder(TERNARY, message=1, seed=2, scheme=scheme, **size)
    decoder = Decoder(TERNARY, seed=2, scheme=scheme, **size)
    while not encoder.is_sure(1e-30):
        # Whole messages can reach a doubt of exactly 1/4 here, where rounding decides.
        for epsilon in (0.249 if scheme == "whole-message" else 0.25, 1e-3, 1e-9):
            sure = decoder.estimate()[1] >= 1 - epsilon
            assert encoder.is_sure(epsilon) is decoder.is_sure(epsilon) is sure
        use(encoder, decoder, rng)
    assert decoder.is_sure(1e-30) and decoder.estimate()[0] == 1


@pytest.mark.parametrize("epsilon", [0.1, 1e-12, 1e-30])
def test_is_sure_stops_where_a_link_does(epsilon):
    rng, outputs = random.Random(3), []
    encoder, decoder = Encoder(TERNARY, 200, 3**100, seed=4), Decoder(TERNARY, 200, seed=4)
    while not decoder.is_sure(epsilon):
        outputs.append(use(encoder, decoder, rng)[1])
    lanes = MirrorLanes(Code(model_of(TERNARY), 200, 4, epsilon=epsilon), 200, 1)
    assert lanes.absorb(bytes(outputs)) == [(0, len(outputs), decoder.estimate()[0])]


@pytest.mark.parametrize("epsilon", [0, 0.5, -1.0, math.nan, None, "0.1", [0.1]])
def test_a_bad_epsilon(epsilon):
    with pytest.raises(ValueError, match="epsilon must be"):
        Decoder(TERNARY, 4, seed=1).is_sure(epsilon)


@pytest.mark.parametrize("clone", CLONES, ids=["copy", "deepcopy", "pickle"])
@pytest.mark.parametrize(
    "options",
    [
        {"bits": 400, "seed": 1},
        {"bits": 12, "seed": 1, "scheme": "uniform-v"},
        {"bits": 12, "scheme": "posterior-matching"},
        {"bits": 400, "shifts": np.random.default_rng(0).random(1500)},
        {"prior": np.full(3000, 1 / 3000), "seed": 1},
    ],
    ids=["long", "uniform-v", "posterior-matching", "shifts", "prior"],
)
def test_a_clone_goes_on_alike_and_alone(clone, options):
    long = options.get("bits") == 400
    ends = Encoder(TERNARY, message=3**250 if long else 2000, **options), Decoder(TERNARY, **options)
    rng = random.Random(5)
    for _ in range(700 if long else 20):  # a long block has been trimmed by then
        use(*ends, rng)
    ends[0].send()
    twins, before = [clone(end) for end in ends], ends[1].estimate()

    def finish(pair):
        rng = random.Random(6)
        return [use(*pair, rng) for _ in range(700)], pair[1].estimate()

    ahead = finish(twins)
    assert ends[1].estimate() == before != ahead[1]
    assert finish(ends) == ahead


@pytest.mark.parametrize("clone", CLONES[:2])
def test_copies_draw_the_same_shifts_from_a_generator(clone):
    rng = random.Random(7)
    decoder = Decoder(TERNARY, 8, shifts=(rng.random() for _ in range(99)))
    twin = clone(decoder)
    for coder in (decoder, twin):
        for y in (0, 1, 2, 1):
            coder.receive(y)
    assert twin.estimate() == decoder.estimate()


def test_a_damaged_pickle_is_refused():
    decoder = Decoder(TERNARY, 30, seed=1)
    for y in (0, 1, 2) * 10:
        decoder.receive(y)
    stored, tree = bytearray(pickle.dumps(decoder)), decoder._posterior.__reduce__()[2][1]
    stored[stored.index(tree) + 52] ^= 0x40
    with pytest.raises(ValueError, match="damaged"):
        pickle.loads(stored)


@pytest.mark.parametrize("whole", [np.int8, np.uint8, np.int64, np.uint64])
def test_numpy_integers_work_as_integers(whole):
    def outcome(number):
        encoder = Encoder(TERNARY, number(100), number(77), number(5))
        decoder = Decoder(TERNARY, number(100), number(5))
        for _ in range(300):
            y = number(encoder.send())
            encoder.feedback(y)
            decoder.receive(y)
        results = [
            simulate(TERNARY, number(100), uses, trials=number(9), seed=number(5), jobs=number(1))
            for uses in (number(120), None)
        ]
        return decoder.probability(number(77)), json.dumps([asdict(r) | {"ns_per_use": 0} for r in results])

    assert outcome(whole) == outcome(int)


def test_a_repr_says_what_a_coder_is_for_and_how_far_it_has_got():
    channel = Channel.parse("bec:0.1")
    decoder = Decoder(channel, bits=2000, seed=1)
    for y in (0, 1, 1):
        decoder.receive(y)
    assert repr(decoder) == "<Decoder: 2,000 bits, 2 x 3 channel, max-gain, 3 uses so far>"
    encoder = Encoder(channel, prior=[0.5, 0.3, 0.2], message=1, scheme="posterior-matching")
    assert repr(encoder) == "<Encoder: 3 messages, 2 x 3 channel, posterior-matching, 0 uses so far>"
