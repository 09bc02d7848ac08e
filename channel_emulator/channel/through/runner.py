"""A runner keeps a child for the user's file, and replaces it after a fault."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from pathlib import Path
from typing import NamedTuple

from channel_emulator.channel.through.child import SIZES
from channel_emulator.channel.through.process import ChildProcess, Fault
from common.text import cause, counted

_LOADING_SECONDS = 10.0  # at least, as imports can take longer than any call


class Sizes(NamedTuple):
    """The user's file sets these, as ALPHABETS and LONGEST."""

    inputs: int
    outputs: int
    longest: int


class Runner:
    """Its coroutines raise Fault, and only one of them may run at a time."""

    def __init__(self, path: Path, timeout: float) -> None:
        self._path, self._timeout = path, timeout
        self._child: ChildProcess | None = None
        self._sizes: Sizes | None = None

    async def start(self) -> Sizes:
        """Load the file in a fresh child, unless one is running."""
        if self._sizes and self._child and self._child.running:
            return self._sizes
        if self._child:
            await asyncio.to_thread(self.close)  # it may hold a device that the next one needs
        seconds = max(self._timeout, _LOADING_SECONDS)
        async with self._guard(seconds, f"did not load within {seconds:g} s: raise --timeout"):
            self._child = ChildProcess(self._path)
            sizes = Sizes(*SIZES.unpack(await self._child.answer()))
            if self._sizes not in (None, sizes):
                raise Fault("has changed its ALPHABETS or LONGEST: start the emulator again")
        self._sizes = sizes
        return sizes

    async def transmit(self, inputs: bytes) -> bytes:
        """Return one output for each input, from as few calls as LONGEST allows. `start` must come first."""
        assert self._child and self._sizes
        outputs, longest = [], self._sizes.longest
        for start in range(0, len(inputs), longest):
            call = inputs[start : start + longest]
            late = (
                f"took over {self._timeout:g} s to transmit {counted(len(call), 'symbol')}: "
                "if it is only slow, raise --timeout or lower its LONGEST"
            )
            async with self._guard(self._timeout, late):
                outputs.append(await self._child.call(call))
        return b"".join(outputs)

    def close(self) -> None:
        """End the child, and wait for that."""
        if self._child:
            self._child.stop()
            self._child.wait()

    @contextlib.asynccontextmanager
    async def _guard(self, seconds: float, late: str) -> AsyncIterator[None]:
        """Set a time limit, and stop the child if anything goes wrong."""
        try:
            try:
                async with asyncio.timeout(seconds):
                    yield
            except TimeoutError:
                raise Fault(late) from None
            except OSError as error:
                raise Fault(f"could not be run: {cause(error)}") from None
        except Exception:
            if self._child:
                self._child.stop()
            raise
