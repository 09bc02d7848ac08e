"""The Python function, against the paper's Markov chain and against the kernel run in one piece."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

from common.scheme.trials import Experiment
from shiftmatch import Channel
from shiftmatch.simulation import simulate
from shiftmatch.simulation._result import binomial_interval
from shiftmatch.simulation._sweep import _chunks
from shiftmatch.simulation._workers import open_workers

BSC = Channel.parse("bsc:0.1")


def markov_chain(channel, bits, uses, trials):
    """Samples of S_n from section II's scalar chain, which knows nothing of the other messages."""
    rng, s = np.random.default_rng(0), np.full(trials, 0.5**bits)
    ratio = channel.matrix / (channel.input_pmf @ channel.matrix)
    edges = np.append(0, channel.input_pmf.cumsum())
    for _ in range(uses):
        ahead = np.stack([edges, 1 + edges]) - rng.random(
            (trials, 1, 1)
        )  # two laps of edges, from the interval
        overlaps = np.diff(np.clip(ahead, 0, s[:, None, None])).sum(axis=1)
        after = overlaps @ ratio
        gains = np.log(np.maximum(after, 1e-300)) @ channel.matrix.T
        x = np.where(overlaps > 0, gains, -np.inf).argmax(axis=1)
        y = (channel.matrix.cumsum(axis=1)[x, :-1] < rng.random((trials, 1))).sum(axis=1)
        s = after[np.arange(trials), y]
    return s


@pytest.mark.parametrize(
    ("channel", "bits", "uses"),
    [
        (Channel.parse("bac:0.05:0.2"), 20, 50),
        (Channel.parse("z:0.5"), 6, 20),
        (Channel([[0.8, 0.2, 0], [0.1, 0.6, 0.3], [0.2, 0, 0.8]], input_pmf=[0.5, 0.2, 0.3]), 16, 30),
    ],
    ids=["bac", "z", "ternary"],
)
def test_below_half_agrees_with_the_scalar_markov_chain(channel, bits, uses):
    trials = 20_000
    expected = np.mean(markov_chain(channel, bits, uses, trials) <= 0.5)
    result = simulate(channel, bits, uses, trials=trials, seed=1)
    assert 0.05 < expected < 0.5
    assert result.below_half / trials == pytest.approx(expected, abs=4 * math.sqrt(2 * expected / trials))
    assert result.errors <= result.below_half


@pytest.mark.parametrize("scheme", ["max-gain", "uniform-v", "posterior-matching"])
def test_counts_do_not_depend_on_the_jobs(scheme):
    options = {"epsilon": 0.2, "scheme": scheme, "threshold": 0.85, "seed": 5}
    one, *others = (simulate(BSC, 20, trials=3001, jobs=jobs, **options) for jobs in (1, 2, 7))
    whole = Experiment(BSC, 20, **options).run(0, 3001)
    assert (one.trials, one.erasures, one.undetected) == (3001, whole.erasures, whole.undetected)
    assert one.mean_uses == whole.uses / 3001
    assert one.errors == one.erasures + one.undetected > one.erasures > 0
    assert all(replace(other, ns_per_use=one.ns_per_use) == one for other in others)


def test_a_fresh_seed_is_reported_and_repeats_the_run():
    first, second = simulate(BSC, 64, trials=50), simulate(BSC, 64, trials=50)
    assert first.seed != second.seed
    assert simulate(BSC, 64, trials=50, seed=first.seed).mean_uses == first.mean_uses
    assert first.efficiency == pytest.approx(64 / first.mean_uses / BSC.capacity)


@pytest.mark.parametrize(("events", "trials"), [(0, 1), (1, 1), (0, 150), (42, 150), (150, 150), (3, 10**7)])
def test_the_interval_is_clopper_and_pearsons(events, trials):
    assert binomial_interval(events, trials) == pytest.approx(
        binomtest(events, trials).proportion_ci(), rel=1e-4
    )


def test_chunks_cover_every_trial_once_and_end_small():
    with open_workers(2) as workers:
        chunks = list(_chunks([100.0, 1e9, 4000.0], 5000, workers))
    for point in range(3):
        trials = [i for own, first, count in chunks if own == point for i in range(first, first + count)]
        assert trials == list(range(5000))
    assert sum(count for _, _, count in chunks[-4:]) < 50


@pytest.mark.parametrize(
    "options",
    [
        {"trials": 0},
        {"jobs": 0},
        {"jobs": 2, "scheduler": "tcp://127.0.0.1:1"},
        {"scheduler": ""},
        {"block_length": 100, "epsilon": 0.1},
        {"epsilon": 0},
        {"scheme": "best"},
        {"threshold": math.nan},
        {"seed": -1},
    ],
    ids=str,
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(ValueError, match=list(options)[-1]):
        simulate(BSC, 10, **options)
