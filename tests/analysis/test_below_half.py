"""P(S_n ≤ ½), against independent values, closed forms and the kernel's own counts."""

import math

import numpy as np
import pytest
from scipy.stats import binom

from shiftmatch import Channel
from shiftmatch.analysis import _tail, below_half
from shiftmatch.simulation import simulate
from tests.analysis.channels import random_channel

BSC = Channel.parse("bsc:0.1")


@pytest.mark.parametrize(
    ("spec", "bits", "uses", "expected"),
    [
        (
            "bsc:0.1",
            [30, 1040, 100, 849, 20, 531],
            [100, 2000, 400, 2000, 300, 2000],
            [7.07e-3, 0.290, 2.41e-8, 6.74e-7, 2.21e-14, 2.68e-30],
        ),
        ("z:0.5", [51, 100], [200, 800], [0.0556, 2.80e-19]),
        ("bec:0.3", [100], [300], [3.96e-39]),
    ],
)
@pytest.mark.slow
def test_reference_values(spec, bits, uses, expected):
    assert below_half(Channel.parse(spec), bits, uses) == pytest.approx(expected, rel=0.02, abs=0)


@pytest.mark.slow
def test_a_tie_at_one_half_counts():
    """On an erasure channel S doubles or stays, so it often ends at exactly ½."""
    rng, s, low = np.random.default_rng(0), np.full(100_000, 2.0**-20), []
    for _ in range(40):  # the uses that are not erased, after the first 40
        low.append(np.mean(s <= 0.5))
        u = rng.random(len(s)) / 2
        inside = np.minimum(s, 0.5 - u) + np.maximum(s - (1 - u), 0)
        s = 2 * np.maximum(inside, s - inside)
    expected = binom.cdf(39, 100, 0.7) + binom.pmf(np.arange(40, 80), 100, 0.7) @ low
    assert expected == pytest.approx(0.01547, rel=0.002)
    channel = Channel.parse("bec:0.3")
    assert below_half(channel, 60, 100) == pytest.approx(expected, rel=0.005)
    counted = simulate(channel, 20, 28, trials=40_000, seed=1).below_half / 40_000
    assert counted == pytest.approx(below_half(channel, 20, 28), abs=0.008)


@pytest.mark.parametrize(
    ("spec", "bits", "uses", "expected"),
    [
        ("bsc:0.1", 1, 1, 0.1),
        ("bec:0.3", 1, 50, 0.3**50),
        ("bsc:0", 2, 3, 1 / 48),
        ("bsc:0", 9, 8, 1),
        ("bsc:0", 1, 1, 0),
    ],
)
@pytest.mark.slow
def test_closed_forms(spec, bits, uses, expected):
    assert below_half(Channel.parse(spec), bits, uses) == pytest.approx(expected, rel=2e-3, abs=0)


@pytest.mark.parametrize(
    ("inputs", "outputs", "zeros"), [(2, 3, 1), (3, 2, 0), (3, 3, 3), (4, 4, 0), (4, 5, 6), (7, 6, 9)]
)
@pytest.mark.slow
def test_it_agrees_with_counts_on_random_channels(inputs, outputs, zeros):
    channel, trials = random_channel(inputs, outputs, zeros), 10_000
    bits, uses = np.array([2, 8]), np.ceil(np.array([2.5, 10]) / channel.information).astype(int)
    for k, n, computed in zip(bits, uses, below_half(channel, bits, uses), strict=True):
        counted = simulate(channel, k, n, trials=trials, seed=1)
        assert 0.02 < computed < 0.7 and counted.errors <= counted.below_half
        assert counted.below_half / trials == pytest.approx(computed, abs=3.5 * math.sqrt(computed / trials))


@pytest.mark.parametrize(
    "channel", [BSC, Channel.parse("bec:0.3"), random_channel(3, 3, 2)], ids=["bsc", "bec", "random"]
)
@pytest.mark.slow
def test_skipping_a_long_blocks_beginning_changes_nothing(channel, monkeypatch):
    uses = round(200 / channel.information)
    bits = np.array([20, 90, 170, 195, 220])
    quick = below_half(channel, bits, uses)
    monkeypatch.setattr(_tail, "_FIRST_LOOK", -1)
    assert quick == pytest.approx(below_half(channel, bits, uses), rel=2e-3, abs=0)
    assert 0 < quick[0] < 1e-12 and quick[-1] > 0.5


@pytest.mark.slow
def test_the_papers_longest_block_and_longer():
    shares = []
    values = below_half(
        BSC, [52_038, 26_000, 531_004, 2**24], [10**5, 10**5, 10**6, 10**6], progress=shares.append
    )
    assert values == pytest.approx(
        [2.1e-4, 0, 0.5, 1], rel=0.05, abs=0
    )  # the normal approximation's, near capacity
    assert shares == sorted(shares) and 0 < shares[0] < shares[-1] <= 1


@pytest.mark.slow
def test_the_grid_is_refined_where_steps_are_tiny(monkeypatch, caplog):
    channel, trials = Channel([[0.9, 0.1], [0.1, 0.9]], [0.99, 0.01]), 20_000
    counted = simulate(channel, 4, 90, trials=trials, seed=1).below_half / trials
    assert below_half(channel, 4, 90) == pytest.approx(counted, rel=0.1) and not caplog.text
    monkeypatch.setattr(_tail, "resolutions", lambda _: [2, 4])
    below_half(channel, 2, 100)
    assert "is rough for 1 block" in caplog.text


def test_arrays_broadcast():
    table = below_half(BSC, np.array([[3], [5]], np.uint8), [10, 20, 30])
    assert table.shape == (2, 3) and table[1, 1] == below_half(BSC, 5, 20)
    assert below_half(BSC, [], 5).shape == (0,)


@pytest.mark.parametrize(
    ("channel", "bits", "uses", "cause"),
    [
        (BSC, 0, 10, "bits"),
        (BSC, 2.0, 10, "whole number"),
        (BSC, 2, [10, 0], "block_length"),
        (BSC, 2, 10**7 + 1, "10,000,000"),
        (Channel.parse("bsc:0.49"), 2, 10**5 + 1, "100,000"),
        (Channel.parse("bsc:0.4999"), 2, 10, "only from"),
        ("bsc:0.1", 2, 10, "must be a Channel"),
    ],
)
def test_what_is_refused(channel, bits, uses, cause):
    with pytest.raises(ValueError, match=cause):
        below_half(channel, bits, uses)
