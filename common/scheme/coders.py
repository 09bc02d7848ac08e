"""These are the two ends of one block, for use over a link of your own."""

import copy
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from common.channel import Channel
from common.scheme._kernel import Posterior
from common.scheme.code import (
    FINE_TRIM,
    MAX_BITS,
    MAX_SEED,
    SCHEMES,
    Code,
    read_epsilon,
    real_number,
    whole_number,
)
from common.scheme.errors import CodingError
from common.scheme.model import Floats, Model
from common.scheme.runs import Runs

MAX_PRIOR = 2**20
_LIST_ITERATOR: type = type(iter([]))
_NEGLIGIBLE = 1e-250  # a message this unlikely could not be scaled back up to 1 within a double's range


def model_of(channel: Channel) -> Model:
    """Make the kernel's tables for a channel, or raise ValueError if it is none."""
    if not isinstance(channel, Channel):
        raise ValueError(f"channel must be a Channel, such as Channel.parse('bsc:0.1'), not {channel!r:.60}")
    return Model(channel.matrix, channel.input_pmf)


def _read_prior(prior: Any) -> Floats:
    try:
        values = np.asarray(prior)
        masses = values.astype(np.float64) if values.dtype.kind in "biufO" else None
    except (TypeError, ValueError, OverflowError):
        masses = None
    if masses is None or masses.ndim != 1 or not 2 <= len(masses) <= MAX_PRIOR:
        raise ValueError("prior must be a list of 2 to 2**20 probabilities, one for each message")
    if not np.all((masses >= 0) & (masses <= 1)):
        raise ValueError("each value of prior must be from 0 to 1")
    if abs(masses.sum() - 1) > 1e-6:
        raise ValueError(f"prior must sum to 1, not {masses.sum():.9g}")
    return np.where(masses < _NEGLIGIBLE, 0.0, masses)


def _read_shift(value: Any) -> float:
    u = real_number("a shift", value, 0, 1)
    if u == 1:
        raise ValueError("a shift must be less than 1")
    return u


class _Coder:
    """Each end of a block keeps a pseudo posterior, and a supply of shifts."""

    def __init__(
        self,
        channel: Channel,
        bits: int | None,
        prior: ArrayLike | None,
        seed: int | None,
        shifts: Iterable[float] | None,
        scheme: str,
    ) -> None:
        self._model = model_of(channel)
        if (bits is None) == (prior is None):
            raise ValueError("give either bits= or prior=")
        self._prior = None if prior is None else _read_prior(prior)
        if self._prior is None:
            bits = whole_number("bits", bits, 1, MAX_BITS)
            self._last_message, trim = (1 << bits) - 1, FINE_TRIM
        else:
            self._last_message = len(self._prior) - 1
            bits, trim = self._last_message.bit_length(), FINE_TRIM * self._prior[self._prior > 0].min()

        key = 0 if seed is None else whole_number("seed", seed, 0, MAX_SEED)
        self._code = Code(self._model, bits, key, scheme=scheme, trim=trim)
        unshifted = scheme == "posterior-matching"
        if (seed is not None and shifts is not None) or (seed is None and shifts is None and not unshifted):
            raise ValueError("give either seed= or shifts=")
        if unshifted and shifts is not None:
            raise ValueError("posterior matching has no shifts")
        self._shifts = None if shifts is None else self._supply(shifts)
        self._u: float | None = None

    def is_sure(self, epsilon: float) -> bool:
        """Tell whether one message holds all but `epsilon` of the mass: the variable-length stop rule.

        After the same outputs, the `Encoder` and the `Decoder` give the same answer.
        """
        return self._posterior.is_sure(read_epsilon(epsilon))

    def __repr__(self) -> str:
        messages = f"{self._code.bits:,} bits" if self._prior is None else f"{len(self._prior):,} messages"
        return (
            f"<{type(self).__name__}: {messages}, {self._model.inputs} x {self._model.outputs} channel, "
            f"{self._code.scheme}, {self._posterior.uses:,} uses so far>"
        )

    def __copy__(self) -> Self:
        """Return a coder that goes on from the same state by itself, sharing only what never changes."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _posterior=copy.copy(self._posterior))
        if isinstance(self._shifts, _LIST_ITERATOR):
            twin._shifts = copy.copy(self._shifts)
        elif self._shifts is not None:
            self._shifts, twin._shifts = itertools.tee(self._shifts)
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = copy.copy(self)
        for part in (twin._model, twin._code, twin._prior, twin._posterior, twin._shifts):
            memo[id(part)] = part  # constant, or the twin's own already
        vars(twin).update(copy.deepcopy(dict(vars(twin)), memo))
        return twin

    @staticmethod
    def _supply(shifts: Any) -> Iterator[Any]:
        """A collection is checked now, and an iterator, which may be endless, as it is drawn from."""
        if isinstance(shifts, Iterator):
            return shifts
        try:
            return iter([_read_shift(u) for u in shifts])
        except TypeError:
            raise ValueError("shifts must be a sequence of numbers in [0, 1)") from None

    def _begin(self, message: int | None) -> None:
        self._posterior = Posterior(
            self._code, message, None if self._prior is None else self._prior.tobytes()
        )

    def _shift(self) -> None:
        if self._shifts is not None and self._u is None:
            try:
                self._u = _read_shift(next(self._shifts))
            except StopIteration:
                raise ValueError(f"the shifts ran out after {self._posterior.uses} uses") from None
        self._posterior.shift(self._u)

    def _update(self, y: int) -> None:
        self._posterior.update(y)
        self._u = None

    def _output(self, y: int) -> int:
        return whole_number("the output symbol", y, 0, self._model.outputs - 1)


class Encoder(_Coder):
    """An encoder sends one `message`, out of ``2**bits`` or with the probabilities `prior`.

    The shifts come from `seed`, or are given as `shifts`; the decoder needs the same. `scheme` is
    the paper's ``"max-gain"``, or a baseline: ``"uniform-v"`` or ``"posterior-matching"``.

    >>> channel = Channel.parse("bsc:0.1")
    >>> encoder = Encoder(channel, bits=16, message=12345, seed=7)
    >>> decoder = Decoder(channel, bits=16, seed=7)
    >>> for use in range(60):
    ...     y = encoder.send() ^ (use % 10 == 3)  # every tenth symbol is flipped
    ...     encoder.feedback(y)
    ...     decoder.receive(y)
    >>> message, probability = decoder.estimate()
    >>> message, probability > 0.999
    (12345, True)
    """

    def __init__(
        self,
        channel: Channel,
        bits: int | None = None,
        message: int | None = None,
        seed: int | None = None,
        *,
        shifts: Iterable[float] | None = None,
        prior: ArrayLike | None = None,
        scheme: str = SCHEMES[0],
    ) -> None:
        super().__init__(channel, bits, prior, seed, shifts, scheme)
        message = whole_number("message", message, 0, self._last_message)
        if self._prior is not None and self._prior[message] == 0:
            raise ValueError(f"message {message} cannot be sent: its prior is 0, or below {_NEGLIGIBLE:g}")
        self._begin(message)
        self._x: int | None = None

    def send(self) -> int:
        """Return the input symbol for this use. It stays the same until `feedback` is called."""
        if self._x is None:
            self._shift()
            self._x = self._posterior.send()
        return self._x

    def feedback(self, y: int) -> None:
        """Take in the output that the last symbol arrived as."""
        if self._x is None:
            raise ValueError("call send() before each feedback()")
        y = self._output(y)
        if self._model.matrix[self._x, y] == 0:
            raise CodingError(f"this channel cannot turn input {self._x} into output {y}")
        self._update(y)
        self._x = None


class Decoder(_Coder):
    """A decoder receives one message. Its arguments must be the `Encoder`'s.

    >>> decoder = Decoder(Channel.parse("bsc:0.1"), bits=1, shifts=[0.0])
    >>> decoder.receive(1)
    >>> round(decoder.probability(1), 12)
    0.9
    """

    def __init__(
        self,
        channel: Channel,
        bits: int | None = None,
        seed: int | None = None,
        *,
        shifts: Iterable[float] | None = None,
        prior: ArrayLike | None = None,
        scheme: str = SCHEMES[0],
    ) -> None:
        super().__init__(channel, bits, prior, seed, shifts, scheme)
        self._begin(None)
        self._possible = [bool(row.any()) for row in self._model.ratio]
        self._runs: Runs | None = None

    def receive(self, y: int) -> None:
        """Take in the next output of the channel."""
        y = self._output(y)
        if not self._possible[y]:
            raise CodingError(f"this channel never gives output {y} for the inputs in use")
        self._shift()
        self._update(y)
        self._runs = None

    def estimate(self) -> tuple[int, float]:
        """Return the message with the longest interval (the first, at a tie), and its pseudo posterior."""
        runs = self._read()
        return runs.first_message(runs.likeliest), runs.message_mass(runs.likeliest)

    def probability(self, message: int) -> float:
        """Return a message's pseudo posterior, which is 0 once it is trimmed, or too small for a float."""
        runs = self._read()
        index = runs.find(whole_number("message", message, 0, self._last_message))
        return 0.0 if index is None else runs.message_mass(index)

    def _read(self) -> Runs:
        if self._runs is None:
            self._runs = Runs(self._posterior.runs(), self._posterior.origin())
        return self._runs
