"""Conversion between bytes and channel symbols, with no I/O.

Suggested reading order::

    interfaces.py  what every coding provides: a plan, a sender and a mirror
    payload.py     what crosses the channel for a file: its bytes, its name and a SHA-256
    lanes.py       the default coding: the paper's scheme, on many blocks in parallel
    sparse/        sparse feedback: long bursts, with short reports between them
    ranges.py      the parts of a payload that an interrupted transfer leaves, and the remainder
    planner.py     choosing a plan from the user's options (choices.py)
    data.py        DataEncoder and DataDecoder: a sender and a mirror for the user's own link
"""

from common.compiled import require_compiled

require_compiled()
