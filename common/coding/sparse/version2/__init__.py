"""Version 2 of sparse feedback: about a dozen round trips, over links that may echo, fade and slip.

Modules::

    course.py       the sequence of round trips
    schedule.py     the shared estimate of the stack's length, and the size of each burst
    reports.py      reports, sent with the trellis code of _trellis.pyx
    sounding.py     estimating a link's lag, matrix and memory from pilots
    lag.py          outputs that are consistently late or early
    link_bursts.py  bursts over a learnt link, optionally coded with the predictor of _predictor.pyx
    slips.py        lost or inserted symbols, which _slips.pyx finds
"""
