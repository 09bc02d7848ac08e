"""The pseudo posterior is read as runs of equally likely messages."""

import math

import numpy as np
from numpy.typing import NDArray

from common.scheme._kernel import count_messages

Snapshot = tuple[bytes, int]
"""A snapshot is the kernel's records of the runs, and the index of the likeliest."""

_RECORD = np.dtype([("mass", "f8"), ("count", "i8"), ("exponent", "i4"), ("mine", "i4")])


class Runs:
    """Run i is ``count * 2**exponent`` consecutive messages that share its mass."""

    def __init__(self, snapshot: Snapshot, origin: int = 0) -> None:
        self._records = np.frombuffer(snapshot[0], _RECORD)
        self._origin = origin
        self.likeliest = snapshot[1]

    @property
    def masses(self) -> NDArray[np.float64]:
        return self._records["mass"]

    @property
    def log2_counts(self) -> NDArray[np.float64]:
        counts: NDArray[np.float64] = np.log2(self._records["count"]) + self._records["exponent"]
        return counts

    def message_mass(self, index: int) -> float:
        """Return the mass of each message in one run."""
        mass, count, exponent, _ = self._records[index].item()
        return min(math.ldexp(mass / count, -exponent), 1.0)

    def first_message(self, index: int) -> int:
        return self._origin + self._messages(0, index)

    def find(self, message: int) -> int | None:
        """Return the run that holds a message, or None if it has been trimmed."""
        rank, low, high = message - self._origin, 0, len(self._records) + 1
        if rank < 0:
            return None
        while high - low > 1:
            middle = (low + high) // 2
            between = self._messages(low, middle)
            if rank < between:
                high = middle
            else:
                rank, low = rank - between, middle
        return low if low < len(self._records) else None

    def _messages(self, start: int, stop: int) -> int:
        return count_messages(self._records[start:stop].tobytes())
