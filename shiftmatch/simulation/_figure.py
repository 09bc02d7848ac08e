"""The figure of a whole study. The x axis is the first option that varies, and the others become series."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from common.channel import Channel
from common.scheme.code import SCHEMES
from shiftmatch._plotting import GREY, add_key, as_text, figure, finish
from shiftmatch._progress import stage
from shiftmatch.analysis import below_half
from shiftmatch.analysis._limits import longest_block
from shiftmatch.analysis._plot_fixed import COMPUTED
from shiftmatch.simulation._plot import (
    BOUNDS,
    Series,
    log_abscissa,
    next_colour,
    plot_epsilons,
    plot_error_rates,
    plot_rates,
)
from shiftmatch.simulation._result import Result
from shiftmatch.simulation._study import Point

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Done = tuple[Point, Result]


def _size(point: Point) -> str:
    return f"$n$ = {n:,}" if (n := point.experiment.uses) else f"$k$ = {point.experiment.bits:,}"


def _setting(point: Point) -> str:
    if point.experiment.uses is None:
        return rf"$\epsilon$ = {point.experiment.epsilon:g}"
    return f"$R$ = {point.rate}" if point.rate else f"$k$ = {point.experiment.bits:,}"


_WORDS: dict[str, Callable[[Point], str]] = {
    "size": _size,
    "setting": _setting,
    "channel": lambda point: point.spec,
}


def draw_study(
    path: Path, done: Sequence[Done], assumed: str | None, progress: Callable[[float], object]
) -> None:
    view = _View(done)
    first = done[0][0].experiment
    errors_too = any(point.experiment.rare for point, _ in done) or (
        first.uses is None and "setting" in view.varying and any(result.errors for _, result in done)
    )
    guides = first.uses is not None and view.varying in ([], ["size"])  # their legend would hide the curve
    crowded = guides or len(view.varying) > 1 or view.varying == ["channel"]
    with figure(path, size=(11 if errors_too else 6.4, 5 if crowded else 4.2)) as canvas:
        axes, *second = canvas.subplots(1, 1 + errors_too, squeeze=False)[0]
        (view.fixed if first.uses else view.variable)(axes, progress)
        for other in second:
            view.errors(other)
        for each in canvas.axes if crowded else []:
            finish(each, below=True)
        title = [
            _words(name, done[0][0]) for name in ("channel", "setting", "size") if name not in view.varying
        ]
        if assumed is not None:
            title.append(f"taken for {as_text(assumed)}")
        if len({result.trials for _, result in done}) == 1:
            title.append(f"{done[0][1].trials:,} trials a point")
        canvas.suptitle(",  ".join(title), fontsize=11)


def _words(name: str, point: Point) -> str:
    return as_text(point.spec) if name == "channel" else _WORDS[name](point)


def _theory(point: Point) -> Channel | None:
    """Return the channel to draw curves for, or None under ``--assume``, where the curves do not apply."""
    return point.experiment.channel if point.experiment.assume is None else None


def _places(series: Series) -> range:
    """Return a series' positions along an axis of channels. It has one result for each channel, in order."""
    return range(len(series.results))


class _View:
    """The plots of a study's finished points. Each public method draws on one pair of axes."""

    def __init__(self, done: Sequence[Done]) -> None:
        self._done = done
        self.varying = [
            name for name, words in _WORDS.items() if len({words(point) for point, _ in done}) > 1
        ]
        self._across = (self.varying or ["size"])[0]

    def fixed(self, axes: "Axes", progress: Callable[[float], object]) -> None:
        if self._across != "channel":
            groups = self._groups(self._across)
            for i, (label, point, results) in enumerate(groups):
                share = stage(progress, i / len(groups), (i + 1) / len(groups))
                plot_error_rates(axes, _theory(point), results, label, progress=share)
            return
        for at, point in enumerate(self._channels()):
            channel = _theory(point)
            uses = point.experiment.uses or 0
            if (
                channel
                and uses <= longest_block(channel)
                and (value := below_half(channel, point.experiment.bits, uses))
            ):
                axes.hlines(value, at - 0.25, at + 0.25, color="black")
                add_key(axes, f"{COMPUTED} for {SCHEMES[0]}", "-", color="black")
            progress(at / len(self._channels()))
        self.errors(axes)

    def variable(self, axes: "Axes", _: Callable[[float], object]) -> None:
        if self._across == "size":
            for label, point, results in self._groups("size"):
                plot_rates(axes, _theory(point), results, label)
        elif self._across == "setting":
            self._lengths_by_epsilon(axes)
        else:
            self._rates_by_channel(axes)

    def errors(self, axes: "Axes") -> None:
        if "setting" in self.varying or not self.varying:
            for label, _, results in self._groups("setting"):
                plot_epsilons(axes, results, label)
            return
        for label, _, results in self._groups(self._across):
            for series in Series.each(axes, results, label):
                series.errors([r.bits for r in series.results] if self._across == "size" else _places(series))
        if epsilon := self._done[0][1].epsilon:
            axes.axhline(epsilon, color=GREY, linewidth=0.8, label=r"$\epsilon$")
        axes.set(yscale="log", ylabel="Error probability")
        if self._across == "size":
            axes.set_xlabel("Message bits $k$")
            log_abscissa(axes)
            axes.margins(x=0.06)
        else:
            self._name_channels(axes)
        finish(axes)

    def _lengths_by_epsilon(self, axes: "Axes") -> None:
        for label, point, results in self._groups("setting"):
            colour = next_colour(axes) if label else "black"
            epsilons = [r.epsilon or 0 for r in results]
            for series in Series.each(axes, sorted(results, key=lambda r: r.epsilon or 0), label):
                series.draw([r.epsilon or 0 for r in series.results], *series.mean_lengths(), joined=True)
            if channel := _theory(point):
                smooth = np.geomspace(min(epsilons), max(epsilons), 60)
                bits = np.array([float(results[0].bits)])
                for bound, name, style in BOUNDS:
                    lengths = [bound(channel, bits, epsilon)[0] for epsilon in smooth]
                    axes.plot(smooth, lengths, style, color=colour, linewidth=1.1)
                    add_key(axes, name, style, color=GREY if label else colour, linewidth=1.1)
        axes.set(xscale="log", xlabel=r"Stopping threshold $\epsilon$", ylabel="Mean length (channel uses)")
        finish(axes)

    def _rates_by_channel(self, axes: "Axes") -> None:
        bits = np.array([float(self._done[0][1].bits)])
        for series in Series.each(axes, [result for _, result in self._done], ""):
            mean, error = series.mean_lengths()
            series.draw(_places(series), bits / mean, bits * error / mean**2)
        for at, point in enumerate(self._channels()):
            for bound, name, style in BOUNDS:
                if (channel := _theory(point)) and (
                    length := bound(channel, bits, point.experiment.epsilon)[0]
                ):
                    axes.plot(
                        [at - 0.25, at + 0.25], [bits[0] / length] * 2, style, color="black", linewidth=1.1
                    )
                    add_key(axes, name, style, color="black", linewidth=1.1)
        axes.set_ylabel("Rate (bits per use)")
        self._name_channels(axes)
        finish(axes)

    def _groups(self, across: str) -> list[tuple[str, Point, list[Result]]]:
        """Return a label, a point and the results for each group in which only `across` and scheme vary."""
        others = [name for name in reversed(self.varying) if name != across]
        groups: dict[tuple[str, ...], list[Done]] = defaultdict(list)
        for point, result in self._done:
            groups[tuple(_WORDS[name](point) for name in others)].append((point, result))
        return [
            (", ".join(_words(name, group[0][0]) for name in others), group[0][0], [r for _, r in group])
            for group in groups.values()
        ]

    def _channels(self) -> list[Point]:
        """Return one point for each channel."""
        return list({point.spec: point for point, _ in self._done}.values())

    def _name_channels(self, axes: "Axes") -> None:
        names = [as_text(point.spec) for point in self._channels()]
        slant = {"rotation": 30, "ha": "right"} if len(names) * max(map(len, names)) > 50 else {}
        axes.set_xticks(range(len(names)), names, **slant)  # type: ignore[arg-type]
        axes.set(xlim=(-0.6, len(names) - 0.4), xlabel="Channel")
