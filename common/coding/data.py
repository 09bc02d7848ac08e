"""The two ends of a whole transfer, for use over a link of your own. The services run the same code."""

import hashlib
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from common.channel import Channel
from common.coding.payload import MAX_PAYLOAD, MIN_TRAILER, InMemory, trailer
from common.coding.planner import own_link_plan
from common.coding.seam import Alphabets, Side
from common.scheme.code import MAX_SEED, whole_number
from common.scheme.errors import CodingError
from common.scheme.model import MAX_SYMBOLS


class _DataCoder:
    _side: Side

    def __init__(self, channel: Channel | tuple[int, int], size: int, seed: int, sparse: bool | None) -> None:
        told = channel if isinstance(channel, Channel) else _read_alphabets(channel)
        if not isinstance(sparse, bool | np.bool_ | None):
            raise ValueError(f"sparse must be True or False, not {sparse!r:.40}")
        if isinstance(told, Alphabets) and sparse is not None and not sparse:
            raise ValueError("an unknown channel is learnt with sparse feedback: leave out sparse=False")
        self._told = told if isinstance(told, Channel) else None
        self._size = whole_number("size", size, 0, MAX_PAYLOAD - MIN_TRAILER)
        seed = whole_number("seed", seed, 0, MAX_SEED)
        self._plan = own_link_plan(told, bool(sparse), seed, self._size + MIN_TRAILER)
        self._failure: str | None = None

    @property
    def channel(self) -> Channel | None:
        """The one that was given; or else the latest model, which is None until pilots have given one."""
        return self._told or self._side.learnt

    @property
    def done(self) -> bool:
        """Whether all of the data has crossed."""
        return self._side.done and not self._failure

    def _check_running(self) -> None:
        if self._failure:
            raise CodingError(self._failure)
        if self.done:
            raise ValueError("the transfer is done: there are no more symbols")

    def _fail(self, reason: str) -> NoReturn:
        self._failure = reason
        raise CodingError(reason)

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
    """The transmitter of `data`. The decoder needs the same `channel`, `seed` and `sparse`.

    By default this is the paper's scheme, with feedback after every use. With ``sparse=True`` it takes only
    about a hundred round trips. A pair of alphabet sizes in place of the channel has the channel learnt.

    >>> channel, noise = Channel.parse("bsc:0.1"), np.random.default_rng(1)
    >>> encoder = DataEncoder(channel, b"Hello", seed=7, sparse=True)
    >>> decoder = DataDecoder(channel, 5, seed=7, sparse=True)
    >>> while not encoder.done:
    ...     x = encoder.send()
    ...     y = x ^ (noise.random(len(x)) < 0.1)
    ...     encoder.feedback(y)
    ...     decoder.receive(y)
    >>> decoder.data
    b'Hello'
    """

    def __init__(
        self, channel: Channel | tuple[int, int], data: bytes, seed: int, *, sparse: bool | None = None
    ) -> None:
        try:
            payload = bytearray(memoryview(data))
        except (TypeError, ValueError):
            raise ValueError(f"data must be bytes, not {type(data).__name__}") from None
        super().__init__(channel, len(payload), seed, sparse)
        payload += trailer(b"", hashlib.sha256(payload))
        self._side = self._sender = self._plan.sender(InMemory(payload))
        self._sent: list[bytes] = []

    def send(self) -> NDArray[np.uint8]:
        """The inputs for one round trip. They stay the same until `feedback` is called."""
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
        self, channel: Channel | tuple[int, int], size: int, seed: int, *, sparse: bool | None = None
    ) -> None:
        super().__init__(channel, size, seed, sparse)
        self._store = InMemory(bytearray())
        self._side = self._mirror = self._plan.mirror(self._store)
        self._spare, self._data = b"", b""

    def receive(self, outputs: ArrayLike | bytes) -> None:
        """Take in the channel's next outputs, however many. Any beyond the transfer's end are ignored."""
        symbols, plan = self._read_outputs(outputs), self._plan
        if not symbols:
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
    def data(self) -> bytes:
        """What was sent, checked by its SHA-256."""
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
                "size, seed and sparse"
            )
        self._data = data


def _read_alphabets(sizes: Any) -> Alphabets:
    if not (isinstance(sizes, tuple | list) and len(sizes) == 2):
        raise ValueError(
            "channel must be a Channel, such as Channel.parse('bsc:0.1'), or the numbers of inputs and "
            f"outputs of an unknown one, such as (2, 3); not {sizes!r:.60}"
        )
    inputs, outputs = (whole_number("an alphabet's size", size, 2, MAX_SYMBOLS) for size in sizes)
    return Alphabets(inputs, outputs)
