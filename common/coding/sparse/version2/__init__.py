"""Version 2 of sparse feedback takes a dozen round trips, and crosses links that echo, fade and slip.

course.py      the order of the round trips
schedule.py    what all know of the stack's length, and so how long each burst is
reports.py     reports, which go by the trellis code of _trellis.pyx
sounding.py    what pilots tell of a link: its lag, its matrix and its memory
lag.py         outputs that always come late, or early
link_bursts.py bursts over such a link, which may be put back by the predictor of _predictor.pyx
slips.py       symbols that were lost or added, which _slips.pyx finds
"""
