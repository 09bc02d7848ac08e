"""Sparse feedback (docs/sparse.md): long bursts, and the paper's scheme only for short reports.

bursts.py      a burst's two steps, and the receiver's two that undo them
schedule.py    how long each burst is
report.py      what is said between bursts, by the paper's scheme
course.py      the order of all that, which every process follows
line.py        where symbols wait, on their way out and in
sides.py       what the transmitter and the mirrors each do along the way
plan.py        what they agree on first
soundings.py   learning a channel from pilots
adaptive.py    bursts that need no model

Sending, again and again, what the receiver still lacks is the idea of Ahlswede (1973) and of Ooi and
Wornell (1998). The use of one stack for taking and putting back is that of bits-back coding.
"""
