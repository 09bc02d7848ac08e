"""Read access to the kernel's posterior, as runs: consecutive messages of equal mass."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.scheme._kernel import count_messages

Snapshot = tuple[bytes, int]
"""The kernel's records of the runs, and the index of the run with the likeliest messages."""

_RECORD = np.dtype([("mass", "f8"), ("count", "i8"), ("exponent", "i4"), ("mine", "i4")])


class Run(NamedTuple):
    """Consecutive messages that are equally likely."""

    first: int
    """The first message."""
    count: int  # type: ignore[assignment]  # it hides tuple.count
    """The number of messages."""
    mass: float
    """Their total mass."""


class Runs:
    """A snapshot of the posterior, in which run i is ``count * 2**exponent`` messages that share its mass.

    The first run starts at message `origin`. The messages before it have been trimmed.
    """

    def __init__(self, snapshot: Snapshot, origin: int = 0) -> None:
        self._records = np.frombuffer(snapshot[0], _RECORD)
        self._origin = origin
        self.likeliest = snapshot[1]

    @property
    def masses(self) -> NDArray[np.float64]:
        """The total mass of each run."""
        return self._records["mass"]

    @property
    def log2_counts(self) -> NDArray[np.float64]:
        """The base-2 logarithm of the number of messages in each run."""
        counts: NDArray[np.float64] = np.log2(self._records["count"]) + self._records["exponent"]
        return counts

    def message_mass(self, index: int) -> float:
        """Return the mass of each message in one run."""
        mass, count, exponent, _ = self._records[index].item()
        return min(math.ldexp(mass / count, -exponent), 1.0)

    def first_message(self, index: int) -> int:
        """Return the first message of one run."""
        return self._origin + self._messages(0, index)

    def find(self, message: int) -> int | None:
        """Return the index of the run that holds a message, or None if it has been trimmed."""
        rank = message - self._origin
        if rank < 0:
            return None
        low, high = 0, len(self._records) + 1
        while high - low > 1:
            middle = (low + high) // 2
            between = self._messages(low, middle)
            if rank < between:
                high = middle
            else:
                rank -= between
                low = middle
        return low if low < len(self._records) else None

    def estimate(self) -> tuple[int, float]:
        """Return the likeliest message (the first, at a tie) and its mass."""
        return self.first_message(self.likeliest), self.message_mass(self.likeliest)

    def probability(self, message: int) -> float:
        """Return a message's mass, which is 0 if it has been trimmed or is too small for a float."""
        index = self.find(message)
        return 0.0 if index is None else self.message_mass(index)

    def log2_probability(self, message: int) -> float:
        """Return the base-2 logarithm of a message's mass, or -inf if it has been ruled out or trimmed."""
        index = self.find(message)
        if index is None:
            return -math.inf
        mass, count, exponent, _ = self._records[index].item()
        return float(min(math.log2(mass) - math.log2(count) - exponent, 0)) if mass else -math.inf

    def covering(self, messages: int) -> list[Run]:
        """List the runs, given the number of `messages`. A trimmed end appears as a run of mass 0."""
        first = self._origin
        runs = [Run(0, first, 0.0)] if first else []
        for mass, count, exponent, _ in self._records.tolist():
            runs.append(Run(first, count << exponent, min(mass, 1.0)))
            first += count << exponent
        if first < messages:
            runs.append(Run(first, messages - first, 0.0))
        return runs

    def _messages(self, start: int, stop: int) -> int:
        return count_messages(self._records[start:stop].tobytes())
