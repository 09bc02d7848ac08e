"""Version 1 of sparse feedback, whose reports go by the paper's scheme. It must never change.

course.py     legs: some bursts, and then a report
schedule.py   how long each burst is
report.py     a report, as a tiny payload in lanes
"""
