"""The real channel. medium.py has the interfaces, which noise.py, drift.py and through/ implement."""
