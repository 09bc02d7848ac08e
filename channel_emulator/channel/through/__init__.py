"""``--through FILE.py``: a channel that is the user's own link.

    the emulator ──▶ keeper.py ──▶ child.py, with the user's file ──▶ whatever that starts

keeper.py and child.py run as scripts and import nothing of this project, so the user's modules may have any
names. process.py and runner.py control them, and link.py presents the result as a medium.

The other modules do no I/O. calls.py prepares each call and takes its result. It uses guards.py to find where
the outputs begin, and meter.py, with alignment.py, to measure the link. dependence.py has their statistics.
"""
