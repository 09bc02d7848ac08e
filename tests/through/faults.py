"""Links whose calls start late or lose their ends. Each takes inputs and a random generator."""

import numpy as np

SHUFFLED = np.random.default_rng(5).permutation(256)


def hard(x, chance):
    """Flip 3% of the bits, which leaves a capacity of 0.806."""
    return x ^ (chance.random(len(x)) < 0.03)


def soft(x, chance, levels=8):
    """Send BPSK through noise that would flip 3% of the bits, and quantise it."""
    return np.digitize(2.0 * x - 1 + chance.normal(0, 0.53, len(x)), np.linspace(-1.2, 1.2, levels - 1))


def shuffled_bytes(x, chance):
    return SHUFFLED[np.where(chance.random(len(x)) < 0.05, chance.integers(256, size=len(x)), x)]


def late(y, count, chance):
    return np.append(chance.permutation(np.resize(y, count)), y)


FAULTS = {
    "jitter": (lambda y, chance: late(y, chance.integers(41), chance), 100),
    "lag": (lambda y, chance: late(y, 300, chance), 400),
    "lag, cut": (lambda y, _: np.pad(y, (300, 0))[: len(y)], 400),
    "zeros": (lambda y, _: np.where(np.arange(len(y)) < 320, 0, y), 512),
    "missing": (lambda y, _: y[200:], 400),
    "tail": (lambda y, _: y[:-128], 200),
    "frames": (lambda y, _: y[: len(y) // 512 * 512], 512),
}
"""What each fault does to the outputs of a call, and a GUARD that covers it."""


def faulty(name, link=hard):
    return lambda x, chance: FAULTS[name][0](link(x, chance), chance)


def rotating():
    """Return a QPSK link whose carrier turns once in 1,000 symbols."""
    sent = 0

    def transmit(x, chance):
        nonlocal sent
        sent += len(x)
        quarters = x + np.arange(sent - len(x), sent) / 250 + chance.normal(0, 0.13, len(x))
        return np.rint(quarters) % 4

    return transmit
