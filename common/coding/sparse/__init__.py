"""Sparse feedback (docs/sparse.md): long bursts, and the paper's scheme only for short reports.

bursts.py      a burst's two steps, and the receiver's two that undo them
course.py      the order of events, which every process follows
roles.py       what the transmitter and the receiver each do along the way
version1/      the bursts' sizes, and the reports between them
line.py        where symbols wait, on their way out and in
plan.py        what the ends agree on first
estimator.py   learning a channel from pilots
adaptive.py    bursts that need no model

Sending, again and again, what the receiver still lacks is the idea of Ahlswede (1973) and of Ooi and
Wornell (1998). The use of one stack for taking and putting back is that of bits-back coding.
"""
