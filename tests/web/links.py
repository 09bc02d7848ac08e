"""Links with no known matrix, which run on a world's simulated clock."""

from tests.through.simulated import simulated


def noisily(x, chance):
    return x ^ (chance.random(len(x)) < 0.05)


def softly(x, chance):
    """Four levels, upside down: an input of 0 gives 2 or 3."""
    return 2 * (1 - noisily(x, chance)) + chance.integers(2, size=len(x))


def link(transmit=noisily, alphabets=(2, 2), assume=None, speed=1400, guard=0, longest=8000):
    """`speed` is in uses a second."""
    return simulated(transmit, alphabets, assume, speed, guard, longest)
