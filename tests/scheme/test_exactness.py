"""The kernel against independent traces, and against the definitions."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from common.scheme import _kernel
from shiftmatch import Channel, Decoder, Encoder
from tests.scheme.definition import Definition, PosteriorMatching, WholeMessage
from tests.scheme.marks import seeds

TRACES = json.loads((Path(__file__).parents[1] / "data" / "traces.json").read_text())


@pytest.mark.parametrize("trace", TRACES, ids=lambda trace: f"{trace['name']}, {trace['bits']} bits")
def test_reference_trace(trace):
    channel = Channel(trace["matrix"], trace["input_pmf"])
    shifts = [step["u"] for step in trace["steps"]]
    encoder = Encoder(channel, bits=trace["bits"], message=trace["message"], shifts=shifts)
    decoder = Decoder(channel, bits=trace["bits"], shifts=shifts)
    for step in trace["steps"]:
        assert encoder.send() == step["x"]
        encoder.feedback(step["y"])
        decoder.receive(step["y"])
        assert decoder.probability(trace["message"]) == pytest.approx(step["s"], abs=1e-9)
    final = [decoder.probability(m) for m in range(2 ** trace["bits"])]
    assert final == pytest.approx(trace["final"], abs=1e-9)


def random_case(seed):
    """A channel (with zeros if the seed is odd), and equally likely messages or a prior. All are dyadic,
    which keeps the exact arithmetic short."""
    rng = np.random.default_rng(seed)
    inputs, outputs = rng.integers(2, 6, size=2)
    while True:
        weights = rng.dirichlet(np.ones(outputs), inputs) * (rng.random((inputs, outputs)) > 0.4 * (seed % 2))
        weights[:, 0] += weights.sum(axis=1) == 0
        counts = np.array([rng.multinomial(56, row / row.sum()) for row in weights])
        counts += np.array([np.bincount(np.arange(8) % outputs if seed % 2 == 0 else [row.argmax()] * 8,
                                        minlength=outputs) for row in counts])  # fmt: skip
        if len({tuple(row) for row in counts}) == inputs:
            break
    channel = Channel(counts / 64, (1 + rng.multinomial(32 - inputs, np.ones(inputs) / inputs)) / 32)
    if seed % 3:
        bits = int(rng.integers(1, 6))
        return rng, channel, {"bits": bits}, np.full(2**bits, 2.0**-bits)
    prior = rng.multinomial(256, rng.dirichlet(np.ones(rng.integers(2, 20)))) / 256
    return rng, channel, {"prior": prior}, prior


def transmit(seed, scheme, model_type, uses=16):
    """Run the kernel beside a model, comparing every mass; yield each use before the model's update."""
    rng, channel, messages, prior = random_case(seed)
    message = int(rng.choice(len(prior), p=prior))
    shifts = [0] * uses if scheme == "posterior-matching" else _kernel.shifts(seed, 0, 0, uses)
    encoder = Encoder(channel, message=message, seed=seed, scheme=scheme, **messages)
    decoder = Decoder(channel, seed=seed, scheme=scheme, **messages)
    model = model_type(channel.matrix, channel.input_pmf, prior)
    for u in shifts:
        x = encoder.send()
        y = int(rng.choice(channel.matrix.shape[1], p=channel.matrix[x]))
        yield model, message, u, x, y
        encoder.feedback(y)
        decoder.receive(y)
        model.update(u, y)
        masses = [float(mass) for mass in model.masses]
        assert [decoder.probability(m) for m in range(len(prior))] == pytest.approx(masses, abs=1e-9)
        best, probability = decoder.estimate()
        assert masses[best] == pytest.approx(max(masses), abs=1e-9) == probability


@pytest.mark.parametrize("seed", seeds(60, quick=6))
def test_max_gain_follows_the_definition(seed):
    for model, message, u, x, _ in transmit(seed, "max-gain", Definition):
        losses = model.losses(message, u)
        assert losses[x] <= min(losses.values()) * (1 + 1e-7)


@pytest.mark.parametrize("seed", seeds(60, quick=6))
def test_whole_message_follows_the_definition(seed):
    for model, message, u, x, _ in transmit(seed, "whole-message", WholeMessage):
        assert x == model.inputs(u, model.pair())[message]


@pytest.mark.parametrize("seed", seeds(24, quick=3))
def test_uniform_v_follows_the_definition(seed):
    points = (word >> 11 for i in range(4) for word in _kernel.philox_block((i, 0, 0, 0), (seed, 3)))
    for model, message, u, x, _ in transmit(seed, "uniform-v", Definition):
        straddles = len(model.losses(message, u)) > 1 or model.masses[message] == 1
        assert x == model.input_at(message, u, Fraction(next(points), 2**53) if straddles else 0.5)


@pytest.mark.parametrize("seed", seeds(24, quick=3))
def test_posterior_matching_sends_the_symbols_of_one_point_of_the_message(seed):
    low = high = None  # the cdf's values at the ends of the points that explain every symbol so far
    for model, message, _, x, y in transmit(seed, "posterior-matching", PosteriorMatching):
        if low is None:
            low, high = model.left_edge(message, 0), model.left_edge(message + 1, 0)
        low, high = max(low, model.regions[x][0]), min(high, model.regions[x][1])
        assert low < high
        low, high = model.cdf(low, y), model.cdf(high, y)


@pytest.mark.slow
def test_posterior_matching_draws_its_point_uniformly():
    channel = Channel([[0.9, 0.1], [0.2, 0.8]], [0.35, 0.65])
    first = [Encoder(channel, 1, 0, seed, scheme="posterior-matching").send() for seed in range(2000)]
    assert np.mean(first) == pytest.approx(0.3, abs=0.035)


def test_the_send_rule_holds_when_the_other_messages_are_far_below_rounding():
    channel = Channel.parse("bsc:0.125")
    shifts = [round(u, 3) % 1 + 1e-4 for u in _kernel.shifts(5, 0, 0, 60)]
    encoder = Encoder(channel, bits=1, message=0, shifts=shifts)
    model = Definition(channel.matrix, channel.input_pmf, [0.5, 0.5])
    for u in shifts:
        losses = model.losses(0, u)
        x = encoder.send()
        assert x == min(losses, key=losses.get)
        encoder.feedback(x)
        model.update(u, x)
    assert 0 < model.masses[1] < 1e-30


@pytest.mark.parametrize("u", [0.0, 0.25, 0.5, 1 - 2.0**-53])
@pytest.mark.parametrize("message", [0, 5, 7])
def test_cuts_that_fall_on_the_messages_own_edges(u, message):
    channel = Channel.parse("qsc:4:0.25")
    encoder = Encoder(channel, 3, message, shifts=[u] * 4)
    decoder = Decoder(channel, 3, shifts=[u] * 4)
    model = Definition(channel.matrix, channel.input_pmf, [1] * 8)
    for _ in range(4):
        y = encoder.send()
        assert y in model.losses(message, u)
        encoder.feedback(y)
        decoder.receive(y)
        model.update(u, y)
    assert [decoder.probability(m) for m in range(8)] == pytest.approx(
        list(map(float, model.masses)), abs=1e-9
    )
