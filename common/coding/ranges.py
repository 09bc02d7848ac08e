"""Byte ranges of a payload, and the *remainder*: the concatenation of everything outside them.

A resumed transfer sends only the remainder, which is coded like any other payload.
"""

import hashlib
import struct
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Self, cast

from common.coding.interfaces import Readable, Store
from common.coding.payload import MIN_TRAILER

MAX_RANGES = 2**15
_PAIR = struct.Struct(">QQ")
_CHUNK = 2**20

Range = tuple[int, int]
"""A half-open range: (start, end)."""


@dataclass(frozen=True)
class Ranges:
    """A set of nonempty ranges in ascending order, no two of which touch.

    >>> kept = Ranges.of([(8, 9), (0, 3), (3, 5)])
    >>> kept.pairs, kept.total, kept.before(4).pairs, kept.gaps(12).pairs
    (((0, 5), (8, 9)), 6, ((0, 4),), ((5, 8), (9, 12)))
    """

    pairs: tuple[Range, ...] = ()

    @classmethod
    def of(cls, ranges: Iterable[Range]) -> Self:
        pairs: list[Range] = []
        for start, end in sorted(ranges):
            if pairs and start <= pairs[-1][1]:
                pairs[-1] = pairs[-1][0], max(end, pairs[-1][1])
            elif start < end:
                pairs.append((start, end))
        return cls(tuple(pairs))

    @classmethod
    def unpack(cls, packed: bytes, payload_bytes: int) -> Self:
        """Read an offer's ranges, or raise ValueError. They must leave the payload's SHA-256 to be sent."""
        if len(packed) % _PAIR.size or not 0 < len(packed) <= MAX_RANGES * _PAIR.size:
            raise ValueError(f"there must be 1 to {MAX_RANGES:,} ranges")
        ranges = cls(tuple(_PAIR.iter_unpack(packed)))
        if ranges != cls.of(ranges).before(payload_bytes - MIN_TRAILER):
            raise ValueError("the ranges must rise, and end before the payload's SHA-256")
        return ranges

    def pack(self) -> bytes:
        return b"".join(_PAIR.pack(*pair) for pair in self)

    def __iter__(self) -> Iterator[Range]:
        return iter(self.pairs)

    def __len__(self) -> int:
        return len(self.pairs)

    @property
    def total(self) -> int:
        return sum(end - start for start, end in self)

    def before(self, limit: int) -> "Ranges":
        return Ranges(tuple((start, min(end, limit)) for start, end in self if start < limit))

    def longest(self, count: int) -> "Ranges":
        return Ranges(tuple(sorted(sorted(self, key=lambda pair: pair[0] - pair[1])[:count])))

    def gaps(self, length: int) -> "Ranges":
        edges = [0, *(edge for pair in self for edge in pair), length]
        return Ranges.of(zip(edges[::2], edges[1::2], strict=True))

    def sha256(self, read: Callable[[int, int], bytes]) -> bytes:
        """Return the SHA-256 of the concatenation of these ranges of a payload."""
        content = hashlib.sha256()
        for start, end in self:
            for at in range(start, end, _CHUNK):
                content.update(read(at, min(_CHUNK, end - at)))
        return content.digest()


class Remainder:
    """A view of a payload without its `kept` ranges. It is a `Store` if the payload is one."""

    def __init__(self, payload: Readable, payload_bytes: int, kept: Ranges) -> None:
        self._payload = payload
        self._gaps = kept.gaps(payload_bytes).pairs
        self._starts = [0, *accumulate(end - start for start, end in self._gaps)]

    def places(self, start: int, end: int) -> Iterator[Range]:
        """Yield the ranges of the payload that make up a range of the remainder."""
        gap = bisect_right(self._starts, start) - 1
        while start < end and gap < len(self._gaps):
            shift = self._gaps[gap][0] - self._starts[gap]
            stop = min(end, self._starts[gap + 1])
            yield start + shift, stop + shift
            start = stop
            gap = gap + 1

    def read(self, start: int, length: int) -> bytes:
        return b"".join(
            self._payload.read(at, end - at).ljust(end - at, b"\0")
            for at, end in self.places(start, start + length)
        )

    def write(self, start: int, data: bytes) -> None:
        done = 0
        for at, end in self.places(start, start + len(data)):
            cast(Store, self._payload).write(at, data[done : done + end - at])
            done += end - at
