"""Bytes to symbols and back, with no I/O. Read it in this order:

payload.py   what crosses the channel: a file, its name and a SHA-256
interfaces.py what any way of coding offers: a plan, a sender and a mirror
lanes.py     the first way: the paper's scheme, on many blocks side by side
sparse/      the second way: bursts, and the paper's scheme only for short reports
ranges.py    the parts of a payload that a broken transfer leaves, and the remainder
planner.py   how a plan is chosen, from choices.py, by lane_planner.py or sparse/planner.py
data.py      DataEncoder and DataDecoder: a sender and a mirror for a link of the user's own
"""

from common.compiled import require_compiled

require_compiled()
