"""Li and El Gamal's feedback scheme in plain NumPy, with the symbols and equation numbers of their paper.

Each message m owns an interval of [0, 1), with left edge t(m) and length s(m). That length, or *mass*, is
the receiver's belief in m. A second unit interval has a *region* for each input x, of width p(x). At each
use of the channel p(y|x), both ends shift the messages' intervals by a shared random u, the transmitter sends
the input whose region its message lies in, and both update the masses from the output, which is fed back:

>>> import numpy as np
>>> from shiftmatch import Channel
>>> from shiftmatch.reference import State, doubt, max_gain, send, update
>>> channel, rng = Channel.parse("bsc:0.1"), np.random.default_rng(3)
>>> message, s, uses = 200, np.full(256, 1 / 256), 0      # 8 bits: 256 equally likely messages
>>> while doubt(s) > 1e-6:
...     state = State(s, rng.random(), uses, channel)     # both ends draw the shift u
...     shares = max_gain(state)                          # and assign the messages to inputs
...     x = send(state, shares, message)                  # only the transmitter knows the message
...     y = rng.choice(2, p=channel.matrix[x])            # the channel flips one bit in ten
...     s, uses = update(state, shares, y), uses + 1      # both ends see y
>>> int(s.argmax()), uses                                 # the receiver decodes to the longest interval
(200, 26)

`max_gain` is a *rule*: a function that assigns messages to inputs. Pass your own as ``scheme=`` to `Encoder`,
`Decoder` or `simulate`, and this file runs it. A use here takes time in proportion to the number of messages.
The built-in schemes use a splay tree instead, for O(log n) time at use n: see ``_kernel.pyx``. They send the
same symbols, except where two inputs have equal gain, as on ``qsc:4:0.1``: the tree lets rounding decide.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.channel import Channel
from common.scheme.confirmation import MAJORITY, confirmation_pair

Floats = NDArray[np.float64]
Assignment = NDArray[Any]
"""Each message's input, with shape (messages,); or its share of each input, with shape (messages, inputs)."""
TINY = 1e-300  # stands in for a divisor of zero


class State(NamedTuple):
    """What both ends know before use i, and all that a rule may depend on."""

    posterior: Floats
    """The mass of each message, s_{i-1}(m)."""
    shift: float
    """The shift u_i, in [0, 1)."""
    uses: int
    """The number of outputs so far, i - 1."""
    channel: Channel
    """The channel: p(y|x) is ``channel.matrix[x, y]``, and p(x) is ``channel.input_pmf[x]``."""


def left_edges(state: State) -> Floats:
    """Return where each message's interval starts after the shift: t(m) + u mod 1, as in equation (2)."""
    t = np.concatenate([[0], state.posterior[:-1].cumsum()])
    w: Floats = t + state.shift
    return w - np.floor(w)


def region_edges(channel: Channel) -> Floats:
    """Return the edges of the inputs' regions, from 0 to 1: the cdf F_X."""
    cdf = np.concatenate([[0], channel.input_pmf.cumsum()])
    edges: Floats = cdf / cdf[-1]
    return edges


def input_at(channel: Channel, w: Floats) -> NDArray[np.intp]:
    """Return F_X⁻¹(w mod 1), the input whose region holds each point w."""
    return region_edges(channel).searchsorted(w % 1, side="right") - 1


def max_gain(state: State) -> Assignment:
    """Apply the paper's rule: share each message among the regions that its shifted interval overlaps.

    Returns
    -------
    numpy.ndarray, shape (messages, inputs)
        The fraction of each interval that lies in each region.
    """
    inputs = len(state.channel.matrix)
    edges = region_edges(state.channel)
    edges = np.concatenate([edges, 1 + edges[1:]])  # two turns, because an interval may wrap past 1
    # below[j, m] is the fraction of message m that lies below edge j, once it is clipped to [0, 1].
    below = (edges[:, None] - left_edges(state)) / np.maximum(state.posterior, TINY)
    overlaps = np.diff(below.clip(0, 1), axis=0)
    return (overlaps[:inputs] + overlaps[inputs:]).T


def whole_message(state: State) -> Assignment:
    """Apply our variant of the paper's rule, which never splits a message, so the masses are exact.

    A message takes the input at its midpoint. But while one message holds over half of the mass, it is
    *confirmed*: of the two inputs that are easiest to tell apart, it takes one, and its rivals the other.

    Returns
    -------
    numpy.ndarray, shape (messages,)
        Each message's input.
    """
    s = state.posterior
    if s.max() > MAJORITY:
        accept, reject = confirmation_pair(state.channel)
        return np.where(s > MAJORITY, accept, reject)
    return input_at(state.channel, left_edges(state) + s / 2)  # the paper's W_i, with V_i = 1/2


def send(state: State, assignment: Assignment, m: int) -> int:
    """Return the input X_i for message m. If m is shared among several, choose by equation (3).

    That is the maximal information gain rule: it takes the input with the greatest E[ln s_i(m)].
    """
    if assignment.ndim == 1:
        return int(assignment[m])
    choices = np.flatnonzero(assignment[m])
    if len(choices) == 1:
        return int(choices[0])

    # An output y would make s_i(m) = ours[y] / (ours[y] + others[y]).
    s = state.posterior
    p = state.channel.matrix
    ours = s[m] * assignment[m] @ p
    others = np.where(np.arange(len(s)) == m, 0, s) @ assignment @ p
    loss = p[choices] @ np.log1p(others / np.maximum(ours, TINY))  # -E[ln s_i(m)], for each choice

    best = choices[loss <= loss.min() * (1 + 1e-12)]
    if len(best) > 1:  # a tie, to within rounding: take the first region from the interval's left edge on
        first = input_at(state.channel, left_edges(state)[m])
        return int(min(best, key=lambda x: (x - first) % len(p)))
    return int(best[0])


def update(state: State, assignment: Assignment, y: int) -> Floats:
    """Return the masses after output y, by Bayes' rule: s_i(m) ∝ s_{i-1}(m) · Σₓ share(m, x) · p(y|x).

    With the shares of `max_gain`, this is equation (2): the integral of dF_{W|Y}, from equation (1), over the
    shifted interval. It treats the choice in `send` as random, so the paper calls s the *pseudo* posterior.
    """
    p = state.channel.matrix
    s: Floats = state.posterior * (p[assignment, y] if assignment.ndim == 1 else assignment @ p[:, y])
    if not s.any():
        raise ZeroDivisionError(f"no message that is still possible could have given output {y}")
    return s / float(s.sum())


def doubt(s: Floats) -> float:
    """Return the mass of all messages but the likeliest. A sum stays accurate where 1 - max(s) would be 0."""
    best = s.argmax()
    return float(s[:best].sum() + s[best + 1 :].sum())
