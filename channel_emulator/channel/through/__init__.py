"""``--through FILE.py``: the symbols pass through a link of the user's own.

    the emulator ──▶ keeper.py ──▶ child.py, with the user's file ──▶ whatever that starts

link.py is the medium, and process.py the emulator's hold on the two programs. Those run as scripts and import
nothing of this project, so the user's modules may have any names.
"""
