"""What every part of a running emulator shares."""

from dataclasses import dataclass
from functools import cached_property

from channel_emulator.watch.log import Log
from channel_emulator.watch.overview import Overview
from common.link.frames import Announce
from common.link.handshake import announcement
from common.link.host import Host
from common.link.peer import DEFAULT_TIMEOUT
from common.scheme.coders import model_of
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

    @cached_property
    def real_model(self) -> Model:
        return model_of(self.overview.channel)

    @cached_property
    def announced_model(self) -> Model:
        return model_of(self.overview.announced)

    @cached_property
    def announcement(self) -> Announce:
        return announcement(self.overview.announced)
