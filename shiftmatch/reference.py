"""The paper's scheme in plain NumPy, and the parts to build a rule of your own from.

The source is one page, ``common/scheme/reference.py``, which opens with a whole transmission.

Examples
--------
>>> from shiftmatch import Channel, Encoder
>>> from shiftmatch.reference import max_gain
>>> channel = Channel.parse("bsc:0.1")
>>> plain = Encoder(channel, bits=8, message=5, seed=1, scheme=max_gain)
>>> compiled = Encoder(channel, bits=8, message=5, seed=1)
>>> plain.send() == compiled.send()
True
"""

from common.scheme.confirmation import confirmation_pair
from common.scheme.reference import State, doubt, input_at, left_edges, max_gain, send, update, whole_message

__all__ = [
    "State",
    "confirmation_pair",
    "doubt",
    "input_at",
    "left_edges",
    "max_gain",
    "send",
    "update",
    "whole_message",
]
