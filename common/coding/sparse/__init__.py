"""Sparse feedback (docs/sparse.md) sends long bursts, and short reports between them.

bursts.py      a burst's two steps, and the receiver's two that undo them
course.py      the order of events, which every process follows
roles.py       what the transmitter and the receiver each do along the way
version2/      the bursts' sizes, the reports, and links with memory
version1/      the same for older peers and recordings; a reader may pass it by
line.py        where symbols wait, on their way out and in
plan.py        what the ends agree on first
estimator.py   learning a channel's matrix from pilots
adaptive.py    bursts that follow a channel as it changes

Sending, again and again, what the receiver still lacks is the idea of Ahlswede (1973) and of Ooi and
Wornell (1998). The use of one stack for taking and putting back is that of bits-back coding.
"""
