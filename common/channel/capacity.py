"""The solver for the input pmf that achieves capacity. Its result is bit-identical on every machine.

With D_x the divergence of row x from the output pmf, every input pmf p brackets the capacity:

    Σ_x p_x D_x  ≤  C  ≤  max_x D_x

Blahut–Arimoto narrows this bracket arbitrarily slowly on nearly useless channels and on nearly equal
rows. An interior-point method closes it in about ten Newton steps on any channel. That leaves a trace of
mass on every input, so useless inputs are then dropped and the rest are solved again. Every result is
checked against the upper bound.
"""

import math

import numpy as np

from common.channel.checks import ChannelError
from common.channel.information import divergences, output_pmf
from common.channel.portable import Floats, gram, solve, total

_AIM = 1e-13  # the bracket's width, relative to capacity, at which the search stops
_ACCEPTED = 1e-10  # how much dropping inputs may widen it, likewise: at most 8e-10 bits, as C ≤ 8 bits
_PROMISED = 6e-10  # nats: under 1e-9 bits
_ROUNDING = 1e-15  # the rounding error of D_x, as a multiple of √C
_TRACE = 1e-5  # an input with less mass may be useless
_MAX_STEPS = 200


def optimal_pmf(matrix: Floats) -> Floats:
    """Return a pmf within 1e-9 bits of capacity, with no mass on useless inputs or on repeats of a row."""
    firsts = {row.tobytes(): x for x, row in reversed(list(enumerate(matrix)))}
    distinct = sorted(firsts.values())
    rows = matrix[distinct]
    pmf = np.zeros(len(matrix))
    pmf[distinct] = _without_traces(rows, *_maximise(rows, np.full(len(rows), 1 / len(rows))))
    return pmf


def _without_traces(matrix: Floats, pmf: Floats, capacity: float) -> Floats:
    """Drop the inputs of negligible mass, except those whose D_x would then exceed capacity."""
    margin = _ACCEPTED * capacity + _ROUNDING * math.sqrt(capacity)
    kept = pmf > _TRACE
    while not kept.all():
        fewer = np.zeros(len(pmf))
        fewer[kept], carried = _maximise(matrix[kept], pmf[kept] / total(pmf[kept]))
        # Any output pmf gives an upper bound. This one allows for outputs that only dropped inputs reach.
        output = np.maximum(output_pmf(matrix, fewer), margin / 2 / matrix.shape[1])
        missed = ~kept & (divergences(matrix, output) > carried + margin)
        if not missed.any():
            return fewer
        kept |= missed & (pmf >= pmf[missed].max() / 100)
    return pmf


def _maximise(matrix: Floats, pmf: Floats) -> tuple[Floats, float]:
    """Optimise a pmf that has no zeros. Return the result, and its mutual information in nats.

    At the optimum D_x + slack_x = C, where slack_x ≥ 0 and p_x · slack_x = 0. Each step aims at
    p_x · slack_x = barrier instead, and the barrier falls as the bracket closes. A starting pmf that
    is already optimal, as the uniform pmf is on a symmetric channel, is returned unchanged.
    """
    slack = None
    narrowest = math.inf
    best = pmf, 0.0
    for steps in range(_MAX_STEPS):
        output = output_pmf(matrix, pmf)
        gains = divergences(matrix, output)
        lower, upper = float(total(pmf * gains)), float(gains.max())
        gap = upper - lower
        if gap <= _AIM * lower + _ROUNDING * math.sqrt(lower):
            return pmf, lower
        if gap < narrowest:
            narrowest = gap
            best = pmf, lower
        if slack is None:
            slack = upper - gains + gap
        # Lower the barrier quickly near the optimum, but slowly if 25 steps have not converged.
        fall = min(max(gap / upper, 1e-4), 0.1) if steps < 25 else 0.1
        barrier = fall * max(gap, float(total(pmf * slack))) / len(pmf)

        step = _newton_step(matrix, output, slack / pmf, gains - lower + barrier / pmf, int(pmf.argmax()))
        slack = _advance(slack, (barrier - slack * (pmf + step)) / pmf, fall / 10)
        pmf = _advance(pmf, step, fall / 10)
        pmf /= total(pmf)
    if narrowest > _PROMISED:
        raise ChannelError("the capacity of this matrix could not be found to 1e-9 bits")
    return best


def _newton_step(matrix: Floats, output: Floats, stiffness: Floats, gradient: Floats, payer: int) -> Floats:
    """Return the step to the maximum of the local quadratic. Input ``payer`` loses what the others gain."""
    others = np.arange(len(matrix)) != payer
    spread = (matrix[others] - matrix[payer]) / np.sqrt(output)
    curvature = gram(spread) + np.diag(stiffness[others]) + stiffness[payer]
    step = np.zeros(len(matrix))
    step[others] = solve(curvature, gradient[others] - gradient[payer])
    step[payer] = -total(step)
    return step


def _advance(point: Floats, step: Floats, share: float) -> Floats:
    """Take the step, shortened if necessary so that every coordinate keeps ``share`` of its value."""
    return point + step / max(1.0, float((-step / point).max()) / (1 - share))
