"""The arithmetic that every machine does alike."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

from common.channel import portable


def test_log_is_within_two_units_in_the_last_place():
    rng = np.random.default_rng(1)
    spread = np.ldexp(rng.uniform(0.5, 1, 20_000), rng.integers(-1070, 1024, 20_000))
    values = np.concatenate([spread, rng.uniform(0.2, 4, 20_000), 1 + rng.normal(0, 1e-9, 1000), [5e-324]])
    expected = np.array([math.log(value) for value in values])
    assert (np.abs(portable.log(values) - expected) <= 2 * np.spacing(np.abs(expected))).all()
    assert (portable.log(1), portable.log(2)) == (0, math.log(2))


def test_total_folds_along_any_axis():
    a, b, c, d, e = terms = np.random.default_rng(2).normal(size=(5, 30, 4))
    expected = ((a + c) + e) + (b + d)
    for axis in (0, 1, 2, -1):
        assert np.array_equal(portable.total(np.moveaxis(terms, 0, axis), axis), expected)
    assert (portable.total([]), portable.total([3]), portable.total([0.1] * 256)) == (0, 3, 25.6)


def test_exp_and_the_normal_tail_keep_their_digits():
    x = np.linspace(-37, 37, 2001)
    np.testing.assert_allclose(portable.exp(19 * x), np.exp(19 * x), rtol=5e-16)
    error = portable.normal_tail(x) / ndtr(-x) - 1
    assert (np.abs(error) < 3e-15 * (1 + x * x)).all()


@pytest.mark.parametrize("size", [1, 5, 40])
def test_gram_and_solve_agree_with_numpy(size):
    rows = np.random.default_rng(size).normal(size=(size, 60))
    np.testing.assert_allclose(portable.gram(rows), rows @ rows.T, atol=1e-12)
    expected = np.linalg.solve(rows @ rows.T, rows[:, 0])
    np.testing.assert_allclose(portable.solve(portable.gram(rows), rows[:, 0]), expected, atol=1e-11)
