"""Version 1 of sparse feedback, whose reports use the paper's scheme. Its behaviour must never change.

Modules::

    course.py     legs: several bursts, and then a report
    schedule.py   the size of each burst
    report.py     a report, sent as a tiny payload in lanes
"""
