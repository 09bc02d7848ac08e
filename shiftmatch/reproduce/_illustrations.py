"""The paper's illustrations of the intervals: one step (Fig. 1), and the three phases (Figs. 3 to 5)."""

from typing import TYPE_CHECKING

import numpy as np

from common.channel import Channel
from common.scheme.model import Floats
from shiftmatch._plotting import BLUE, GREY, VERMILION
from shiftmatch.reproduce._transmission import Step, Transmission

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HALF = 0.2  # of a bar's height
_OTHER = "#EDEDED"
_REGION = "#FBEBD0"
_SENT = "#F0B54F"
_NARROWEST_LABELLED = 0.02


def draw_step(canvas: "Figure", transmission: Transmission, step: Step) -> None:
    axes = canvas.subplots()
    message = transmission.message
    channel = transmission.channel
    _blank(axes, -0.65, 4.65)
    _messages(axes, 4, step.before, message)
    _messages(axes, 3, step.before, message, shift=step.u)
    _regions(axes, 2, channel, step.x)
    _edges(axes, 1 - _HALF, 3 + _HALF, channel)
    _messages(axes, 0, step.after, message)

    factors = channel.matrix[:, step.y] / (channel.input_pmf @ channel.matrix[:, step.y])
    for right, width, factor in zip(channel.input_pmf.cumsum(), channel.input_pmf, factors, strict=True):
        axes.text(right - width / 2, 1, rf"$\times$ {factor:.2f}", ha="center", va="center")
    axes.annotate("", (step.u, 3 + _HALF), (0, 4 - _HALF), arrowprops={"arrowstyle": "->", "color": GREY})
    for y, masses, name in ((4.45, step.before, "S_{i-1}"), (-0.5, step.after, "S_i")):
        middle = masses[:message].sum() + masses[message] / 2
        axes.text(middle, y, f"${name}$ = {masses[message]:.3f}", ha="center", va="center", color=BLUE)

    captions = [
        "Message intervals\nafter the use",
        f"Update on $Y_i$ = {step.y}:\nscale by $p(y|x)\\,/\\,p(y)$",
        f"Send the best region\nunder message {message}: $X_i$ = {step.x}",
        f"Shift by $U_i$ = {step.u:.3f},\nmodulo 1",
        f"Message intervals\nbefore use $i$ = {step.i}",
    ]
    for y, caption in enumerate(captions):
        axes.text(-0.025, y, caption, ha="right", va="center")


def draw_phases(canvas: "Figure", transmission: Transmission) -> None:
    path, *pictures = canvas.subplots(4, height_ratios=[3.4, 1, 1, 1])
    message = transmission.message
    s_start = transmission.s_start
    lengths = [transmission.steps[0].before[message], *(step.after[message] for step in transmission.steps)]
    path.plot(lengths, "o-", color=BLUE)
    for level, name in ((s_start, r"$S_\mathrm{start}$"), (1 - s_start, r"$1 - S_\mathrm{start}$")):
        path.axhline(level, color=VERMILION, linestyle="--", linewidth=1)
        path.text(len(lengths) - 1, level + 0.02, f"{name} = {level:.3f}", ha="right", color=VERMILION)
    path.set(xlabel="Channel uses $i$", ylabel=f"Length $S_i$ of message {message}", ylim=(0, 1.03))
    path.locator_params(axis="x", integer=True)

    for axes, letter, (phase, step) in zip(
        pictures, "abc", transmission.typical_steps().items(), strict=True
    ):
        point = (step.i - 1, step.before[message])
        path.plot(*point, "o", color="black", markerfacecolor="none", markersize=10)
        path.annotate(f"({letter})", point, (-2, 8), textcoords="offset points", ha="right")
        _blank(axes, -0.25, 0.8)
        _messages(axes, 0.55, step.before, message, shift=step.u)
        _regions(axes, 0, transmission.channel, step.x)
        _edges(axes, _HALF, 0.55 + _HALF, transmission.channel)
        state = f"$S_{{{step.i - 1}}}$ = {point[1]:.3f}, shifted by {step.u:.3f}"
        axes.set_title(f"({letter}) {phase} phase: {state}; $X_{{{step.i}}}$ = {step.x} is sent", loc="left")


def _blank(axes: "Axes", bottom: float, top: float) -> None:
    axes.set(xlim=(-0.005, 1.005), ylim=(bottom, top))
    axes.set_axis_off()


def _messages(axes: "Axes", y: float, masses: Floats, sent: int, shift: float = 0) -> None:
    """Draw every message's interval. One that wraps around is drawn in two parts."""
    for message, (left, mass) in enumerate(zip((masses.cumsum() - masses + shift) % 1, masses, strict=True)):
        colour, ink = (BLUE, "white") if message == sent else (_OTHER, "black")
        fits = min(mass, 1 - left)
        for begin, width in ((left, fits), (0, mass - fits)):
            if width > 1e-9:
                _box(axes, y, begin, width, str(message), colour, ink)


def _regions(axes: "Axes", y: float, channel: Channel, sent: int) -> None:
    for x, (right, width) in enumerate(zip(channel.input_pmf.cumsum(), channel.input_pmf, strict=True)):
        _box(axes, y, right - width, width, f"$x$ = {x}", _SENT if x == sent else _REGION, "black")


def _edges(axes: "Axes", bottom: float, top: float, channel: Channel) -> None:
    edges = np.append(0, channel.input_pmf.cumsum())
    axes.vlines(edges, bottom, top, color="black", linestyle=":", linewidth=0.9)


def _box(axes: "Axes", y: float, left: float, width: float, label: str, colour: str, ink: str) -> None:
    axes.barh(y, width, 2 * _HALF, left, color=colour, edgecolor=GREY, linewidth=0.6)
    if width > _NARROWEST_LABELLED:
        axes.text(left + width / 2, y, label, ha="center", va="center_baseline", color=ink, fontsize=10)
