"""What every part of a running emulator shares."""

import sys
from dataclasses import dataclass
from functools import cached_property

from channel_emulator.memory import Memory
from channel_emulator.noise import DriftingNoise, SteadyNoise
from channel_emulator.watch.log import Log
from channel_emulator.watch.overview import Overview
from common.coding.seam import Plan
from common.coding.sparse.plan import Alphabets
from common.link import abilities
from common.link.frames import Announce, Unknown
from common.link.handshake import announcement, told_by
from common.link.host import Host
from common.link.peer import DEFAULT_TIMEOUT
from common.scheme.model import Model


@dataclass(frozen=True)
class Setting:
    host: Host
    log: Log
    overview: Overview
    noise_seed: int
    token: bytes | None = None
    timeout: float = DEFAULT_TIMEOUT
    trace: bool = False
    max_memory: int = sys.maxsize

    @cached_property
    def memory(self) -> Memory:
        return Memory(self.max_memory)

    @cached_property
    def announcement(self) -> Announce | Unknown:
        if self.overview.unknown:
            inputs, outputs = self.overview.channel.matrix.shape
            return Unknown(inputs, outputs, abilities.OURS)
        return announcement(self.overview.announced)

    @cached_property
    def told(self) -> Model | Alphabets:
        """What the ends make of the announcement. The emulator's mirrors know no more."""
        return told_by(self.announcement)

    def noise(self, plan: Plan, number: int) -> SteadyNoise | DriftingNoise:
        if drift := self.overview.drift:
            return DriftingNoise(drift, plan.packing, self.noise_seed, number)
        return SteadyNoise(self.overview.channel, plan, self.noise_seed, number)
