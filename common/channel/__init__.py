"""This package models the discrete memoryless channel, and reads the specs and files that name one."""

import sys

from common.channel import model
from common.channel.checks import ChannelError
from common.channel.model import Channel

__all__ = ["Channel", "ChannelError"]

sys.modules[f"{__name__}._model"] = model  # the name in channels that release 0.1 pickled
