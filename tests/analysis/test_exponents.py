"""Ψ, τ and the error exponents."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp, rel_entr

from shiftmatch import Channel
from shiftmatch.analysis import Exponents, analyze, psi
from shiftmatch.analysis._growth import Growth
from shiftmatch.analysis._minimax import _Regression

LN2 = math.log(2)

REFERENCE = {  # R / C: scheme, dependence testing, random coding, sphere packing
    0.10: (0.093109, 0.093170, 0.186337, 0.251403),
    0.25: (0.067183, 0.067183, 0.131127, 0.138928),
    0.50: (0.032073, 0.032073, 0.049699, 0.049699),
    0.75: (0.008740, 0.008740, 0.010790, 0.010790),
    0.90: (0.001488, 0.001488, 0.001618, 0.001618),
}


def at_shares(channel, *shares):
    return analyze(channel, np.multiply(shares, channel.capacity))


def test_the_papers_example():
    analysis = at_shares(Channel.parse("bsc:0.1"), 0, *REFERENCE, 0.999, 1, 7)
    zero, *table, near, at, above = analysis.exponents
    assert round(analysis.psi, 4) == 0.8948
    for e, expected in zip(table, REFERENCE.values(), strict=True):
        found = (e.scheme, e.dependence_testing, e.random_coding, e.sphere_packing)
        assert found == pytest.approx(expected, abs=1e-5)
    assert zero.scheme == pytest.approx(-math.log(analysis.psi))
    assert zero.sphere_packing == pytest.approx(-math.log(2 * math.sqrt(0.1 * 0.9)), abs=1e-5)
    assert (near.scheme, near.sphere_packing) == pytest.approx((near.quadratic,) * 2, rel=1e-3)  # Corollary 1
    assert (at, above) == (Exponents(at.rate), Exponents(above.rate))


def test_a_noisier_bsc():
    assert round(analyze(Channel.parse("bsc:0.2"), []).psi, 4) == 0.9487


def dynamic_programming(table):
    """The paper's way to Ψ: the lowest peak of a path through rows (s) that never goes back a column (ρ)."""
    best = np.zeros(table.shape[1])
    for row in table:
        best = np.maximum(row, np.minimum.accumulate(best))
    return best.min()


@pytest.mark.parametrize("seed", range(2))
def test_pooling_against_dynamic_programming(seed):
    """Made-up laws, whose best ρ jumps about, so that the need for a nondecreasing τ raises Ψ."""
    rng, regression = np.random.default_rng(seed), _Regression()
    laws = [
        Growth(np.array([0.1, 0.9]), rng.uniform(0.3, 2) * np.array([-2, 1]), np.zeros(2)) for _ in range(12)
    ]
    regression.laws.update(enumerate(laws))
    tau = regression.tau()
    table = np.array([np.exp(-np.outer(np.linspace(0, 3, 10_000), law.low)) @ law.weight for law in laws])
    peak = max(math.exp(law.log_mgf(rho)) for law, rho in zip(laws, tau, strict=True))
    assert tau == sorted(tau)
    assert peak == pytest.approx(dynamic_programming(table), abs=1e-4)
    assert peak >= table.min(axis=1).max() + 1e-3


@pytest.mark.slow
def test_psi_and_tau_on_an_asymmetric_channel():
    channel = Channel.parse("z:0.5")
    analysis = analyze(channel, [])
    table = np.array([psi(channel, s, np.geomspace(0.3, 30, 200)) for s in np.arange(1, 33) / 37])
    assert analysis.psi == pytest.approx(dynamic_programming(table), abs=1e-4)

    assert np.all(np.diff(analysis.s) > 0) and np.all(analysis.tau[1:] >= analysis.tau[:-1])
    finite = np.isfinite(analysis.tau)
    levels = [psi(channel, s, tau) for s, tau in zip(analysis.s[finite], analysis.tau[finite], strict=True)]
    assert max(levels) == pytest.approx(analysis.psi)


@pytest.mark.slow
def test_gallagers_exponents_are_maximised_over_the_input_pmf():
    channel = Channel.parse("z:0.5")
    rhos = np.concatenate([np.linspace(0, 1, 201), np.geomspace(1, 50, 400)])[:, None]
    pmfs = np.linspace([0.2, 0.8], [0.8, 0.2], 301)
    inner = pmfs @ channel.matrix ** (1 / (1 + rhos[..., None]))
    e0 = -logsumexp((1 + rhos[..., None]) * np.log(inner), axis=2)
    for e in at_shares(channel, 0.2, 0.5, 0.8).exponents:
        values = e0 - rhos * e.rate * LN2
        assert e.sphere_packing == pytest.approx(values.max(), abs=2e-5)
        assert e.random_coding == pytest.approx(values[:201].max(), abs=2e-5)


@pytest.mark.slow
def test_an_input_of_no_use_at_capacity_can_serve_at_low_rates():
    """The two clean inputs carry less than the four noisy ones, but are never confused."""
    noisy = np.full((4, 4), 0.01) + 0.96 * np.eye(4)
    channel = Channel([*noisy, [0.5, 0.5, 0, 0], [0, 0, 0.5, 0.5]])
    below, above = analyze(channel, [0.99, 1.01]).exponents
    assert list(channel.input_pmf[4:]) == [0, 0]
    assert below.sphere_packing == math.inf
    assert below.scheme < math.inf and above.sphere_packing < math.inf


def test_the_scheme_meets_sphere_packing_on_the_erasure_channel():
    analysis = at_shares(Channel.parse("bec:0.3"), 0, 0.5)
    assert analysis.psi == pytest.approx(0.3)
    for e in analysis.exponents:
        divergence = rel_entr([1 - e.rate, e.rate], [0.3, 0.7]).sum()
        assert (e.scheme, e.sphere_packing) == pytest.approx((divergence, divergence), abs=1e-5)


@pytest.mark.parametrize("spec", ["bsc:0", "typewriter:5"])
@pytest.mark.slow
def test_channels_on_which_the_scheme_cannot_err(spec):
    channel = Channel.parse(spec)
    analysis = at_shares(channel, 0.5, 1)
    half, full = analysis.exponents
    assert analysis.psi == 0
    assert half.scheme == half.sphere_packing == half.quadratic == math.inf
    assert half.random_coding == pytest.approx(channel.capacity * LN2 / 2)
    assert full == Exponents(channel.capacity)


@pytest.mark.parametrize("spec", ["bsc:1e-9", "bsc:0.499", "qsc:8:0.1"])
@pytest.mark.slow
def test_the_bounds_keep_their_order_on_extreme_channels(spec):
    analysis = at_shares(Channel.parse(spec), 0, 0.3, 0.9)
    assert 0 < analysis.psi < 1
    for e in analysis.exponents:
        assert 0 < e.scheme <= e.sphere_packing
        assert 0 < e.dependence_testing <= e.random_coding * (1 + 1e-7) <= e.sphere_packing * (1 + 1e-7)


@pytest.mark.slow
def test_a_given_input_pmf_limits_the_scheme_alone():
    channel = Channel(Channel.parse("bsc:0.1").matrix, input_pmf=[0.9, 0.1])
    shares = []
    (e,) = analyze(channel, 0.75 * channel.capacity, progress=shares.append).exponents
    assert e.scheme == e.dependence_testing == 0
    assert e.sphere_packing == pytest.approx(REFERENCE[0.75][3], abs=1e-5)
    assert shares == sorted(shares) and shares[-1] == pytest.approx(1)


@pytest.mark.parametrize(("channel", "rates"), [("bsc:0.1", None), (Channel.parse("z:0.5"), [-1])])
def test_bad_arguments_are_refused(channel, rates):
    with pytest.raises(ValueError, match="must be"):
        analyze(channel, rates)


@pytest.mark.slow
def test_rates_may_be_shares_of_capacity():
    channel = Channel.parse("bec:0.5")
    found = analyze(channel, ["0.5C", 0.1, " 0.2c", "0.3"]).exponents
    assert [point.rate for point in found] == pytest.approx([0.25, 0.1, 0.1, 0.3])
    assert analyze(channel, "0.5C").exponents == found[:1]


@pytest.mark.parametrize("rate", ["C", "half", "-0.5C", "nanC", "0.5C,0.7C"])
def test_a_rate_in_other_words_is_refused(rate):
    with pytest.raises(ValueError, match="neither bits per use"):
        analyze(Channel.parse("bec:0.5"), [rate])


def test_reprs_are_short():
    analysis = analyze(Channel.parse("bsc:0.1"), np.linspace(0.1, 0.4, 20))
    assert repr(analysis).startswith(
        "<Analysis: psi 0.894796, exponents at 20 rates (0.1 to 0.4 bits per use)"
    )
    assert repr(analysis.exponents[-1]).startswith("Exponents(rate=0.4, scheme=0.008523, ")
    assert max(len(repr(analysis)), len(repr(analysis.exponents[0]))) < 140
    assert "0 rates" in repr(replace(analysis, exponents=[]))
