"""The whole-message scheme and the greedy rule, against the figures of an independent prototype."""

import math
import runpy
from pathlib import Path

import pytest

from shiftmatch import Channel
from shiftmatch.simulation import simulate

BSC = Channel.parse("bsc:0.11")
GREEDY = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "sed.py"))["rule"]

MEAN_USES = {  # of 8 bits at ε = 1e-3, each good to ±0.06: the paper's scheme, whole-message, greedy
    "bsc:0.11": (22.00, 19.10, 18.81),
    "bec:0.3": (14.59, 11.44, 11.43),
    "z:0.5": (30.25, 25.72, 30.38),
    "bac:0.03:0.22": (21.66, 18.25, 19.45),
    "awgn:0:8": (14.99, 12.70, 12.59),
    "qsc:4:0.1": (9.32, 8.17, 7.65),
}


@pytest.mark.slow
@pytest.mark.parametrize("spec", MEAN_USES)
@pytest.mark.parametrize(
    ("column", "scheme", "trials"), [(0, "max-gain", 50_000), (1, "whole-message", 50_000), (2, GREEDY, 1500)]
)
def test_mean_lengths_of_8_bits(spec, column, scheme, trials):
    result = simulate(Channel.parse(spec), 8, epsilon=1e-3, scheme=scheme, trials=trials, seed=1)
    error = math.hypot(0.06, result.uses_std / math.sqrt(trials))
    assert result.mean_uses == pytest.approx(MEAN_USES[spec][column], abs=3 * error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bits", "uses", "paper", "whole"), [(3, 9, 0.091, 0.058), (6, 18, 0.078, 0.054), (8, 40, 0.0070, 0.0028)]
)
def test_error_rates_at_fixed_length(bits, uses, paper, whole):
    """The prototype's rates are allowed the sampling error of 20,000 trials."""
    for scheme, expected in (("max-gain", paper), ("whole-message", whole)):
        result = simulate(Channel.parse("bsc:0.1"), bits, uses, scheme=scheme, trials=100_000, seed=1)
        assert result.error_rate == pytest.approx(expected, abs=3 * math.sqrt(expected / 20_000))
    assert result.error_rate == pytest.approx(result.mean_doubt, abs=3 * math.sqrt(whole / 100_000))


@pytest.mark.slow
def test_100_bits_take_at_most_203_6_uses():
    result = simulate(BSC, 100, epsilon=1e-3, scheme="whole-message", trials=100_000, seed=1)
    assert result.mean_uses <= 203.6
    assert result.error_rate_low < result.mean_doubt < min(result.error_rate_high, 1e-3)


def test_the_rare_estimate_is_the_mean_doubt():
    deep, shallow = (
        simulate(BSC, 8, epsilon=epsilon, scheme="whole-message", trials=3000, seed=1, rare=True)
        for epsilon in (1e-30, 0.1)
    )
    assert deep.rare_error_rate == pytest.approx(deep.mean_doubt, rel=1e-9, abs=0)
    assert 1e-31 < deep.rare_error_rate_low < deep.rare_error_rate < deep.rare_error_rate_high < 1e-30
    assert shallow.error_rate_low < shallow.rare_error_rate < shallow.error_rate_high
