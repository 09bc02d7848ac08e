"""The arithmetic that every machine does alike."""

import math

import numpy as np

from common.channel import portable


def test_log_is_within_two_units_in_the_last_place():
    rng = np.random.default_rng(1)
    spread = np.ldexp(rng.uniform(0.5, 1, 20_000), rng.integers(-1070, 1024, 20_000))
    values = np.concatenate([spread, rng.uniform(0.2, 4, 20_000), 1 + rng.normal(0, 1e-9, 1000), [5e-324]])
    expected = np.array([math.log(value) for value in values])
    assert (np.abs(portable.log(values) - expected) <= 2 * np.spacing(np.abs(expected))).all()
    assert (portable.log(1), portable.log(2)) == (0, math.log(2))


def test_total_adds_from_first_to_last_along_any_axis():
    terms = np.random.default_rng(2).normal(size=(300, 3))
    expected = np.zeros(3)
    for row in terms:
        expected = expected + row
    assert portable.total(terms, axis=0).tolist() == portable.total(terms.T).tolist() == expected.tolist()
    assert portable.total([]) == 0
