"""Packing of several channel uses into one byte.

Eight uses of a binary channel are one use of a 256 x 256 channel whose symbols are bytes. Coding that
larger channel takes about the same time per symbol, and so an eighth of the time per use.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from common.coding._packed import PackedNoise, count_pairs
from common.scheme._kernel import check_symbols
from common.scheme.model import MAX_SYMBOLS, Floats

SymbolArray = NDArray[np.uint8]
Counts = NDArray[np.int64]
"""Transition counts: entry [x][y] is the number of times that input x became output y."""


@dataclass(frozen=True)
class Alphabet:
    """An alphabet of `size` symbols, packed `group` to a byte as base-`size` digits, first symbol highest.

    >>> ternary = Alphabet(size=3, group=2)
    >>> list(ternary.pack(bytes([0, 1, 2, 2]))), list(ternary.unpack(bytes([5])))
    ([1, 8], [1, 2])
    """

    size: int
    group: int

    @functools.cached_property
    def packed_size(self) -> int:
        return int(self.size**self.group)

    def pack(self, symbols: bytes) -> bytes:
        packed: SymbolArray = np.frombuffer(symbols, np.uint8).reshape(-1, self.group) @ self._places
        return packed.tobytes()

    def unpack(self, packed: bytes) -> bytes:
        return self._digits.take(np.frombuffer(packed, np.uint8), axis=0).tobytes()

    def check(self, packed: bytes) -> None:
        check_symbols(packed, self.packed_size)

    @functools.cached_property
    def _places(self) -> SymbolArray:
        return np.array([self.size**place for place in reversed(range(self.group))], np.uint8)

    @functools.cached_property
    def _digits(self) -> SymbolArray:
        return (np.arange(self.packed_size)[:, None] // self._places % self.size).astype(np.uint8)


@dataclass(frozen=True)
class Packing:
    """A channel's input and output alphabets, packed with the same number of uses per byte."""

    inputs: Alphabet
    outputs: Alphabet

    @classmethod
    def single(cls, inputs: int, outputs: int) -> Self:
        return cls(Alphabet(inputs, 1), Alphabet(outputs, 1))

    @classmethod
    def tightest(cls, inputs: int, outputs: int) -> Self:
        """Pack as many uses as fit in a byte.

        >>> [Packing.tightest(2, outputs).group for outputs in (2, 3, 4, 6, 16, 17)]
        [8, 5, 4, 3, 2, 1]
        """
        group = max(uses for uses in range(1, 9) if max(inputs, outputs) ** uses <= MAX_SYMBOLS)
        return cls(Alphabet(inputs, group), Alphabet(outputs, group))

    @functools.cached_property
    def group(self) -> int:
        return self.inputs.group

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the channel matrix."""
        return self.inputs.size, self.outputs.size

    def grouped(self, table: Floats) -> Floats:
        """Extend a table of one use's probabilities to a byte of uses, multiplying from the first use on."""
        products = table
        for _ in range(self.group - 1):
            products = np.kron(products, table).astype(np.float64, copy=False)
        return products

    def noise(self, matrix: Floats, seed: int, number: int) -> Callable[[bytes], bytes]:
        """Make a function that passes packed inputs through `matrix`, on stream `number` of the `seed`."""
        return PackedNoise(self.grouped(matrix).tobytes(), self.outputs.packed_size, seed, number).corrupt

    def count(self, inputs: bytes, outputs: bytes) -> Counts:
        return np.frombuffer(count_pairs(inputs, outputs, *self.shape, self.group), np.int64).reshape(
            self.shape
        )
