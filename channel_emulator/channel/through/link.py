"""The user's link, as a medium on which transfers take turns."""

import asyncio
import atexit
from pathlib import Path

from channel_emulator.channel.medium import LinkState, Listener, Medium, MediumError, Passage
from channel_emulator.channel.through.calls import Calls
from channel_emulator.channel.through.process import Fault
from channel_emulator.channel.through.runner import Runner
from common.coding.interfaces import Alphabets, Plan
from common.coding.packing import Packing
from common.link.host import Host

_QUICK_SYMBOLS = 256  # a longer call is measured on a worker thread


class OwnLink(Medium):
    """The link in the user's file. Creating one loads the file, or raises Fault.

    Its passages need a running event loop.
    """

    exclusive = True

    def __init__(self, path: Path, timeout: float) -> None:
        self.spec = str(path)
        self.runner = Runner(path, timeout)
        atexit.register(self.runner.close)
        self.sizes = asyncio.run(self.runner.start())
        self.alphabets = Alphabets(self.sizes.inputs, self.sizes.outputs)
        self.turn = asyncio.Lock()
        """Held until a call ends, even if its transfer is abandoned, so that calls never overlap."""

    def open(self, host: Host, plan: Plan, seed: int, number: int, listener: Listener) -> Passage:
        """Open a passage. The link supplies its own noise, so the seed is not used."""
        return _LinkPassage(self, plan.packing, listener)


class _LinkPassage(Passage):
    """One transfer's use of the link."""

    def __init__(self, link: OwnLink, packing: Packing, listener: Listener) -> None:
        self._link = link
        self._packing = packing
        self._listener: Listener | None = listener
        self._calls = Calls(link.alphabets, link.sizes.longest, link.sizes.guard)
        self._started = False
        self.longest = self._calls.room

    def transmit(self, inputs: bytes) -> None:
        self._task = asyncio.create_task(self._transmit(inputs))

    @property
    def link_state(self) -> LinkState:
        return self._calls.state

    def close(self) -> None:
        self._listener = None

    async def _transmit(self, packed: bytes) -> None:
        try:
            inputs = self._packing.inputs.unpack(packed)
            outputs = b""
            # There are several calls only if one has less room than a packed byte needs.
            for start in range(0, len(inputs), self.longest):
                outputs += await self._call(inputs[start : start + self.longest])
            if self._listener:
                self._listener.passed(self._packing.outputs.pack(outputs))
        except Fault as fault:
            self._fail(MediumError(f"the link {Path(self._link.spec).name} {fault}"))
        except Exception as error:
            self._fail(error)

    async def _call(self, inputs: bytes) -> bytes:
        """Return one output for each input, or nothing if the passage has been closed."""
        runner = self._link.runner
        async with self._link.turn:
            if self._listener and not self._started:  # only a transfer's first call may get a fresh child
                await runner.start()
                self._started = True
            if not self._listener:
                return b""
            sent = self._calls.prepare(inputs)
            result = await runner.transmit(sent)
        if len(sent) <= _QUICK_SYMBOLS:
            return self._calls.finish(sent, result)
        return await asyncio.to_thread(self._calls.finish, sent, result)

    def _fail(self, error: Exception) -> None:
        if self._listener:
            self._listener.broke(error)
