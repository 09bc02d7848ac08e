"""The public plots, read back from their axes, and the bounds that they draw."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

from shiftmatch import Channel
from shiftmatch.analysis import below_half, plot_below_half, plot_exponents
from shiftmatch.analysis._bounds import achievable_length, least_length
from shiftmatch.simulation import plot_epsilons, plot_error_rates, plot_rates, simulate

BSC = Channel.parse("bsc:0.11")


@pytest.fixture
def axes():
    return Figure().subplots()


def curves(axes):
    return [line.get_xydata() for line in axes.lines if len(line.get_xydata()) > 20]


def test_the_bounds_have_the_published_form():
    """NC / (1 − ε) − log N + O(1) ≤ log M ≤ (NC + h(ε)) / (1 − ε); and 90% of capacity in about 200 uses."""
    bits, epsilon = np.array([1e2, 1e4, 1e6, 1e8]), 0.1
    n = least_length(BSC, bits, epsilon)
    assert bits == pytest.approx((n * BSC.capacity + 0.468996) / (1 - epsilon), abs=1e-5)
    n = achievable_length(BSC, bits, epsilon)
    remainder = bits - (n * BSC.capacity / (1 - epsilon) - np.log2(n))
    assert np.ptp(remainder) < 0.2 and abs(remainder[0]) < 3
    assert achievable_length(BSC, np.array([90.0]), 1e-3) == pytest.approx([200], rel=0.01)


def test_the_scheme_lies_between_the_bounds(axes):
    results = [simulate(BSC, bits, epsilon=1e-3, trials=300, seed=1) for bits in (100, 10, 30)]
    plot_rates(axes, BSC, results, label="mine")
    length, rate = axes.containers[0].lines[0].get_xydata().T.astype(float)
    assert length * rate == pytest.approx([10, 30, 100])
    converse, achievability = (np.interp(length, *curve.T) for curve in curves(axes))
    assert np.all((achievability < rate) & (rate < converse))
    low, high = axes.containers[0].lines[2][0].get_segments()[-1][:, 1]
    assert (high - low) / rate[-1] == pytest.approx(3.92 * results[0].uses_std / math.sqrt(300) / length[-1])


@pytest.mark.slow
def test_the_computed_curve_goes_through_the_points_and_on(axes):
    results = [simulate(BSC, math.floor(0.3 * n), n, trials=100, seed=1) for n in (25, 50, 100)]
    plot_error_rates(axes, BSC, results, label="mine")
    (curve,) = curves(axes)
    assert np.interp([25, 50, 100], *curve.T) == pytest.approx(below_half(BSC, [7, 15, 30], [25, 50, 100]))
    assert curve[-1, 0] > 200 and axes.get_ylim()[0] <= curve[-1, 1] < 1e-3


@pytest.mark.slow
def test_results_of_one_message_size_are_drawn_against_the_length(axes):
    plot_error_rates(axes, BSC, [simulate(BSC, 10, n, trials=100, seed=1) for n in (25, 50, 100)])
    (curve,) = curves(axes)
    assert np.interp([25, 50, 100], *curve.T) == pytest.approx(below_half(BSC, 10, [25, 50, 100]), rel=0.02)


@pytest.mark.slow
def test_a_curve_that_counted_points_can_beat_is_called_a_guide(axes):
    result = simulate(BSC, 40, 100, trials=2000, seed=1)
    plot_error_rates(axes, BSC, [result])
    guides = {line.get_label(): line.get_xydata() for line in axes.lines if "not a bound" in line.get_label()}
    assert len(guides) == 3
    (packing,) = (curve for label, curve in guides.items() if "sphere packing" in label)
    assert result.error_rate_high < np.interp(100, *packing.T)

    # The real bound holds: each message's share of the outputs covers at most the likeliest noise patterns.
    room, right = 2**100 // 2**40, 0.0
    for flips in range(101):
        taken = min(room, math.comb(100, flips))
        room, right = room - taken, right + taken * 0.11**flips * 0.89 ** (100 - flips)
    assert result.error_rate_low > 1 - right


def test_calls_with_labels_share_one_legend(axes):
    for bits in (4, 8):
        results = [simulate(BSC, bits, epsilon=e, trials=50, seed=1, rare=True) for e in (1e-9, 1e-20)]
        plot_epsilons(axes, results, f"k = {bits}")
    assert [text.get_text() for text in axes.get_legend().texts] == ["k = 4", "k = 8", r"$\epsilon$"]
    assert list(axes.containers[1].lines[0].get_ydata()) == [result.rare_error_rate for result in results]


@pytest.mark.slow
def test_the_plots_of_theory():
    left, right = Figure().subplots(1, 2)
    plot_exponents(left, BSC)
    plot_below_half(right, BSC, f"{0.25 / BSC.capacity}C", range(40, 401, 40))
    assert len(curves(left)) == 5 and len(curves(right)) == 3
    assert right.lines[0].get_ydata()[-1] == pytest.approx(below_half(BSC, 100, 400), rel=1e-3)


def test_results_that_do_not_belong_together_are_refused(axes):
    fixed = [simulate(BSC, bits, uses, trials=1) for bits, uses in ((5, 10), (6, 40))]
    variable = [simulate(BSC, 5, epsilon=epsilon, trials=1) for epsilon in (0.1, 0.01)]
    for plot, results, cause in [
        (plot_error_rates, fixed, "share a rate"),
        (plot_error_rates, variable, "fixed length"),
        (plot_rates, variable, "share an epsilon"),
        (plot_rates, [], "one or more"),
    ]:
        with pytest.raises(ValueError, match=cause):
            plot(axes, BSC, results)
