"""The bounds on the mean length, against closed forms and against the curves of `plot_rates`."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

from shiftmatch import Channel
from shiftmatch.analysis import length_bounds
from shiftmatch.simulation import plot_rates, simulate

BSC = Channel.parse("bsc:0.11")


def entropy(p):
    return -p * math.log2(p) - (1 - p) * math.log2(1 - p)


def test_closed_forms_on_a_bsc():
    capacity = 1 - entropy(0.11)
    converse, achievability, burnashev = bounds = length_bounds(BSC, 100, 1e-3)
    assert bounds._fields == ("converse", "achievability", "burnashev")
    assert {type(length) for length in bounds} == {float}
    assert converse == pytest.approx((99.9 - entropy(1e-3)) / capacity)
    assert achievability == pytest.approx((100 + math.log2(1000 * 1.78)) / capacity)
    assert burnashev == pytest.approx(100 / capacity + math.log(1000) / (0.78 * math.log(0.89 / 0.11)))


@pytest.mark.parametrize("spec", ["bec:0.3", "z:0.5", "bsc:0"])
def test_confirmation_is_free_where_an_output_rules_out_an_input(spec):
    channel = Channel.parse(spec)
    bounds = length_bounds(channel, 8, 1e-3)
    assert bounds.converse < bounds.burnashev == 8 / channel.capacity < bounds.achievability


def test_an_array_of_sizes_keeps_its_shape():
    sizes = np.array([[1, 8, 100], [2, 16, 2**24]])
    table = np.array(length_bounds(BSC, sizes, 1e-30))
    for place, bits in np.ndenumerate(sizes):
        assert tuple(table[:, *place]) == pytest.approx(length_bounds(BSC, bits, 1e-30))


def test_they_are_the_curves_that_plot_rates_draws():
    axes = Figure().subplots()
    plot_rates(axes, BSC, [simulate(BSC, bits, epsilon=1e-3, trials=5, seed=1) for bits in (10, 100)])
    curves = [line.get_xydata() for line in axes.lines if len(line.get_xydata()) > 20]
    for length, curve in zip(length_bounds(BSC, 40, 1e-3), curves, strict=True):
        assert np.interp(length, *curve.T) == pytest.approx(40 / length, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("channel", "bsc:0.1"),
        *[("bits", bits) for bits in (0, -1, math.nan, "8", [8, 0], 10**30, None)],
        *[("epsilon", epsilon) for epsilon in (0, 1, math.nan, "0.1", None)],
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        length_bounds(**{"channel": BSC, "bits": 8, "epsilon": 0.1, name: value})
