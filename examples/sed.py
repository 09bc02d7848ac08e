"""The greedy rule: each message in turn, likeliest first, takes the input with the most probability left.

On a binary symmetric channel, this is the small-enough-difference (SED) rule of Naghshvar, Javidi and Wigger.

    shiftmatch simulate --channel bsc:0.11 --block-bits 8 --epsilon 1e-3 --scheme examples/sed.py
"""

import numpy as np


def rule(state):
    """Return each message's input."""
    masses = state.posterior.tolist()
    room = [p if p > 0 else -np.inf for p in state.channel.input_pmf.tolist()]  # unused inputs stay unused
    inputs = [0] * len(masses)
    for message in np.argsort(-state.posterior, kind="stable").tolist():
        inputs[message] = x = room.index(max(room))
        room[x] -= masses[message]
    return inputs
