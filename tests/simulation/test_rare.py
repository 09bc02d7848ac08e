"""Importance sampling, against independent values and against counted errors."""

import math
from dataclasses import replace

import pytest

from shiftmatch import Channel
from shiftmatch.simulation import simulate
from tests.analysis.channels import random_channel

BSC = Channel.parse("bsc:0.1")


@pytest.mark.parametrize(
    ("spec", "bits", "epsilon", "trials", "expected"),
    [
        ("bsc:0.1", 4, 1e-2, 20_000, 2.33e-3),
        ("bsc:0.1", 4, 1e-6, 20_000, 2.33e-7),
        ("bsc:0.1", 4, 1e-12, 20_000, 2.33e-13),
        ("bsc:0.1", 4, 1e-18, 20_000, 2.31e-19),
        ("bsc:0.1", 8, 1e-12, 20_000, 2.53e-13),
        ("bsc:0.3", 4, 1e-9, 8000, 4.47e-10),
        ("bsc:0.01", 4, 1e-9, 150_000, 4.35e-11),
        ("bac:0.05:0.2", 4, 1e-9, 20_000, 2.30e-10),
    ],
)
@pytest.mark.slow
def test_reference_values(spec, bits, epsilon, trials, expected):
    result = simulate(Channel.parse(spec), bits, epsilon=epsilon, trials=trials, seed=1, rare=True)
    assert result.rare_error_rate == pytest.approx(expected, rel=0.03, abs=0)


@pytest.mark.parametrize(
    ("inputs", "outputs", "zeros"), [(2, 3, 1), (3, 2, 0), (3, 3, 3), (4, 4, 0), (4, 5, 6), (7, 6, 9)]
)
@pytest.mark.slow
def test_it_agrees_with_counts_on_random_channels(inputs, outputs, zeros):
    result = simulate(
        random_channel(inputs, outputs, zeros), 4, epsilon=0.15, trials=20_000, seed=1, rare=True
    )
    assert result.errors > 100
    assert result.rare_error_rate == pytest.approx(result.error_rate, rel=3.5 / math.sqrt(result.errors))


@pytest.mark.slow
def test_a_tree_that_is_trimmed_and_reuses_its_nodes():
    """The error that epsilon buys is settled in a block's last bits, however many came before."""
    short, long = (simulate(BSC, bits, epsilon=1e-30, trials=3000, seed=1, rare=True) for bits in (16, 300))
    assert long.rare_error_rate == pytest.approx(short.rare_error_rate, rel=0.1, abs=0)
    assert long.rare_error_rate_high < 1.1 * long.rare_error_rate_low


@pytest.mark.slow
def test_the_interval_covers_95_times_in_100():
    results = [
        simulate(BSC, 4, epsilon=1e-6, trials=150, seed=seed, rare=True, jobs=1) for seed in range(200)
    ]
    assert 182 <= sum(r.rare_error_rate_low < 2.33e-7 < r.rare_error_rate_high for r in results) <= 199


@pytest.mark.parametrize("trials", [1, 2, 1000])
def test_where_no_rival_survives_only_an_upper_limit_is_claimed(trials):
    result = simulate(Channel.parse("bec:0.3"), 8, epsilon=1e-9, trials=trials, seed=1, rare=True)
    assert result.rare_error_rate == result.rare_error_rate_low == 0
    assert result.rare_error_rate_high == pytest.approx(-math.log(0.025) * 1e-9 / trials, rel=1e-6, abs=0)


def test_the_other_fields_describe_ordinary_transmissions():
    plain, rare = (simulate(BSC, 12, epsilon=0.05, trials=500, seed=3, rare=rare) for rare in (False, True))
    assert plain.rare_error_rate is None and rare.rare_error_rate > 0
    estimate = {name: value for name, value in vars(rare).items() if name.startswith(("rare", "ns"))}
    assert replace(plain, **estimate) == rare
