"""The discrete memoryless channel: its model, its capacity, and the specs and files that name one."""

from common.channel._checks import ChannelError
from common.channel._model import Channel

__all__ = ["Channel", "ChannelError"]
