"""The state that all parts of a running emulator share."""

import sys
from dataclasses import dataclass
from functools import cached_property

from channel_emulator.channel.medium import Setup
from channel_emulator.sessions.memory import Memory
from channel_emulator.watch.log import Log
from channel_emulator.watch.overview import Overview
from common.coding.interfaces import Alphabets
from common.link.frames import Announce, Unknown
from common.link.handshake import announced_by, announcement
from common.link.host import Host
from common.link.peer import DEFAULT_TIMEOUT
from common.scheme.model import Model


@dataclass(frozen=True)
class Context:
    """The emulator's host, log and settings, and the objects that are made once from them."""

    host: Host
    log: Log
    setup: Setup
    noise_seed: int
    token: bytes | None = None
    timeout: float = DEFAULT_TIMEOUT
    trace: bool = False
    max_memory: int = sys.maxsize
    first_stream: int = 1
    """The stream of the `noise_seed` that the first transfer uses. Each later transfer uses the next."""

    @cached_property
    def overview(self) -> Overview:
        return Overview(self.setup)

    @cached_property
    def memory(self) -> Memory:
        return Memory(self.max_memory)

    @cached_property
    def announcement(self) -> Announce | Unknown:
        return announcement(self.setup.announced or self.setup.medium.alphabets)

    @cached_property
    def announced(self) -> Model | Alphabets:
        """The model as the ends read it from the announcement. The emulator's mirrors use the same."""
        return announced_by(self.announcement)
