"""Long blocks, where rounding makes programs drift apart, against independent Monte-Carlo values."""

import math
import random
import threading

import pytest

from common.scheme._kernel import Posterior
from common.scheme.code import Code
from common.scheme.coders import model_of
from common.scheme.runs import Runs
from common.scheme.trials import Experiment
from shiftmatch import Channel, Decoder, Encoder
from tests.scheme.marks import slow

BSC = Channel.parse("bsc:0.1")


@pytest.mark.parametrize(
    ("spec", "epsilon", "bits", "mean_uses"),
    [
        slow("bsc:0.1", 1e-12, 100, 208.9),
        slow("bsc:0.1", 1e-12, 256, 502.9),
        slow("bsc:0.1", 1e-12, 1024, 1949),
        slow("bsc:0.1", 1e-12, 4096, 7737),
        slow("bec:0.3", 1e-12, 4096, 5853),
        slow("z:0.5", 1e-12, 4096, 12729),
        ("bsc:0", 1e-12, 4096, 4098),
        slow("bsc:0.11", 1e-3, 100, 206.0),
    ],
)
def test_mean_length(spec, epsilon, bits, mean_uses):
    trials = 1_000_000 // bits
    tally = Experiment(Channel.parse(spec), bits, epsilon=epsilon, seed=1).run(0, trials)
    assert tally.uses / trials == pytest.approx(mean_uses, rel=0.006)
    assert tally.errors <= 2 * epsilon * trials


@pytest.mark.slow
@pytest.mark.parametrize(
    ("uses", "bits", "trials", "error_rate", "below_half"),
    [
        (100, 30, 20_000, 0.006, 0.007),
        (200, 80, 10_000, 0.021, 0.024),
        (2000, 1040, 2000, 0.28, 0.29),
        (10_000, 5203, 600, 0.12, 0.13),
        (20_000, 10_407, 400, 0.06, None),
    ],
)
def test_error_rate_at_fixed_length(uses, bits, trials, error_rate, below_half):
    tally = Experiment(BSC, bits, uses, seed=2).run(0, trials)
    slack = 3 * math.sqrt(error_rate / trials) + 0.05 * error_rate
    assert tally.uses == uses * trials
    assert tally.errors / trials == pytest.approx(error_rate, abs=slack)
    assert tally.errors <= tally.below_half
    if below_half:
        assert tally.below_half / trials == pytest.approx(below_half, abs=slack)


def uses_to_send(message, bits, seed):
    code, noise = Code(model_of(BSC), bits, seed, epsilon=1e-12), random.Random(seed)
    block = Posterior(code, message)
    while not block.finished:
        block.shift()
        block.update(block.send() ^ (noise.random() < 0.1))
    runs = Runs(block.runs(), block.origin())
    assert runs.first_message(runs.likeliest) == message
    return block.uses


@pytest.mark.slow
@pytest.mark.parametrize("message", [0, 2**256 - 1, 2**255, 3**150], ids=["zeros", "ones", "middle", "any"])
def test_every_message_takes_the_same_mean_length(message):
    assert sum(uses_to_send(message, 256, seed) for seed in range(300)) / 300 == pytest.approx(502.9, abs=8)


@pytest.mark.parametrize("message", [0, 2**4096 - 1], ids=["zeros", "ones"])
def test_long_messages_at_the_ends_of_the_interval(message):
    assert uses_to_send(message, 4096, 3) == pytest.approx(7737, rel=0.08)


@pytest.mark.slow
def test_trimming_makes_the_tree_independent_of_the_length():
    short, long = (Experiment(BSC, uses // 2, uses).run(0, 1) for uses in (20_000, 2_000_000))
    assert long.errors == 0
    assert long.peak_nodes < min(1000, 1.5 * short.peak_nodes)
    assert Experiment(BSC, 10_000, 20_000, trim=False).run(0, 1).peak_nodes > 30_000


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["uniform-v", "posterior-matching"])
def test_a_true_posterior_is_calibrated(scheme):
    """Stopping at ε errs less often than ε, but not by much, and both baselines near capacity."""
    tally = Experiment(Channel.parse("bsc:0.3"), 12, epsilon=0.1, scheme=scheme).run(0, 4000)
    assert 0.06 < tally.errors / 4000 < 0.11
    long = Experiment(BSC, 2000, scheme=scheme).run(0, 50)
    assert long.errors == 0
    assert 2000 * 50 / long.uses > 0.93 * BSC.capacity


@pytest.mark.slow
def test_the_threshold_decoder_agrees_with_its_definition():
    """Against the public coders, driven with other randomness."""
    rng, erased, wrong = random.Random(4), 0, 0
    for seed in range(3000):
        message = rng.randrange(16)
        encoder, decoder = Encoder(BSC, 4, message, seed), Decoder(BSC, 4, seed)
        for _ in range(9):
            y = encoder.send() ^ (rng.random() < 0.1)
            encoder.feedback(y)
            decoder.receive(y)
        best, mass = decoder.estimate()
        erased += mass <= 0.7
        wrong += mass > 0.7 and best != message
    tally = Experiment(BSC, 4, 9, threshold=0.7).run(0, 100_000)
    assert tally.erasures / 100_000 == pytest.approx(erased / 3000, abs=0.03)
    assert tally.undetected / 100_000 == pytest.approx(wrong / 3000, abs=0.012)
    assert tally.errors == tally.erasures + tally.undetected
    assert wrong > 30


def test_a_trial_depends_on_its_seed_and_index_alone():
    experiment = Experiment(BSC, 50, epsilon=0.1, seed=9)
    whole, parts = experiment.run(0, 300), experiment.run(100, 200) + experiment.run(0, 100)
    assert (whole.uses, whole.errors, whole.peak_nodes) == (parts.uses, parts.errors, parts.peak_nodes)
    assert whole.uses != Experiment(BSC, 50, epsilon=0.1, seed=10).run(0, 300).uses


def test_an_endless_trial_can_be_stopped():
    stop = threading.Event()
    stop.set()
    assert Experiment(BSC, 100, 2**50).run(0, 1, stop).trials == 0
