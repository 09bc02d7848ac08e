"""The channel, as the rest of the project sees it."""

import os
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from common.channel import checks, information, named
from common.channel.capacity import optimal_pmf
from common.channel.checks import ChannelError, Floats, Labels
from common.channel.portable import LN2
from common.text import printable

_NO_INFORMATION = 1e-24  # bits; rows that differ only by rounding carry less


class Channel:
    """A discrete memoryless channel, and the pmf that its inputs are used with.

    ``matrix[x][y]`` is p(y|x). The input pmf is the one that achieves capacity, unless given.
    A channel never changes once built, and its numbers are the same on every machine, to the last bit.

    >>> channel = Channel([[1, 0], [0.5, 0.5]])
    >>> channel.input_pmf
    array([0.6, 0.4])
    >>> round(channel.capacity, 9), round(channel.dispersion, 9)
    (0.321928095, 0.4)
    >>> Channel(channel.matrix, input_pmf=[0.5, 0.5])
    <Channel: 2 inputs, 2 outputs, capacity 0.321928 bits, 0.311278 at its input pmf>
    """

    _labels: tuple[Labels, Labels] = ((), ())

    def __init__(self, matrix: ArrayLike, input_pmf: ArrayLike | None = None) -> None:
        self._matrix = checks.transition_matrix(matrix)
        inputs = len(self._matrix)
        if self._bits(np.full(inputs, 1 / inputs)) < _NO_INFORMATION:
            raise ChannelError("the channel has zero capacity: its output does not depend on its input")

        pmf = optimal_pmf(self._matrix) if input_pmf is None else input_pmf
        self._input_pmf = checks.pmf_over(inputs, pmf)
        self._information = self._bits(self._input_pmf)
        if self._information < _NO_INFORMATION:
            raise ChannelError("input_pmf carries no information: give mass to inputs whose rows differ")
        self._capacity = self._information if input_pmf is None else None

    @classmethod
    def parse(cls, spec: str | os.PathLike[str]) -> Self:
        """The channel that a name such as ``bsc:0.1``, or a file's path, describes.

        If a file takes judgement to read, one warning on the ``shiftmatch`` logger says what was assumed.

        >>> Channel.parse("bec:0.25").matrix
        array([[0.75, 0.  , 0.25],
               [0.  , 0.75, 0.25]])
        """
        if not isinstance(spec, str | os.PathLike):
            raise ChannelError(f"a channel spec is a string or a path, not {type(spec).__name__}")
        text = os.fsdecode(spec)
        try:
            if isinstance(spec, str) and named.is_named(text):
                matrix, labels = named.read(text)
                return cls(matrix)._labelled(labels)
            if os.path.lexists(text) or named.is_path(text) or not isinstance(spec, str):
                return cls._from_file(text)
            raise ChannelError(f"no such channel or file; {named.advice(text)}")
        except ChannelError as error:
            raise ChannelError(printable(f"{text or repr(text)}: {error}")) from None

    @classmethod
    def _from_file(cls, path: str) -> Self:
        import logging  # here, so that a named channel does not wait for the reader to load

        from common.channel import files

        reading = files.read(path)
        channel = cls(reading.matrix, reading.input_pmf)
        if reading.notes:
            logging.getLogger("shiftmatch").warning("%s", printable(f"{path}: {'; '.join(reading.notes)}"))
        return channel

    def _labelled(self, labels: tuple[Labels, Labels]) -> Self:
        self._labels = labels
        return self

    @property
    def input_labels(self) -> tuple[str, ...]:
        """What the file or the channel's name calls each input; or else "0", "1" and so on."""
        return self._labels[0] or tuple(map(str, range(self._matrix.shape[0])))

    @property
    def output_labels(self) -> tuple[str, ...]:
        """The same for each output.

        >>> Channel.parse("bec:0.25").output_labels
        ('0', '1', 'erased')
        """
        return self._labels[1] or tuple(map(str, range(self._matrix.shape[1])))

    @property
    def matrix(self) -> Floats:
        """p(y|x), with a row per input and a column per output. Read-only."""
        return self._matrix

    @property
    def input_pmf(self) -> Floats:
        """p(x). Read-only."""
        return self._input_pmf

    @property
    def capacity(self) -> float:
        """The most that any input pmf carries, in bits per use, to within 1e-9."""
        if self._capacity is None:  # a link's ends are given the pmf, and need not wait for this
            self._capacity = max(self._bits(optimal_pmf(self._matrix)), self._information)
        return self._capacity

    @property
    def information(self) -> float:
        """I(X;Y) at the input pmf, in bits per use."""
        return self._information

    @property
    def dispersion(self) -> float:
        """The variance of log₂(p(Y|X) / p(Y)) at the input pmf, in bits²."""
        return information.dispersion(self._matrix, self._input_pmf) / (LN2 * LN2)

    def _bits(self, pmf: Floats) -> float:
        return information.information(self._matrix, pmf) / LN2

    def __repr__(self) -> str:
        inputs, outputs = self._matrix.shape
        capacity, carried = f"{self.capacity:.6g}", f"{self.information:.6g}"
        shortfall = f", {carried} at its input pmf" if carried != capacity else ""
        return f"<Channel: {inputs} inputs, {outputs} outputs, capacity {capacity} bits{shortfall}>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore the arrays' read-only flag, which pickling drops."""
        vars(self).update(state)
        self._matrix.flags.writeable = self._input_pmf.flags.writeable = False
