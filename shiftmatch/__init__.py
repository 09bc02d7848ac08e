"""Feedback coding for any discrete memoryless channel (Li and El Gamal, IEEE Trans. Inf. Theory, 2015).

Theory is in ``shiftmatch.analysis``, Monte Carlo in ``shiftmatch.simulation``, and the paper's
figures in ``shiftmatch.reproduce``.
"""

from common.channel import Channel, ChannelError
from common.scheme import Decoder, Encoder

__all__ = ["Channel", "ChannelError", "Decoder", "Encoder"]
