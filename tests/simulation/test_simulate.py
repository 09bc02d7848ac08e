"""The Python function, against the paper's Markov chain and against the kernel run in one piece."""

import json
import math
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.stats import binomtest

from common.scheme.trials import Experiment
from shiftmatch import Channel
from shiftmatch.simulation import Result, simulate
from shiftmatch.simulation._result import binomial_interval
from shiftmatch.simulation._sweep import _chunks, _Ledger, sweep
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
@pytest.mark.slow
def test_below_half_agrees_with_the_scalar_markov_chain(channel, bits, uses):
    trials = 20_000
    expected = np.mean(markov_chain(channel, bits, uses, trials) <= 0.5)
    result = simulate(channel, bits, uses, trials=trials, seed=1)
    assert 0.05 < expected < 0.5
    assert result.below_half / trials == pytest.approx(expected, abs=4 * math.sqrt(2 * expected / trials))
    assert result.errors <= result.below_half


@pytest.mark.parametrize("scheme", ["max-gain", "uniform-v", "posterior-matching", "whole-message"])
@pytest.mark.slow
def test_counts_do_not_depend_on_the_jobs(scheme):
    options = {"epsilon": 0.2, "scheme": scheme, "threshold": 0.85, "seed": 5}
    one, *others = (simulate(BSC, 20, trials=3001, jobs=jobs, **options) for jobs in (1, 2, 7))
    whole = Experiment(BSC, 20, **options).run(0, 3001)
    assert (one.trials, one.erasures, one.undetected) == (3001, whole.erasures, whole.undetected)
    assert one.mean_uses == whole.uses / 3001
    assert one.errors == one.erasures + one.undetected > one.erasures > 0
    assert len({(each.mean_doubt, each.input_frequencies) for each in (one, *others)}) == 1
    assert all(replace(other, ns_per_use=one.ns_per_use) == one for other in others)


def test_a_result_names_its_channel_and_stays_plain_data():
    result = simulate(BSC, 80, 200, trials=1000, seed=1)
    assert repr(result) == (
        "<Result of max-gain on bsc:0.1: 80 bits in 200 uses, 75.3% of capacity, "
        f"{result.errors} errors in 1,000 trials>"
    )
    assert json.loads(json.dumps(asdict(result)))["channel"] == "bsc:0.1"
    unnamed = simulate(Channel([[1, 0], [0.5, 0.5]]), 8, trials=1, rare=True)
    assert "[0.5, 0.5]" in unnamed.channel and "rare_error_rate" in repr(unnamed)


def test_a_result_that_was_stored_without_a_channel_still_opens():
    result = simulate(BSC, 8, trials=5)
    stored = replace(result)
    for later in ("channel", "mean_doubt", "input_frequencies"):
        del vars(stored)[later]
    for opened in (
        Result(**vars(stored)),
        Result(*vars(stored).values()),
        pickle.loads(pickle.dumps(stored)),
    ):
        assert opened == result and opened.channel is opened.mean_doubt is opened.input_frequencies is None
        assert repr(opened).startswith("<Result of max-gain: 8 bits")


def test_a_pickle_from_the_first_release_still_opens():
    stored = simulate(BSC, 8, trials=5)
    names = list(vars(stored))
    for later in names[names.index("ns_per_use") + 1 :]:
        del vars(stored)[later]
    opened = pickle.loads(pickle.dumps(stored))
    assert Result(**asdict(opened)) == opened == Result(**vars(stored))


def test_input_frequencies_count_every_input():
    channel = Channel([[0.9, 0.1], [0.5, 0.5], [0.1, 0.9]], input_pmf=[0.7, 0, 0.3])
    result = simulate(channel, 1000, trials=10, seed=1)
    assert result.input_frequencies == pytest.approx([0.7, 0, 0.3], abs=0.015)
    assert result.input_frequencies[1] == 0 and sum(result.input_frequencies) == pytest.approx(1)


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
    points = [_Ledger(Experiment(BSC, 20, uses), 5000, None) for uses in (50, 10**9, 2000)]
    with open_workers(2) as workers:
        chunks = list(_chunks(points, workers))
    for point in points:
        trials = [i for c in chunks if c.point is point for i in range(c.first, c.first + c.count)]
        assert trials == list(range(5000))
    assert sum(chunk.count for chunk in chunks[-4:]) < 50


@pytest.mark.parametrize("max_errors", [1, 7, 300])
@pytest.mark.slow
def test_a_point_ends_with_the_trial_of_its_last_error_for_any_jobs(max_errors):
    options = {"epsilon": 0.1, "seed": 2, "rare": True}
    one, *others = (
        simulate(BSC, 6, trials=10**12, max_errors=max_errors, jobs=jobs, **options) for jobs in (1, 2, 7)
    )
    assert all(replace(other, ns_per_use=one.ns_per_use) == one for other in others)
    assert replace(simulate(BSC, 6, trials=one.trials, **options), ns_per_use=one.ns_per_use) == one
    assert one.errors == max_errors == Experiment(BSC, 6, **options).run(0, one.trials - 1).errors + 1


def test_each_point_ends_by_its_errors_or_its_trials():
    experiments = [Experiment(BSC, bits, 40) for bits in (30, 2, 15)]
    with open_workers(3) as workers:
        results = list(sweep(experiments, 3000, workers, max_errors=50))
    assert [(r.errors == 50, r.trials == 3000) for r in results] == [
        (True, False),
        (False, True),
        (True, False),
    ]


def test_the_spread_of_the_length_is_that_of_the_trials():
    result = simulate(BSC, 30, trials=250, seed=4)
    lengths = [Experiment(BSC, 30, seed=4).run(trial, 1).uses for trial in range(250)]
    assert list(result.uses_histogram.items()) == list(
        zip(*np.unique(lengths, return_counts=True), strict=True)
    )
    assert result.uses_std == pytest.approx(np.std(lengths, ddof=1))
    assert [result.uses_p50, result.uses_p99] == list(np.percentile(lengths, [50, 99], method="inverted_cdf"))


def test_a_wrong_model_costs_length_or_certainty():
    right = simulate(BSC, 16, epsilon=1e-6, trials=2000, seed=1)
    same, gloomy, hopeful = (
        simulate(BSC, 16, epsilon=1e-6, trials=2000, seed=1, assume=Channel.parse(spec))
        for spec in ("bsc:0.1", "bsc:0.25", "bsc:0.001")
    )
    assert replace(same, ns_per_use=right.ns_per_use) == right
    assert gloomy.errors == right.errors == 0 and gloomy.mean_uses > 1.3 * right.mean_uses
    assert hopeful.undetected > 10


def test_an_output_that_the_model_rules_out_is_an_erasure():
    result = simulate(BSC, 2, 10, trials=4000, seed=1, assume=Channel.parse("bsc:0"))
    assert result.erasures / 4000 == pytest.approx(1 - 0.9**10, abs=0.03)
    assert result.mean_uses == 10


@pytest.mark.parametrize(
    ("spec", "bits"), [("bsc:0.45", 400), ("qsc:16:0.85", 300), ("bec:0.99", 200), ("bsc:0.45", 20)]
)
def test_no_point_is_refused_for_a_tree_that_it_would_not_grow(spec, bits):
    experiment = Experiment(Channel.parse(spec), bits)
    assert 0 < experiment._code().least_nodes <= experiment.run(0, 1).peak_nodes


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
        {"max_errors": 0},
        {"assume": "bsc:0.2"},
        {"assume": Channel.parse("bec:0.1")},
    ],
    ids=str,
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(ValueError, match=list(options)[-1]):
        simulate(BSC, 10, **options)
