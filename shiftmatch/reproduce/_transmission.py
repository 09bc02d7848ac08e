"""A recorded transmission with so few messages that every interval can be drawn."""

import random
from dataclasses import dataclass

import numpy as np

from common.channel import Channel
from common.scheme import Decoder, Encoder
from common.scheme.model import Floats

EXAMPLE = ((0.6, 0.25, 0.15), (0.15, 0.65, 0.2), (0.2, 0.15, 0.65))
"""A channel for the illustrations. The paper's has three inputs and outputs, but its matrix is not given."""


@dataclass(frozen=True, eq=False)
class Step:
    """Use `i`, counted from 1, with every message's pseudo posterior before and after it."""

    i: int
    u: float
    x: int
    y: int
    before: Floats
    after: Floats


@dataclass(frozen=True)
class Transmission:
    """All the steps that sent one message."""

    channel: Channel
    message: int
    steps: list[Step]

    @property
    def s_start(self) -> float:
        """Lemma 1's S_start. An interval of at most this length covers at most one edge of a region."""
        return float(self.channel.input_pmf[self.channel.input_pmf > 0].min())

    def typical_steps(self) -> dict[str, Step]:
        """Pick one step from each phase. In the starting phase, pick one whose interval covers no edge."""

        def nearest(length: float, steps: list[Step]) -> Step:
            return min(steps, key=lambda step: abs(step.before[self.message] - length))

        return {
            "Starting": nearest(0, [step for step in self.steps if not self._meets_an_edge(step)]),
            "Transition": nearest(0.5, self.steps),
            "Ending": nearest(1 - self.s_start / 3, self.steps),
        }

    def _meets_an_edge(self, step: Step) -> bool:
        left = step.before[: self.message].sum() + step.u
        return bool(np.any((self.channel.input_pmf.cumsum() - left) % 1 < step.before[self.message]))


def transmit(channel: Channel, bits: int, message: int, seed: int, epsilon: float = 1e-3) -> Transmission:
    """Send `message` until the total mass of the other messages is less than `epsilon`."""
    draw = random.Random(seed).random  # the only method whose sequence is stable across Python versions
    shifts: list[float] = []
    encoder = Encoder(channel, bits, message, shifts=iter(shifts))
    decoder = Decoder(channel, bits, shifts=iter(shifts))

    steps: list[Step] = []
    masses = np.full(2**bits, 0.5**bits)
    while masses[message] < 1 - epsilon:
        shifts.append(draw())
        x = encoder.send()
        y = int(np.searchsorted(channel.matrix[x].cumsum()[:-1], draw()))
        encoder.feedback(y)
        decoder.receive(y)
        before, masses = masses, np.array([decoder.probability(m) for m in range(2**bits)])
        steps.append(Step(len(shifts), shifts[-1], x, y, before, masses))
    return Transmission(channel, message, steps)
