"""The plain-NumPy reference against the compiled kernel, the exact traces, and its own size limit."""

import inspect
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from common.scheme import reference
from common.scheme.trials import Experiment
from shiftmatch import Channel, Decoder, Encoder
from shiftmatch.reference import max_gain, whole_message
from tests.scheme.marks import seeds

TRACES = json.loads((Path(__file__).parents[1] / "data" / "traces.json").read_text())
BOTH = pytest.mark.parametrize(("name", "rule"), [("max-gain", max_gain), ("whole-message", whole_message)])


def random_channel(rng, zeros=False, unused=False, inputs=None):
    """Draw a channel whose numbers are generic, so that no choice comes down to rounding."""
    inputs, outputs = inputs or rng.integers(2 + unused, 7), rng.integers(2 + zeros, 7)
    matrix = rng.dirichlet(np.ones(outputs), inputs)
    if zeros:
        matrix[np.arange(inputs), rng.integers(outputs, size=inputs)] = 0
    pmf = rng.dirichlet(np.full(inputs, 3))
    if unused:
        pmf[rng.integers(inputs)] = 0
    return Channel(matrix / matrix.sum(axis=1, keepdims=True), pmf / pmf.sum())


def compare(name, rule, channel, rng, uses, **messages):
    """Send one message by the compiled scheme and by the rule, comparing every symbol and mass."""
    count = len(messages["prior"]) if "prior" in messages else 2 ** messages["bits"]
    message, seed = int(rng.choice(count, p=messages.get("prior"))), int(rng.integers(2**63))
    encoders = [Encoder(channel, message=message, seed=seed, scheme=s, **messages) for s in (name, rule)]
    compiled, plain = decoders = [Decoder(channel, seed=seed, scheme=s, **messages) for s in (name, rule)]
    while compiled.uses < uses and not 0 < compiled.doubt < 1e-30:  # the kernel may trim below that
        assert plain.shift == compiled.shift
        x = encoders[0].send()
        assert encoders[1].send() == x
        y = rng.choice(len(channel.matrix[x]), p=channel.matrix[x])
        for encoder, decoder in zip(encoders, decoders, strict=True):
            encoder.feedback(y)
            decoder.receive(y)
        assert plain.doubt == pytest.approx(compiled.doubt, rel=1e-6, abs=0)
        assert plain.log2_probability(message) == pytest.approx(compiled.log2_probability(message), abs=1e-6)
    masses = [[mass / n for _, n, mass in each.runs() for _ in range(n)] for each in decoders]
    assert masses[0] == pytest.approx(masses[1], abs=1e-8)


@BOTH
@pytest.mark.parametrize("seed", seeds(240, quick=6))
def test_a_rule_sends_the_symbols_of_its_compiled_scheme(name, rule, seed):
    rng = np.random.default_rng(seed)
    channel = random_channel(rng, zeros=seed % 2 == 1, unused=seed % 4 >= 2)
    if seed % 3:
        messages = {"bits": int(rng.integers(1, 11))}
    else:
        prior = rng.dirichlet(np.full(rng.integers(3, 300), 0.5))
        prior[rng.integers(len(prior))] = 0
        messages = {"prior": prior / prior.sum()}
    compare(name, rule, channel, rng, 60, **messages)


@BOTH
def test_with_256_inputs_too(name, rule):
    rng = np.random.default_rng(1)
    compare(name, rule, random_channel(rng, inputs=256), rng, 25, bits=7)


@BOTH
@pytest.mark.parametrize("spec", ["bsc:0.11", "bec:0.3", "z:0.5", "typewriter:5"])
def test_on_named_channels_too(name, rule, spec):
    compare(name, rule, Channel.parse(spec), np.random.default_rng(2), 30, bits=6)


def test_a_tie_in_gain_goes_to_the_first_region_of_the_interval():
    channel = Channel.parse("qsc:5:0.1")
    for u, x in [(0.1, 1), (0.5, 3), (0.9, 0)]:  # the other message lies just before u
        state = reference.State(np.array([0.99, 0.01]), u, 0, channel)
        assert reference.send(state, max_gain(state), 0) == x


@pytest.mark.parametrize("trace", TRACES, ids=lambda trace: f"{trace['name']}, {trace['bits']} bits")
def test_the_reference_follows_the_exact_traces(trace):
    channel = Channel(trace["matrix"], trace["input_pmf"])
    s = np.full(2 ** trace["bits"], 0.5 ** trace["bits"])
    for uses, step in enumerate(trace["steps"]):
        state = reference.State(s, step["u"], uses, channel)
        shares = max_gain(state)
        assert reference.send(state, shares, trace["message"]) == step["x"]
        s = reference.update(state, shares, step["y"])
    assert s == pytest.approx(trace["final"], abs=1e-9)


@BOTH
@pytest.mark.parametrize(
    "options",
    [
        {"epsilon": 0.2},
        {"uses": 14, "threshold": 0.7},
        {"epsilon": 0.01, "assume": Channel([[0.9, 0.1, 0], [0.07, 0.2, 0.73]], [0.45, 0.55])},
    ],
    ids=["variable", "fixed", "assume"],
)
def test_trials_of_a_rule_give_the_counts_of_its_compiled_scheme(name, rule, options):
    channel = Channel([[0.8, 0.17, 0.03], [0.11, 0.26, 0.63]], [0.45, 0.55])
    compiled, plain = (Experiment(channel, 5, scheme=s, seed=3, **options).run(7, 60) for s in (name, rule))
    assert compiled.errors > 0
    assert plain.mean_doubt == pytest.approx(compiled.mean_doubt, rel=1e-9)
    ignored = {"seconds": 0, "peak_nodes": 0, "total_doubt": 0}
    assert replace(plain, **ignored) == replace(compiled, **ignored)


def test_the_reference_fits_on_a_page():
    assert len(inspect.getsource(reference).splitlines()) <= 150
