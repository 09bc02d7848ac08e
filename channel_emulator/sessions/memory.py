"""The division of ``--max-memory`` among transfers.

A transfer *claims* what its plan is likely to need, and waits its turn for that. If its trees grow
further, it takes more from the unclaimed memory, or else fails.
"""

import threading
from collections import deque
from collections.abc import Callable

from common.coding.interfaces import Plan
from common.text import size

_BUFFERS = 4 * 2**20  # of one transfer: its batches, and what is recorded for viewers


class Memory:
    """The emulator's memory budget, in bytes."""

    def __init__(self, limit: int) -> None:
        self.limit = self.free = limit
        self._queue: deque[tuple[Claim, Callable[[], None]]] = deque()
        self._lock = threading.Lock()

    def check(self, plan: Plan) -> None:
        """Raise ValueError if the plan could never fit."""
        if (least := plan.memory + _BUFFERS) > self.limit:
            advice = f"raise that, or {plan.leaner}" if plan.leaner else "raise that"
            raise ValueError(
                f"the transfer would take about {size(least)} of memory, over the emulator's "
                f"--max-memory of {size(self.limit)}: {advice}"
            )

    def request(self, claim: "Claim", granted: Callable[[], None]) -> None:
        """Queue a claim. Claims are granted in order, so that small transfers cannot starve a large one."""
        self._queue.append((claim, granted))
        self._grant()

    def release(self, claim: "Claim") -> None:
        self._queue = deque(waiting for waiting in self._queue if waiting[0] is not claim)
        with self._lock:
            self.free += claim.held
            claim.held = 0
        self._grant()

    def extend(self, claim: "Claim", total: int) -> bool:
        """Raise a claim to `total` bytes if they are free, and return whether they were. Thread-safe."""
        with self._lock:
            more = max(total - claim.held, 0)
            if more > self.free:
                return False
            self.free -= more
            claim.held += more
            return True

    def _grant(self) -> None:
        while self._queue and self.extend(claim := self._queue[0][0], claim.wanted):
            self._queue.popleft()[1]()


class Claim:
    """One transfer's share of the memory."""

    def __init__(self, memory: Memory, plan: Plan) -> None:
        self._memory = memory
        self.held = 0
        self.wanted = min(plan.memory + plan.spare_memory + _BUFFERS, memory.limit)

    def allow(self, mirror_bytes: int) -> None:
        """Let the mirror grow to this size, or raise MemoryError."""
        if not self._memory.extend(self, mirror_bytes + _BUFFERS):
            raise MemoryError(f"the trees outgrew its --max-memory of {size(self._memory.limit)}")

    def release(self) -> None:
        self._memory.release(self)
