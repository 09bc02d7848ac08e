"""The input pmf that achieves capacity.

With D_x the divergence of row x from the output pmf, every input pmf p brackets the capacity:

    Σ_x p_x D_x  ≤  C  ≤  max_x D_x

Blahut–Arimoto closes this bracket at a pace that vanishes on nearly useless channels and on nearly
equal rows. An interior-point method closes the same bracket in a few dozen Newton steps on any channel.
It leaves every input a trace of mass, so inputs of no use are then dropped and the rest solved again.
Whatever is returned has been checked against the upper bound.
"""

import numpy as np

from common.channel.checks import ChannelError, Floats
from common.channel.information import divergences, information, output_pmf

_AIM = 1e-13  # the bracket's width, as a share of capacity, at which the search stops
_ACCEPTED = 1e-10  # the widest share that is returned: at most 8e-10 bits, as C ≤ 8 bits
_ROUNDING = 1e-15  # the rounding error of D_x, as a multiple of √C
_MAX_STEPS = 200


def optimal_pmf(matrix: Floats) -> Floats:
    """A pmf within 1e-9 bits of capacity, with no mass on useless inputs or on repeats of a row."""
    used = np.sort(np.unique(matrix, axis=0, return_index=True)[1])
    masses, ceiling = _maximise(matrix[used])
    floor = ceiling - _ACCEPTED * ceiling - _ROUNDING * ceiling**0.5
    if information(matrix[used], masses) < floor:
        raise ChannelError("the capacity of this matrix could not be found to 1e-9 bits")

    for trace in (1e-9, 1e-7, 1e-5):
        kept = used[masses > trace]
        if len(kept) < len(used):
            fewer, _ = _maximise(matrix[kept])
            if information(matrix[kept], fewer) >= floor:
                used, masses = kept, fewer

    pmf = np.zeros(len(matrix))
    pmf[used] = masses
    return pmf


def _maximise(matrix: Floats) -> tuple[Floats, float]:
    """A pmf with no zeros that all but achieves capacity, and an upper bound on capacity.

    At the optimum D_x + slack_x = C, where slack_x ≥ 0 and p_x · slack_x = 0. Each step aims at
    p_x · slack_x = barrier instead, and the barrier falls as the bracket closes. The start is uniform,
    so a symmetric channel ends there, exactly.
    """
    inputs = len(matrix)
    pmf = np.full(inputs, 1 / inputs)
    slack = None
    for _ in range(_MAX_STEPS):
        output = output_pmf(matrix, pmf)
        gains = divergences(matrix, output)
        lower, upper = float(pmf @ gains), float(gains.max())
        gap = upper - lower
        if gap <= _AIM * lower + _ROUNDING * lower**0.5:
            break
        if slack is None:
            slack = upper - gains + gap
        barrier = 0.1 * max(gap, float(pmf @ slack)) / inputs

        spread = (matrix - output) / np.sqrt(output)
        curvature = spread @ spread.T + np.diag(slack / pmf)
        step = _newton_step(curvature, gains - lower + barrier / pmf)
        slack = _advance(slack, (barrier - slack * (pmf + step)) / pmf)
        pmf = _advance(pmf, step)
        pmf /= pmf.sum()
    return pmf, upper


def _newton_step(curvature: Floats, gradient: Floats) -> Floats:
    """The step, of sum zero, to the top of the quadratic with this gradient and curvature."""
    size = len(gradient)
    scale = 1 / np.sqrt(curvature.diagonal())  # the diagonal spans thirty orders of magnitude
    system = np.zeros((size + 1, size + 1))
    system[:size, :size] = curvature * np.outer(scale, scale) + 1e-14 * np.eye(size)
    system[size, :size] = system[:size, size] = scale / scale.max()
    step: Floats = scale * np.linalg.solve(system, np.append(scale * gradient, 0))[:size]
    return step


def _advance(point: Floats, step: Floats) -> Floats:
    """Take the step, or as much of it as leaves every coordinate a hundredth of its value."""
    return point + step / max(1.0, float((-step / point).max()) / 0.99)
