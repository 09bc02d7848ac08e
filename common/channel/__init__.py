"""The model of a discrete memoryless channel, and the parsing of the specs and files that describe one."""

import sys

from common.channel import model
from common.channel.checks import ChannelError
from common.channel.model import Channel

__all__ = ["Channel", "ChannelError"]

sys.modules[f"{__name__}._model"] = model  # the module's name in pickles from release 0.1
