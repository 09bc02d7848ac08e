"""A bounded recording of one block, taken from the emulator's own mirror."""

from common.scheme.code import Code
from common.scheme.runs import Snapshot


class Recorder:
    def __init__(self, code: Code, total_bits: int) -> None:
        self._code, self._total_bits = code, total_bits

    def __call__(self, block: int, use: int, x: int, y: int, before: Snapshot, after: Snapshot) -> int:
        """The watcher of `MirrorLanes.absorb`. It runs on a worker thread."""
        return -1

    def block_ended(self, block: int, uses: int, message: int) -> None:
        """A block of lane 0 was decoded, after `uses` uses. Called on the same thread as the watcher."""
