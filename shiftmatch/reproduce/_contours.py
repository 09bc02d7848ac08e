"""The contours of ψ_s(ρ), with τ(s): the paper's Fig. 6."""

from typing import TYPE_CHECKING

import numpy as np

from common.scheme.model import Floats
from shiftmatch._plotting import VERMILION, plain_log_ticks
from shiftmatch.analysis import Analysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LENGTHS = np.linspace(0.005, 0.995, 100).round(3)
RHOS = np.geomspace(0.2, 30, 150).round(4)


def draw_contours(canvas: "Figure", values: Floats, analysis: Analysis, title: str) -> None:
    """Draw the contours of `values`, which has a row for each of LENGTHS and a column for each of RHOS."""
    from matplotlib import colormaps, ticker

    axes = canvas.subplots()
    heights = np.minimum(values.T, 10)
    levels = ticker.MaxNLocator(10, steps=[1, 2, 2.5, 5]).tick_values(values.min(), 1)
    shades = colormaps["Blues_r"](np.linspace(0.1, 0.9, len(levels) - 1))
    filled = axes.contourf(LENGTHS, RHOS, heights, levels, colors=[*shades, "white"], extend="max")
    axes.contour(LENGTHS, RHOS, heights, [analysis.psi], colors="black", linestyles="--", linewidths=0.9)
    axes.plot(analysis.s, analysis.tau, color=VERMILION, linewidth=2.2, label=r"$\tau(s)$")
    axes.plot([], [], "k--", linewidth=0.9, label=rf"$\psi_s(\rho) = \Psi$ = {analysis.psi:.4f}")
    axes.set(yscale="log", title=title, xlim=(0, 1), ylim=(RHOS[0], RHOS[-1]))
    axes.set(xlabel="Length $s$ of the message interval", ylabel=r"$\rho$")
    plain_log_ticks(axes.yaxis)
    axes.legend(loc="upper left")
    canvas.colorbar(filled, label=r"$\psi_s(\rho)$")
