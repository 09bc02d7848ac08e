"""The style and helpers shared by all figures. matplotlib is optional, so it is imported on first use."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from common.text import printable
from shiftmatch._outputs import check_writable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can distinguish.
BLUE, VERMILION, GREEN, PURPLE, ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
GREY = "#555555"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, "#56B4E9", "black")

GUIDE = " (a guide, not a bound)"
"""The suffix for the label of a curve that measured points may lie on either side of."""

FORMATS = (".png", ".pdf", ".svg", ".eps")
_MAX_NAME = 36

_STYLE = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.9",
    "legend.edgecolor": "none",
    "legend.framealpha": 1,
    "legend.fontsize": 10,
    "lines.markersize": 4.5,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "ps.fonttype": 42,
}


def check_plot(path: Path) -> None:
    """Raise ValueError, ImportError or OSError if a figure could not be saved at `path`."""
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"cannot tell a plot's format from {path}: end its name in {', '.join(FORMATS)}")
    require_matplotlib()
    check_writable(path)


def require_matplotlib() -> None:
    try:
        import matplotlib.figure  # noqa: F401
    except ImportError:
        raise ImportError('figures need matplotlib: run pip install ".[plot]" in the checkout') from None


@contextmanager
def figure(*paths: Path, size: tuple[float, float] = (6, 4)) -> Iterator["Figure"]:
    """Yield a blank figure of `size` inches, and save it to each path on leaving the context."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a file's name may be in any script
        canvas = Figure(figsize=size)
        yield canvas
        for path in paths:
            canvas.savefig(path)


def plain_log_ticks(axis: "Axis") -> None:
    """Label a logarithmic axis of a few decades 1, 2, 5, 10, and so on."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if high < 1000 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:,.10g}")
        axis.set_minor_formatter(ticker.NullFormatter())


def set_title(axes: "Axes", spec: str, *details: str) -> None:
    """Set a title that starts with the user's name for a channel."""
    axes.set_title(",  ".join([as_text(spec), *details]))


def as_text(name: str) -> str:
    """Shorten and escape a name given by the user, so that matplotlib shows it literally."""
    name = printable(name)
    name = name if len(name) <= _MAX_NAME else "…" + name[-_MAX_NAME:]
    return " " * name.startswith("_") + name.replace("$", r"\$")  # a legend skips a label that starts with _


def add_key(axes: "Axes", label: str, style: str, color: str = GREY, **looks: Any) -> None:
    """Add a legend entry for a line or marker style, unless the legend already has it."""
    if all(line.get_label() != label for line in axes.lines):
        axes.plot([], [], style, label=label, color=color, **looks)


def finish(axes: "Axes", below: bool = False) -> None:
    """Add the grid, and a legend with the measured series first. With `below`, it goes under the axes."""
    entries = list(zip(*axes.get_legend_handles_labels(), strict=True))
    entries.sort(key=lambda entry: not isinstance(entry[0], tuple))  # points with error bars are tuples
    axes.grid(True)
    if below:
        place = (0.5, -0.32 if axes.get_xticklabels()[0].get_rotation() else -0.17)
        axes.legend(
            *zip(*entries, strict=True), loc="upper center", bbox_to_anchor=place, ncols=2, fontsize=9
        )
    else:
        axes.legend(*zip(*entries, strict=True))
