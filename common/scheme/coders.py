"""The encoder and the decoder of one block, for use over a link of your own."""

import copy
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from common.channel import Channel
from common.scheme._kernel import Posterior
from common.scheme._kernel import shifts as seeded_shifts
from common.scheme.code import (
    FINE_TRIM,
    MAX_BITS,
    MAX_GAIN,
    MAX_SEED,
    POSTERIOR_MATCHING,
    Code,
    read_epsilon,
    real_number,
    whole_number,
)
from common.scheme.errors import CodingError
from common.scheme.model import Floats, Model
from common.scheme.rule_posterior import RulePosterior
from common.scheme.rules import Scheme, read_rule, scheme_name
from common.scheme.runs import Run, Runs

MAX_PRIOR = 2**20
_LIST_ITERATOR: type = type(iter([]))
_NEGLIGIBLE = 1e-250  # a message this unlikely could not be scaled back up to 1 within a double's range


def model_of(channel: Channel) -> Model:
    """Build the kernel's tables for a channel. Raise ValueError if the argument is not a Channel."""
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
    """What the two ends of a block share: a posterior, a supply of shifts, and the ways to read them."""

    _runs: Runs | None = None  # a snapshot of the compiled posterior, kept until the next update

    def __init__(
        self,
        channel: Channel,
        bits: int | None,
        prior: ArrayLike | None,
        seed: int | None,
        shifts: Iterable[float] | None,
        scheme: Scheme,
    ) -> None:
        self._model = model_of(channel)
        if (bits is None) == (prior is None):
            raise ValueError("give either bits= or prior=")
        self._prior = None if prior is None else _read_prior(prior)
        if self._prior is None:
            bits = whole_number("bits", bits, 1, MAX_BITS)
            self._last_message = (1 << bits) - 1
            trim = FINE_TRIM
        else:
            self._last_message = len(self._prior) - 1
            bits = self._last_message.bit_length()
            trim = FINE_TRIM * self._prior[self._prior > 0].min()

        key = 0 if seed is None else whole_number("seed", seed, 0, MAX_SEED)
        compiled = scheme_name(scheme) if read_rule(scheme, bits) is None else MAX_GAIN
        self._code = Code(self._model, bits, key, scheme=compiled, trim=trim)
        unshifted = compiled == POSTERIOR_MATCHING
        if (seed is not None and shifts is not None) or (seed is None and shifts is None and not unshifted):
            raise ValueError("give either seed= or shifts=")
        if unshifted and shifts is not None:
            raise ValueError("posterior matching has no shifts")
        self._shifts = None if shifts is None else self._supply(shifts)
        self._u: float | None = None

    @property
    def uses(self) -> int:
        """The number of outputs taken in so far."""
        return self._posterior.uses

    @property
    def shift(self) -> float:
        """The shift U for the coming use, in [0, 1). It is always 0 in posterior matching.

        Reading it does not advance the block. It raises ValueError if the given `shifts` have run out.
        """
        if (u := self._given_shift()) is not None:
            return u
        if self._code.scheme == POSTERIOR_MATCHING:
            return 0.0
        return seeded_shifts(self._code.seed, 0, self.uses, 1)[0]

    @property
    def doubt(self) -> float:
        """The mass of all messages but the likeliest. It is accurate even at 1e-30."""
        return self._posterior.doubt

    def is_sure(self, epsilon: float) -> bool:
        """Return whether the `doubt` is at most `epsilon`: the stopping rule of a variable-length block.

        After the same outputs, the `Encoder` and the `Decoder` give the same answer.

        Parameters
        ----------
        epsilon : float
            From 1e-30 to 0.25.

        Returns
        -------
        bool

        Raises
        ------
        CodingError
            If the scheme is a rule that is still not sure, far past the length that a block should take.
        """
        epsilon = read_epsilon(epsilon)
        sure = self._posterior.is_sure(epsilon)
        if not sure and isinstance(self._posterior, RulePosterior):
            self._posterior.check_progress(self._model, epsilon)
        return sure

    def estimate(self) -> tuple[int, float]:
        """Return the likeliest message and its mass.

        Returns
        -------
        message : int
            The message with the longest interval; the first, at a tie.
        probability : float
            Its mass, as `probability` gives it.
        """
        return self._read().estimate()

    def probability(self, message: int) -> float:
        """Return a message's mass: its posterior probability, or in the paper's scheme its pseudo posterior.

        Parameters
        ----------
        message : int
            Any of the block's messages, counted from 0.

        Returns
        -------
        float
            0 if the message has been ruled out or trimmed, or if its mass is too small for a float.
        """
        return self._read().probability(self._checked_message(message))

    def log2_probability(self, message: int) -> float:
        """Return the base-2 logarithm of a message's mass, even where the mass is too small for a float.

        Parameters
        ----------
        message : int
            Any of the block's messages, counted from 0.

        Returns
        -------
        float
            ``-inf`` if the message has been ruled out or trimmed.

        Examples
        --------
        >>> decoder = Decoder(Channel.parse("bsc:0.1"), bits=4096, seed=1)
        >>> decoder.probability(5), decoder.log2_probability(5)
        (0.0, -4096.0)
        """
        return self._read().log2_probability(self._checked_message(message))

    def runs(self) -> list[Run]:
        """Return the whole posterior, as runs of consecutive messages that are equally likely.

        Returns
        -------
        list of (first, count, mass)
            Named tuples, in message order, that cover every message once. `mass` is that of the whole run.
            Trimmed messages have mass 0. Neighbouring runs may be equally likely too.

        Examples
        --------
        >>> decoder = Decoder(Channel.parse("bsc:0.1"), bits=16, shifts=[0.0])
        >>> decoder.runs()
        [Run(first=0, count=65536, mass=1.0)]
        >>> decoder.receive(1)
        >>> round(sum(run.mass for run in decoder.runs() if run.first >= 32768), 12)
        0.9
        """
        return self._read().covering(self._last_message + 1)

    def __repr__(self) -> str:
        messages = f"{self._code.bits:,} bits" if self._prior is None else f"{len(self._prior):,} messages"
        scheme = self._posterior.rule if isinstance(self._posterior, RulePosterior) else self._code.scheme
        return (
            f"<{type(self).__name__}: {messages}, {self._model.inputs} x {self._model.outputs} channel, "
            f"{scheme_name(scheme)}, {self.uses:,} uses so far>"
        )

    def __copy__(self) -> Self:
        """Return an independent coder in the same state. The two share only what never changes."""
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
            memo[id(part)] = part  # immutable, or already copied
        vars(twin).update(copy.deepcopy(dict(vars(twin)), memo))
        return twin

    @staticmethod
    def _supply(shifts: Any) -> Iterator[Any]:
        """Return an iterator over the shifts. Check a collection now, but not an iterator: it may not end."""
        if isinstance(shifts, Iterator):
            return shifts
        try:
            return iter([_read_shift(u) for u in shifts])
        except TypeError:
            raise ValueError("shifts must be a sequence of numbers in [0, 1)") from None

    def _begin(self, channel: Channel, scheme: Scheme, message: int | None) -> None:
        self._posterior: Posterior | RulePosterior
        if isinstance(scheme, str):
            prior = None if self._prior is None else self._prior.tobytes()
            self._posterior = Posterior(self._code, message, prior)
        else:
            masses = np.ones(self._last_message + 1) if self._prior is None else self._prior
            self._posterior = RulePosterior(scheme, channel, masses, self._code.seed, message)

    def _given_shift(self) -> float | None:
        """Return this use's shift from `shifts=`, drawing it if necessary, or None if there is a seed."""
        if self._shifts is not None and self._u is None:
            try:
                self._u = _read_shift(next(self._shifts))
            except StopIteration:
                raise ValueError(f"the shifts ran out after {self.uses} uses") from None
        return self._u

    def _update(self, y: int) -> None:
        self._posterior.update(y)
        self._u = self._runs = None

    def _read(self) -> Runs | RulePosterior:
        if isinstance(self._posterior, RulePosterior):
            return self._posterior
        if self._runs is None:
            self._runs = Runs(self._posterior.runs(), self._posterior.origin())
        return self._runs

    def _checked_message(self, message: int | None) -> int:
        return whole_number("message", message, 0, self._last_message)

    def _checked_output(self, y: int) -> int:
        return whole_number("the output symbol", y, 0, self._model.outputs - 1)


class Encoder(_Coder):
    """The transmitter of one message, one channel use at a time.

    Parameters
    ----------
    channel : Channel
        The channel, with the input pmf to use.
    bits : int, optional
        The size of the message: 1 to 2**24, or to 20 with a rule. Give either `bits` or `prior`.
    message : int
        The message to send, counted from 0.
    seed : int, optional
        The source of the shifts: 0 to 2**64 - 1. Give either `seed` or `shifts`.
    shifts : iterable of float, optional
        One number in [0, 1) for each use. An iterator may be endless.
    prior : array_like, optional
        The probability of each message, for up to 2**20 messages.
    scheme : str or callable, default "max-gain"
        The paper's ``"max-gain"``; our variant, ``"whole-message"``; a baseline, ``"uniform-v"`` or
        ``"posterior-matching"``; or a rule of your own, as in `shiftmatch.reference`.

    Raises
    ------
    ValueError
        If an argument is invalid.

    Examples
    --------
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
        scheme: Scheme = MAX_GAIN,
    ) -> None:
        super().__init__(channel, bits, prior, seed, shifts, scheme)
        message = self._checked_message(message)
        if self._prior is not None and self._prior[message] == 0:
            raise ValueError(f"message {message} cannot be sent: its prior is 0, or below {_NEGLIGIBLE:g}")
        self._begin(channel, scheme, message)
        self._x: int | None = None

    def send(self) -> int:
        """Return the input symbol for this use. It stays the same until `feedback` is called.

        Returns
        -------
        int
            The index of a row of the channel's matrix.

        Raises
        ------
        CodingError
            If the message has become too unlikely to keep track of, or if a rule fails.
        """
        if self._x is None:
            self._posterior.shift(self._given_shift())
            self._x = self._posterior.send()
        return self._x

    def feedback(self, y: int) -> None:
        """Update the posterior with the output that the last input produced.

        Parameters
        ----------
        y : int
            The index of a column of the channel's matrix.

        Raises
        ------
        CodingError
            If the channel cannot turn that input into `y`. The encoder is then unchanged.
        """
        if self._x is None:
            raise ValueError("call send() before each feedback()")
        y = self._checked_output(y)
        if self._model.matrix[self._x, y] == 0:
            raise CodingError(f"this channel cannot turn input {self._x} into output {y}")
        self._update(y)
        self._x = None


class Decoder(_Coder):
    """The receiver of one message, one channel use at a time.

    Parameters
    ----------
    channel, bits, seed, shifts, prior, scheme
        The same values that the `Encoder` was given.

    Raises
    ------
    ValueError
        If an argument is invalid.

    Examples
    --------
    >>> decoder = Decoder(Channel.parse("bsc:0.1"), bits=1, shifts=[0.0])
    >>> decoder.receive(1)
    >>> round(decoder.probability(1), 12), round(decoder.doubt, 12), decoder.uses
    (0.9, 0.1, 1)
    """

    def __init__(
        self,
        channel: Channel,
        bits: int | None = None,
        seed: int | None = None,
        *,
        shifts: Iterable[float] | None = None,
        prior: ArrayLike | None = None,
        scheme: Scheme = MAX_GAIN,
    ) -> None:
        super().__init__(channel, bits, prior, seed, shifts, scheme)
        self._begin(channel, scheme, None)
        # A rule may also send the inputs that the input pmf leaves out.
        likelihoods = self._model.ratio if isinstance(scheme, str) else self._model.matrix.T
        self._possible = [bool(row.any()) for row in likelihoods]

    def receive(self, y: int) -> None:
        """Update the posterior with the channel's next output.

        Parameters
        ----------
        y : int
            The index of a column of the channel's matrix.

        Raises
        ------
        CodingError
            If no message could have produced `y`, or if a rule fails. The decoder is then unchanged.
        """
        y = self._checked_output(y)
        if not self._possible[y]:
            raise CodingError(f"this channel never gives output {y} for the inputs in use")
        self._posterior.shift(self._given_shift())
        self._update(y)
