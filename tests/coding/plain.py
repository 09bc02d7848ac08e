"""The stack, as docs/internals/coding.md states it."""

import bisect
import itertools

from common.scheme._kernel import philox_block


class PlainStack:
    def __init__(self, data, seed, segment):
        blocks = (philox_block((i, segment, 0, 0), (seed, 5)) for i in itertools.count())
        self.pads = (word >> shift & 2**32 - 1 for block in blocks for word in block for shift in (0, 32))
        words = [int.from_bytes(data[i : i + 4], "little") ^ next(self.pads) for i in range(0, len(data), 4)]
        self.words = words[::-1]
        self.head = 2**32 + self.word()

    def word(self):
        return self.words.pop() if self.words else next(self.pads)

    @staticmethod
    def law(weights):
        order = sorted(range(len(weights)), key=lambda x: -weights[x])
        sums, present = list(itertools.accumulate(weights[x] for x in order)), sum(w > 0 for w in weights)
        edges = [int(s / sums[-1] * (2**24 - present)) + min(r + 1, present) for r, s in enumerate(sums)]
        return order, [0, *edges]

    def pop(self, weights):
        (order, edges), slot = self.law(weights), self.head % 2**24
        rank = bisect.bisect(edges, slot) - 1
        self.head = (edges[rank + 1] - edges[rank]) * (self.head >> 24) + slot - edges[rank]
        if self.head < 2**32:
            self.head = self.head << 32 | self.word()
        return order[rank]

    def push(self, weights, x):
        order, edges = self.law(weights)
        start, end = edges[order.index(x)], edges[order.index(x) + 1]
        if self.head >> 40 >= end - start:
            self.words.append(self.head % 2**32)
            self.head >>= 32
        self.head = (self.head // (end - start) << 24) + self.head % (end - start) + start

    def bits(self):
        return f"{self.head:b}"[1:] + "".join(f"{word:032b}" for word in reversed(self.words))
