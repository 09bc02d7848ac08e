"""The runner, which keeps a child process for the user's file and replaces it after a fault."""

import asyncio
import contextlib
from collections.abc import Coroutine, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from channel_emulator.channel.through.child import SIZES
from channel_emulator.channel.through.process import ChildProcess, Fault
from common.text import cause, counted

_LOADING_SECONDS = 10.0  # at least, as imports can take longer than any call
_STEPS = 16  # in which a time limit is waited out


class Sizes(NamedTuple):
    """The values of ALPHABETS, LONGEST and GUARD in the user's file."""

    inputs: int
    outputs: int
    longest: int
    guard: int


class Runner:
    """The owner of the child process. Its coroutines raise Fault, and only one of them may run at a time."""

    def __init__(self, path: Path, timeout: float) -> None:
        self._path = path
        self._timeout = timeout
        self._child: ChildProcess | None = None
        self._sizes: Sizes | None = None

    async def start(self) -> Sizes:
        """Load the file in a fresh child, unless one is ready."""
        if self._sizes and self._child and self._child.ready:
            return self._sizes
        if self._child:
            await asyncio.to_thread(self.close)  # it may hold a device that the next one needs
        seconds = max(self._timeout, _LOADING_SECONDS)
        late = f"did not load within {seconds:g} s: raise --timeout"
        with self._stopping_on_error():
            self._child = ChildProcess(self._path)
            sizes = Sizes(*SIZES.unpack(await _within(seconds, self._child.answer(), late)))
            if self._sizes not in (None, sizes):
                raise Fault("has changed its ALPHABETS, LONGEST or GUARD: start the emulator again")
        self._sizes = sizes
        return sizes

    async def transmit(self, inputs: bytes) -> bytes:
        """Make one call, and return its outputs, however many they are. `start` must come first."""
        assert self._child
        late = (
            f"took over {self._timeout:g} s to transmit {counted(len(inputs), 'symbol')}: "
            "if it is only slow, raise --timeout or lower its LONGEST"
        )
        with self._stopping_on_error():
            return await _within(self._timeout, self._child.call(inputs), late)

    def close(self) -> None:
        """Stop the child, and wait until it has ended."""
        if self._child:
            self._child.stop()
            self._child.wait()

    @contextlib.contextmanager
    def _stopping_on_error(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._child:
                self._child.stop()
            if isinstance(error, OSError):
                raise Fault(f"could not be run: {cause(error)}") from None
            raise


async def _within(seconds: float, answer: Coroutine[Any, Any, bytes], late: str) -> bytes:
    """Await an answer, or raise ``Fault(late)`` once the emulator itself has run for `seconds`.

    The time is waited out in steps, so a suspension of the emulator, however long, uses up only one of them.
    """
    task = asyncio.ensure_future(answer)
    try:
        for _ in range(_STEPS):
            await asyncio.wait([task], timeout=seconds / _STEPS)
            if task.done():
                return task.result()
    finally:
        task.cancel()
    await asyncio.wait([task])  # its socket must leave the event loop before it is closed
    raise Fault(late)
