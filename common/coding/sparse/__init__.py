"""Sparse feedback: long bursts of symbols, with short reports between them (see docs/sparse.md).

Suggested reading order::

    bursts.py      the two steps of a burst, and the receiver's two steps that undo them
    course.py      the sequence of events in a transfer, which every process follows
    roles.py       what the transmitter and the receiver each do at those events
    version2/      burst sizes, reports, and links with memory
    line.py        buffers for symbols to be sent and outputs received
    plan.py        the parameters that the ends agree on
    estimator.py   estimating a channel matrix from pilots
    adaptive.py    bursts that track a changing channel
    version1/      the earlier coding, kept for older peers and recordings

Repeatedly sending what the receiver still lacks is due to Ahlswede (1973) and to Ooi and Wornell (1998).
Popping from and pushing onto a single stack comes from bits-back coding.
"""
