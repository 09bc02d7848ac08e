"""The public encoder and decoder for a byte string. The services run the same coding."""

import hashlib
import warnings
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from common.channel import Channel
from common.coding.interfaces import Alphabets, Side
from common.coding.payload import MAX_PAYLOAD, MIN_TRAILER, InMemory, trailer
from common.coding.planner import own_link_plan
from common.scheme.code import MAX_SEED, whole_number
from common.scheme.errors import CodingError, with_advice
from common.scheme.model import MAX_SYMBOLS


class _DataCoder:
    """Argument checks and properties shared by `DataEncoder` and `DataDecoder`."""

    _side: Side

    def __init__(
        self, channel: Channel | tuple[int, int], size: int, seed: int, sparse: bool | None, version: int
    ) -> None:
        announced = channel if isinstance(channel, Channel) else _read_alphabets(channel)
        if not isinstance(sparse, bool | np.bool_ | None):
            raise ValueError(f"sparse must be True or False, not {sparse!r:.40}")
        if isinstance(announced, Alphabets) and sparse is not None and not sparse:
            raise ValueError("an unknown channel is learnt with sparse feedback: leave out sparse=False")
        self._announced = announced if isinstance(announced, Channel) else None
        self._size = whole_number("size", size, 0, MAX_PAYLOAD - MIN_TRAILER)
        seed = whole_number("seed", seed, 0, MAX_SEED)
        version = whole_number("version", version, 1, 2)
        self._plan = own_link_plan(announced, bool(sparse), seed, self._size + MIN_TRAILER, version)
        self._failure: str | None = None

    @property
    def channel(self) -> Channel | None:
        """The given channel, or else the latest learnt model, or None before the first one."""
        return self._announced or self._side.learnt

    @property
    def done(self) -> bool:
        """Whether the transfer is complete. Only a decoder's `done` means that the data was verified."""
        return self._side.done and not self._failure

    @property
    def fraction(self) -> float:
        """The approximate fraction of the data transferred. It reaches 1 only when `done` is true."""
        crossed = self._side.progress().bits / (8 * self._plan.payload_bytes)
        return 1.0 if self.done else min(max(crossed, 0.0), 0.9999)

    def __repr__(self) -> str:
        mode = "sparse feedback" if self._plan.description.sparse else "the paper's scheme"
        state = "failed" if self._failure else "done" if self.done else f"{int(100 * self.fraction)}% crossed"
        name = type(self).__name__
        return f"<{name} of {self._size:,} bytes, {mode}, version {self._plan.version}: {state}>"

    def _check_running(self) -> None:
        if self._failure:
            raise CodingError(self._failure)
        if self.done:
            raise ValueError("the transfer is done: there are no more symbols")

    def _fail(self, reason: str) -> NoReturn:
        self._failure = with_advice(reason)
        raise CodingError(self._failure)

    def _read_outputs(self, outputs: ArrayLike | bytes) -> bytes:
        try:
            array = np.asarray(memoryview(outputs) if isinstance(outputs, bytes) else outputs)
        except (TypeError, ValueError):
            array = np.asarray(None)
        if array.ndim != 1 or (array.size and array.dtype.kind not in "biu"):
            raise ValueError("outputs must be bytes, or a one-dimensional array of whole numbers")
        highest = self._plan.packing.outputs.size - 1
        for extreme in (array.min(), array.max()) if array.size else ():
            whole_number("an output symbol", int(extreme), 0, highest)
        return array.astype(np.uint8, copy=False).tobytes()

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            f"a {type(self).__name__} cannot be copied or pickled: make another with its arguments"
        )


class DataEncoder(_DataCoder):
    """The transmitter of a byte string, for use over your own link.

    Call `send` and `feedback` in turn until `done`. The `DataDecoder` needs the same `channel`, `seed`,
    `sparse` and `version`.

    Parameters
    ----------
    channel : Channel or tuple of int
        The channel model, or the numbers of inputs and outputs of a link that is to be learnt.
    data : bytes-like
        The data to send.
    seed : int
        The seed shared with the decoder, from 0 to 2**64 - 1.
    sparse : bool, optional
        Whether to use sparse feedback, which is not the paper's scheme and, in version 2, takes about a dozen
        round trips. By default a given channel uses the paper's scheme, with feedback after every use. A
        learnt link always uses sparse feedback.
    version : {1, 2}
        The version of the coding. New code should pass 2. The default is 1 only so that earlier programs and
        recordings keep working.

    Raises
    ------
    ValueError
        If an argument is invalid.

    Examples
    --------
    >>> channel = Channel.parse("bsc:0.1")
    >>> noise = np.random.default_rng(1)
    >>> encoder = DataEncoder(channel, b"Hello", seed=7, sparse=True, version=2)
    >>> decoder = DataDecoder(channel, 5, seed=7, sparse=True, version=2)
    >>> while not encoder.done:
    ...     x = encoder.send()
    ...     y = x ^ (noise.random(len(x)) < 0.1)
    ...     encoder.feedback(y)
    ...     decoder.receive(y)
    >>> decoder.data
    b'Hello'
    """

    def __init__(
        self,
        channel: Channel | tuple[int, int],
        data: bytes,
        seed: int,
        *,
        sparse: bool | None = None,
        version: int = 1,
    ) -> None:
        payload = _read_data(data)
        super().__init__(channel, len(payload), seed, sparse, version)
        payload += trailer(b"", hashlib.sha256(payload))
        self._side = self._sender = self._plan.sender(InMemory(payload))
        self._sent: list[bytes] = []

    def send(self) -> NDArray[np.uint8]:
        """Return the channel inputs for one round trip.

        Returns
        -------
        numpy.ndarray of uint8
            The input symbols. Repeated calls return the same ones until `feedback` is called.

        Raises
        ------
        CodingError
            If the transfer has failed.
        ValueError
            If it is already done.
        """
        self._check_running()
        try:
            self._sent += iter(self._sender.send, b"")
        except CodingError as error:
            self._fail(str(error))
        return np.frombuffer(bytearray().join(map(self._plan.packing.inputs.unpack, self._sent)), np.uint8)

    def feedback(self, outputs: ArrayLike | bytes) -> None:
        """Process the feedback for the last `send`.

        Parameters
        ----------
        outputs : array_like of int, or bytes
            The output symbols that the decoder received, one for each input.

        Raises
        ------
        CodingError
            If the transfer cannot continue, for example because the channel is far from its model.
        ValueError
            If the outputs are invalid or not due. The encoder is then unchanged.
        """
        self._check_running()
        if not self._sent:
            raise ValueError("call send() before each feedback()")
        symbols = self._read_outputs(outputs)
        packing = self._plan.packing
        if len(symbols) != (count := packing.group * sum(map(len, self._sent))):
            raise ValueError(f"{count} inputs were sent, so feedback is {count} outputs, not {len(symbols)}")
        sent = self._sent
        self._sent = []
        start = 0
        try:
            for inputs in sent:
                end = start + packing.group * len(inputs)
                self._sender.feedback(packing.outputs.pack(symbols[start:end]))
                start = end
        except CodingError as error:
            self._fail(str(error))


class DataDecoder(_DataCoder):
    """The receiver of a byte string sent by a `DataEncoder`.

    Pass channel outputs to `receive` until `done`, and then read `data`.

    Parameters
    ----------
    channel : Channel or tuple of int
        The same as the encoder's.
    size : int
        The length of the data, in bytes.
    seed, sparse, version
        The same as the encoder's.

    Raises
    ------
    ValueError
        If an argument is invalid.

    Examples
    --------
    A noiseless link that both ends learn from pilots:

    >>> encoder = DataEncoder((2, 2), b"Hello", seed=7, version=2)
    >>> decoder = DataDecoder((2, 2), 5, seed=7, version=2)
    >>> while not decoder.done:
    ...     y = encoder.send()
    ...     encoder.feedback(y)
    ...     decoder.receive(y)
    >>> decoder.data
    b'Hello'
    """

    def __init__(
        self,
        channel: Channel | tuple[int, int],
        size: int,
        seed: int,
        *,
        sparse: bool | None = None,
        version: int = 1,
    ) -> None:
        super().__init__(channel, size, seed, sparse, version)
        self._store = InMemory(bytearray())
        self._side = self._mirror = self._plan.mirror(self._store)
        self._spare = b""  # outputs that do not yet fill a step
        self._data = b""

    def receive(self, outputs: ArrayLike | bytes) -> None:
        """Process the next channel outputs.

        Parameters
        ----------
        outputs : array_like of int, or bytes
            Any number of output symbols. Those beyond the end of the transfer are ignored.

        Raises
        ------
        CodingError
            If the transfer cannot continue, or the data fails its SHA-256 check.
        ValueError
            If the outputs are invalid. The decoder is then unchanged.
        """
        symbols = self._read_outputs(outputs)
        plan = self._plan
        if not symbols or self.done:
            return
        self._check_running()
        symbols = self._spare + symbols
        whole = len(symbols) - len(symbols) % (plan.flow.step * plan.packing.group)
        batch = plan.flow.batch * plan.packing.group
        self._spare = symbols[whole:]
        for start in range(0, whole, batch):
            self._mirror.absorb(plan.packing.outputs.pack(symbols[start : min(start + batch, whole)]))
            if failure := self._mirror.failure:
                self._fail(failure)
            if self._mirror.done:
                self._verify()
                return

    @property
    def expected(self) -> int:
        """The number of outputs still due in this round trip. If the link lost some, pad with any symbol."""
        if self.done or self._failure:
            return 0
        return self._mirror.expected * self._plan.packing.group - len(self._spare)

    @property
    def data(self) -> bytes:
        """The decoded data, verified by its SHA-256. Raises CodingError unless `done`."""
        if not self.done:
            raise CodingError(
                self._failure or "the data is not complete: outputs are missing, or were damaged"
            )
        return self._data

    def _verify(self) -> None:
        data = self._store.read(0, self._size)
        seal = self._store.read(self._size, MIN_TRAILER)
        self._store.content.clear()
        if seal != trailer(b"", hashlib.sha256(data)):
            self._fail(
                "the data arrived damaged (its SHA-256 is wrong): both ends need the same outputs, channel, "
                "size, seed, sparse and version"
            )
        self._data = data


def _read_data(data: Any) -> bytearray:
    try:
        view = memoryview(data)
    except (TypeError, ValueError):
        raise ValueError(f"data must be bytes, not {type(data).__name__}") from None
    if view.ndim and view.nbytes != len(view):
        warnings.warn(
            f"data has a length of {len(view):,}, but is {view.nbytes:,} bytes, which are all sent: give the "
            f"decoder size={view.nbytes}, or pass data.astype('uint8').ravel() for one byte an element",
            stacklevel=3,
        )
    return bytearray(view)


def _read_alphabets(sizes: Any) -> Alphabets:
    if not (isinstance(sizes, tuple | list) and len(sizes) == 2):
        raise ValueError(
            "channel must be a Channel, such as Channel.parse('bsc:0.1'), or the numbers of inputs and "
            f"outputs of an unknown one, such as (2, 3); not {sizes!r:.60}"
        )
    inputs, outputs = (whole_number("an alphabet's size", size, 2, MAX_SYMBOLS) for size in sizes)
    return Alphabets(inputs, outputs)
