"""The user's link, as the medium that transfers take turns on."""

import asyncio
import atexit
from pathlib import Path

from channel_emulator.channel.medium import Listener, Medium, MediumError, Passage
from channel_emulator.channel.through.process import Fault
from channel_emulator.channel.through.runner import Runner
from common.coding.interfaces import Alphabets, Plan
from common.coding.packing import Packing
from common.link.host import Host


class OwnLink(Medium):
    """Making one loads the file, or raises Fault. Its passages need a running event loop."""

    exclusive = True

    def __init__(self, path: Path, timeout: float) -> None:
        self.spec, self.runner = str(path), Runner(path, timeout)
        atexit.register(self.runner.close)
        sizes = asyncio.run(self.runner.start())
        self.alphabets, self.longest = Alphabets(sizes.inputs, sizes.outputs), sizes.longest
        self.turn = asyncio.Lock()
        """A call holds this to its end, even if its transfer is given up, so that calls never overlap."""

    def open(self, host: Host, plan: Plan, seed: int, number: int, listener: Listener) -> Passage:
        return _Calls(self, plan.packing, listener)


class _Calls(Passage):
    def __init__(self, link: OwnLink, packing: Packing, listener: Listener) -> None:
        self._link, self._packing, self.longest = link, packing, link.longest
        self._listener: Listener | None = listener
        self._started = False

    def transmit(self, inputs: bytes) -> None:
        self._task = asyncio.create_task(self._transmit(inputs))

    def close(self) -> None:
        self._listener = None

    async def _transmit(self, inputs: bytes) -> None:
        runner, packing = self._link.runner, self._packing
        try:
            async with self._link.turn:
                if self._listener and not self._started:  # only a transfer's first call may get a fresh child
                    await runner.start()
                    self._started = True
                if self._listener:
                    outputs = await runner.transmit(packing.inputs.unpack(inputs))
            if self._listener:
                self._listener.passed(packing.outputs.pack(outputs))
        except Fault as fault:
            self._fail(MediumError(f"the link {Path(self._link.spec).name} {fault}"))
        except MemoryError as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        if self._listener:
            self._listener.broke(error)
