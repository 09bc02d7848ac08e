"""Links with memory, for tests and benchmarks. Each is called with inputs, and returns outputs.

`rate` estimates a link's information rate under uniform inputs, by simulating it and running the forward
algorithm (Arnold, Loeliger, Vontobel, Kavčić and Zeng, 2006).
"""

import itertools

import numpy as np
from scipy.special import ndtr

_CHAINS = 1000
_WARM_UP = 500


def entropy_rate(moves, symbols):
    """Return the bits per symbol of a hidden Markov source. `moves[y][s][t]` is P(y, t | s)."""
    chains = symbols[: len(symbols) // _CHAINS * _CHAINS].reshape(_CHAINS, -1)
    states = np.ones((_CHAINS, 1, moves.shape[1]))
    logs = []
    for y in chains.T:
        states = states @ moves[y]
        chances = states.sum(axis=2, keepdims=True)
        states /= chances
        logs.append(np.log2(chances).mean())
    return -np.mean(logs[_WARM_UP:])


class GilbertElliott:
    """A link whose bits flip with one of two probabilities. Each state lasts `stays` uses on average."""

    shape = (2, 2)

    def __init__(self, flips, stays, seed):
        self.flips = np.array(flips)
        self.stays = np.array(stays)
        self.random = np.random.default_rng(seed)
        self.state = 0

    def __call__(self, x):
        # A stay is geometric, so one that a call cuts short may be drawn anew.
        pairs = 2 * len(x) // self.stays.sum() + 20
        order = np.tile([self.state, 1 - self.state], pairs)
        states = np.repeat(order.astype(np.uint8), self.random.geometric(1 / self.stays[order]))
        self.state = int(states[len(x)])
        return x ^ (self.random.random(len(x)) < self.flips[states[: len(x)]])

    def rate(self, uses=60_000_000):
        leave = 1 / self.stays
        chain = np.array([[1 - leave[0], leave[0]], [leave[1], 1 - leave[1]]])
        noise = np.concatenate([self(np.zeros(uses // 20, np.uint8)) for _ in range(20)])
        return 1 - entropy_rate(np.array([chain * (1 - self.flips), chain * self.flips]), noise)


class Echo:
    """A link that filters evenly spaced levels, adds Gaussian noise at `snr` dB, and quantises evenly."""

    def __init__(self, taps, snr, shape, seed):
        self.shape = shape
        self.random = np.random.default_rng(seed)
        self.noise = 10 ** (-snr / 20)
        self.taps = np.divide(taps, np.linalg.norm(taps))
        levels = np.linspace(-1, 1, shape[0])
        self.levels = levels / levels.std()
        self.ringing = np.zeros(len(taps) - 1)
        reach = np.abs(self.taps).sum() * self.levels.max() + 0.7 * self.noise
        self.thresholds = np.linspace(-reach, reach, shape[1] + 1)[1:-1]

    def __call__(self, x):
        signal = np.concatenate([self.ringing, self.levels[x]])
        self.ringing = signal[len(x) :]
        received = np.convolve(signal, self.taps, "valid") + self.random.normal(0, self.noise, len(x))
        return np.digitize(received, self.thresholds).astype(np.uint8)

    def rate(self, uses=4_000_000):
        inputs, outputs = self.shape
        states = list(itertools.product(range(inputs), repeat=len(self.taps) - 1))
        moves = np.zeros((outputs, len(states), len(states)))
        noise_bits = []
        for state, x in itertools.product(states, range(inputs)):
            mean = self.taps @ self.levels[[x, *state]]
            pmf = np.diff([0, *ndtr((self.thresholds - mean) / self.noise), 1])
            moves[:, states.index(state), states.index((x, *state[:-1]))] = pmf / inputs
            noise_bits.append(-pmf[pmf > 0] @ np.log2(pmf[pmf > 0]))
        return entropy_rate(moves, self(self.random.integers(0, inputs, uses))) - np.mean(noise_bits)


class Slipping:
    """A link that loses or adds `width` of another's outputs, once in `every` uses. `rate` ignores that."""

    def __init__(self, link, every, width, seed):
        self.link = link
        self.every = every
        self.width = width
        self.shape = link.shape
        self.random = np.random.default_rng([seed, every])
        self.rate = link.rate
        self.slips = 0

    def __call__(self, x):
        places = np.sort(self.random.integers(0, len(x), self.random.poisson(len(x) / self.every)))
        pieces = np.split(self.link(x), places)
        self.slips += len(places)
        for at in range(1, len(pieces)):
            junk = self.random.integers(0, self.shape[1], self.width, np.uint8)
            pieces[at] = np.append(junk, pieces[at]) if self.random.integers(2) else pieces[at][self.width :]
        return evened(np.concatenate(pieces), len(x))


def evened(outputs, count):
    """Cut or pad outputs to `count`, as a receiver must."""
    return np.pad(outputs[:count], (0, max(count - len(outputs), 0))).astype(np.uint8)


def bsc(flips, seed):
    return GilbertElliott((flips, flips), (100, 100), seed)


LINKS = {
    "steady": lambda seed: bsc(0.1, seed),
    "moody": lambda seed: GilbertElliott((0.02, 0.2), (300, 300), seed),
    "dropouts": lambda seed: GilbertElliott((0.001, 0.5), (1000, 200), seed),
    "crackle": lambda seed: GilbertElliott((0.01, 0.4), (50, 15), seed),
    "dicode": lambda seed: Echo((1, -1), 3, (2, 8), seed),
    "epr4": lambda seed: Echo((1, 1, -1, -1), 6, (2, 16), seed),
    "pam4": lambda seed: Echo((1, 0.5, 0.2), 16, (4, 32), seed),
    "slips": lambda seed: Slipping(bsc(0.1, seed), 10_000, 1, seed),
    "lost bytes": lambda seed: Slipping(bsc(0.01, seed), 8_000, 8, seed),
}
