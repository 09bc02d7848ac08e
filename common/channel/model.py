"""The `Channel` class: a discrete memoryless channel with its input pmf."""

from __future__ import annotations  # or help() would spell ArrayLike out over several lines

import numbers
import os
from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from common.channel import checks, counts, frames, information, named
from common.channel.capacity import optimal_pmf
from common.channel.checks import ChannelError, Floats, Labels
from common.channel.portable import LN2
from common.text import printable

_NO_INFORMATION = 1e-24  # bits; rows that differ only by rounding carry less
_LONGEST_NAME = 40  # characters, in a repr


class Channel:
    """A discrete memoryless channel, together with the pmf of its inputs.

    `Channel.parse` builds one from a name or a file, and `Channel.from_observations` from a record of what
    was sent and received. A channel is immutable, and its numbers are the same on every machine. Two
    channels are equal if their matrices and input pmfs are, whatever their labels.

    Parameters
    ----------
    matrix : array_like, shape (inputs, outputs)
        ``matrix[x][y]`` is p(y|x), the probability that input x arrives as output y. It may be a list of
        rows, an array, or a pandas DataFrame, whose labels are kept. The limit is 256 x 256.
    input_pmf : array_like, shape (inputs,), optional
        How often each input is used. The default is the pmf that achieves capacity.

    Raises
    ------
    ChannelError
        If a row or `input_pmf` is not a pmf, or if the channel carries no information.

    Examples
    --------
    >>> channel = Channel([[1, 0], [0.5, 0.5]])
    >>> channel.input_pmf
    array([0.6, 0.4])
    >>> channel == Channel.parse("z:0.5")
    True
    >>> Channel.parse("z:0.5")
    <Channel z:0.5: 2 inputs, 2 outputs, capacity 0.321928 bits>
    >>> Channel(channel.matrix, input_pmf=[0.5, 0.5])
    <Channel [[1, 0], [0.5, 0.5]]: 2 inputs, 2 outputs, capacity 0.321928 bits, 0.311278 at its input pmf>
    """

    # Defaults for channels pickled by earlier releases, which may lack these attributes.
    _labels: tuple[Labels, Labels] = ((), ())
    _name = ""

    def __init__(self, matrix: ArrayLike, input_pmf: ArrayLike | None = None) -> None:
        """Check the matrix, and find the input pmf unless it is given."""
        self._matrix = checks.transition_matrix(matrix)
        self._labels = frames.labels(matrix)
        inputs = len(self._matrix)
        if self._bits(np.full(inputs, 1 / inputs)) < _NO_INFORMATION:
            raise ChannelError("the channel has zero capacity: its output does not depend on its input")

        pmf = optimal_pmf(self._matrix) if input_pmf is None else frames.aligned(input_pmf, self._labels[0])
        self._input_pmf = checks.pmf_over(inputs, pmf)
        self._information = self._bits(self._input_pmf)
        if self._information < _NO_INFORMATION:
            raise ChannelError("input_pmf carries no information: give mass to inputs whose rows differ")
        self._capacity = self._information if input_pmf is None else None

    @classmethod
    def parse(cls, spec: str | os.PathLike[str]) -> Self:
        """Build a channel from a name such as ``bsc:0.1``, or from a file.

        Parameters
        ----------
        spec : str or path-like
            One of the names bsc:P, bec:P, z:P, bac:P:Q, qsc:Q:P, typewriter:N and awgn:SNR_DB:LEVELS, or the
            path of a file that holds a matrix of probabilities or counts, or a log of what was sent and
            received. Unless the file is a bare matrix of probabilities, one warning on the ``shiftmatch``
            logger says what was read.

        Returns
        -------
        Channel
            The channel, with any labels that the name or the file gives.

        Raises
        ------
        ChannelError
            If the name is invalid, or the file is unreadable, damaged or ambiguous.

        Examples
        --------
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
                return cls(matrix)._labelled(labels, text.strip())
            if os.path.lexists(text) or named.is_path(text) or not isinstance(spec, str):
                return cls._from_file(text)
            raise ChannelError(f"no such channel or file; {named.advice(text)}")
        except ChannelError as error:
            raise ChannelError(printable(f"{text or repr(text)}: {error}")) from None

    @classmethod
    def from_observations(
        cls, sent: Iterable[Hashable], received: Iterable[Hashable], smoothing: float = 0
    ) -> Self:
        """Estimate a channel from a record of what was sent and received.

        Parameters
        ----------
        sent, received : iterable of hashable
            Two sequences of symbols, of equal length. In a string of bits, line ends and separators are
            left out.
        smoothing : float, default 0
            An amount added to the count of every pair. Without it, a pair that was never seen is taken as
            impossible, with a warning on the ``shiftmatch`` logger.

        Returns
        -------
        Channel
            The relative frequencies. Symbols are in numeric order, or else in order of first appearance.

        Raises
        ------
        ChannelError
            If the lengths differ, a side has fewer than 2 or more than 256 symbols, or the outputs fit the
            inputs only at a lag, which the message names. A lag that merely fits better gets a warning.

        Examples
        --------
        >>> channel = Channel.from_observations("aaabb", "aabbb", smoothing=0.5)
        >>> channel.input_labels, channel.matrix[0]
        (('a', 'b'), array([0.625, 0.375]))
        """
        if not isinstance(smoothing, numbers.Real) or not 0 <= smoothing < 1e100:
            raise ChannelError(f"smoothing must be a number, 0 or more, not {checks.excerpt(smoothing)}")
        pairs, notices = counts.pairs(sent, received)
        seen, labels = counts.tabulate(pairs)
        seen += float(smoothing)
        _warn(*notices)  # first, as they may explain why the channel is refused
        channel = cls(counts.shares(seen))._labelled(labels)
        _warn(*counts.zeros_notice(seen, "pass smoothing=0.5"))
        return channel

    @classmethod
    def _from_file(cls, path: str) -> Self:
        from common.channel import files  # imported lazily, since a named channel does not need it

        reading = files.read(path)
        channel = cls(reading.matrix, reading.input_pmf)._labelled(reading.labels, os.path.basename(path))  # noqa: PTH119
        if reading.notice:
            _warn(f"{path}: {reading.notice}")
        return channel

    def _labelled(self, labels: tuple[Labels, Labels], name: str = "") -> Self:
        self._labels = labels
        self._name = name
        return self

    @property
    def input_labels(self) -> tuple[str, ...]:
        """The names of the inputs: "0", "1" and so on, unless the spec, file or DataFrame names them."""
        return self._labels[0] or tuple(map(str, range(self._matrix.shape[0])))

    @property
    def output_labels(self) -> tuple[str, ...]:
        """The names of the outputs: "0", "1" and so on, unless the spec, file or DataFrame names them.

        Examples
        --------
        >>> Channel.parse("bec:0.25").output_labels
        ('0', '1', 'erased')
        """
        return self._labels[1] or tuple(map(str, range(self._matrix.shape[1])))

    @property
    def matrix(self) -> Floats:
        """The transition matrix p(y|x), read-only, with a row for each input and a column for each output."""
        return self._matrix

    @property
    def input_pmf(self) -> Floats:
        """The input pmf p(x), read-only: how often each input is used."""
        return self._input_pmf

    @property
    def capacity(self) -> float:
        """The capacity, in bits per use: the maximum of I(X;Y) over all input pmfs, to within 1e-9."""
        if self._capacity is None:  # computed lazily, since the ends of a link are given the pmf
            self._capacity = max(self._bits(optimal_pmf(self._matrix)), self._information)
        return self._capacity

    @property
    def information(self) -> float:
        """The mutual information I(X;Y) at the input pmf, in bits per use."""
        return self._information

    @property
    def dispersion(self) -> float:
        """The variance of the information density log₂(p(Y|X) / p(Y)) at the input pmf, in bits²."""
        return information.dispersion(self._matrix, self._input_pmf) / (LN2 * LN2)

    def _bits(self, pmf: Floats) -> float:
        return information.information(self._matrix, pmf) / LN2

    def __eq__(self, other: object) -> bool:
        """Compare the matrices and the input pmfs, to the last bit."""
        return self._numbers() == other._numbers() if isinstance(other, Channel) else NotImplemented

    def __hash__(self) -> int:
        """Hash the matrix and the input pmf."""
        return hash(self._numbers())

    def _numbers(self) -> tuple[bytes, bytes]:
        return self._matrix.tobytes(), self._input_pmf.tobytes()  # their lengths fix the shape

    def __repr__(self) -> str:
        """Show the name, the file or a small matrix, followed by the size and the capacity."""
        inputs, outputs = self._matrix.shape
        capacity, carried = f"{self.capacity:.6g}", f"{self.information:.6g}"
        shortfall = f", {carried} at its input pmf" if carried != capacity else ""
        return f"<{self._title()}: {inputs} inputs, {outputs} outputs, capacity {capacity} bits{shortfall}>"

    def _title(self) -> str:
        if name := printable(self._name):
            return f"Channel {name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + '...'}"
        if self._matrix.size > 6:
            return "Channel"
        rows = (", ".join(f"{p:.3g}" for p in row) for row in self._matrix)
        return f"Channel [[{'], ['.join(rows)}]]"

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore the arrays' read-only flag, which pickling drops."""
        vars(self).update(state)
        self._matrix.flags.writeable = self._input_pmf.flags.writeable = False


def _warn(*notices: str) -> None:
    import logging  # imported lazily, since most channels cause no warning

    for notice in notices:
        logging.getLogger("shiftmatch").warning("%s", printable(notice))
