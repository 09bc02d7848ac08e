"""Helpers that keep a few cases of a test quick, and mark the others slow."""

import pytest


def seeds(count, quick):
    """Return the seeds 0 to `count` - 1 as parameters, of which only the first `quick` are not slow."""
    return mostly_slow(range(count), quick)


def mostly_slow(values, quick):
    """Return single parameters, of which only the first `quick` are not slow."""
    return [*values[:quick], *map(slow, values[quick:])]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)
