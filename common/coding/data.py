"""The two ends of a whole transfer, for use over a link of your own. The services run the same code."""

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
    _side: Side

    def __init__(
        self, channel: Channel | tuple[int, int], size: int, seed: int, sparse: bool | None, version: int
    ) -> None:
        told = channel if isinstance(channel, Channel) else _read_alphabets(channel)
        if not isinstance(sparse, bool | np.bool_ | None):
            raise ValueError(f"sparse must be True or False, not {sparse!r:.40}")
        if isinstance(told, Alphabets) and sparse is not None and not sparse:
            raise ValueError("an unknown channel is learnt with sparse feedback: leave out sparse=False")
        self._told = told if isinstance(told, Channel) else None
        self._size = whole_number("size", size, 0, MAX_PAYLOAD - MIN_TRAILER)
        seed = whole_number("seed", seed, 0, MAX_SEED)
        version = whole_number("version", version, 1, 2)
        self._plan = own_link_plan(told, bool(sparse), seed, self._size + MIN_TRAILER, version)
        self._failure: str | None = None

    @property
    def channel(self) -> Channel | None:
        """This is the channel that was given, or else the latest model, or None until pilots give one."""
        return self._told or self._side.learnt

    @property
    def done(self) -> bool:
        """An encoder is done once all has been sent. Only a decoder that is done knows that it arrived."""
        return self._side.done and not self._failure

    @property
    def fraction(self) -> float:
        """About this much of the data has crossed, from 0 to 1. It is 1 only once the coder is done."""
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
    """The transmitter of `data`. The decoder needs the same `channel`, `seed`, `sparse` and `version`.

    By default this is the paper's scheme, with feedback after every use. With ``sparse=True, version=2`` it
    is not, and takes about a dozen round trips. A pair of alphabet sizes in place of the channel has the link
    learnt. Version 1 is the default only so that earlier programs and recordings keep working.

    >>> channel, noise = Channel.parse("bsc:0.1"), np.random.default_rng(1)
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
        """Return the inputs for one round trip. They stay the same until `feedback` is called."""
        self._check_running()
        try:
            self._sent += iter(self._sender.send, b"")
        except CodingError as error:
            self._fail(str(error))
        return np.frombuffer(bytearray().join(map(self._plan.packing.inputs.unpack, self._sent)), np.uint8)

    def feedback(self, outputs: ArrayLike | bytes) -> None:
        """Take in what those inputs arrived as: one output for each."""
        self._check_running()
        if not self._sent:
            raise ValueError("call send() before each feedback()")
        symbols, packing = self._read_outputs(outputs), self._plan.packing
        if len(symbols) != (count := packing.group * sum(map(len, self._sent))):
            raise ValueError(f"{count} inputs were sent, so feedback is {count} outputs, not {len(symbols)}")
        sent, self._sent, start = self._sent, [], 0
        try:
            for inputs in sent:
                end = start + packing.group * len(inputs)
                self._sender.feedback(packing.outputs.pack(symbols[start:end]))
                start = end
        except CodingError as error:
            self._fail(str(error))


class DataDecoder(_DataCoder):
    """The receiver of `size` bytes. Its other arguments must be the `DataEncoder`'s."""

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
        self._spare, self._data = b"", b""

    def receive(self, outputs: ArrayLike | bytes) -> None:
        """Take in the channel's next outputs, however many. Any beyond the transfer's end are ignored."""
        symbols, plan = self._read_outputs(outputs), self._plan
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
        """This round trip still lacks so many outputs. If the link lost some, pad with any symbol."""
        if self.done or self._failure:
            return 0
        return self._mirror.expected * self._plan.packing.group - len(self._spare)

    @property
    def data(self) -> bytes:
        """This is what was sent, checked by its SHA-256."""
        if not self.done:
            raise CodingError(
                self._failure or "the data is not complete: outputs are missing, or were damaged"
            )
        return self._data

    def _verify(self) -> None:
        data, seal = self._store.read(0, self._size), self._store.read(self._size, MIN_TRAILER)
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
