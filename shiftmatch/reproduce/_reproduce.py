"""The paper's figures and three more, each saved as a PNG, a PDF and a CSV of its data."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from common.channel import Channel
from common.scheme.code import whole_number
from shiftmatch._outputs import CsvRows, check_writable
from shiftmatch._plotting import figure, require_matplotlib
from shiftmatch._progress import stage
from shiftmatch.analysis import Analysis, analyze, length_bounds, psi
from shiftmatch.analysis._plot import curve_rates, draw_exponents
from shiftmatch.reproduce._contours import LENGTHS, RHOS, draw_contours
from shiftmatch.reproduce._epsilon import draw_epsilons, run_epsilons
from shiftmatch.reproduce._evidence import Evidence, compute_evidence, draw_evidence, tables
from shiftmatch.reproduce._experiment import MAX_TRIALS, Runs, draw_experiment, run_experiment
from shiftmatch.reproduce._illustrations import draw_phases, draw_step
from shiftmatch.reproduce._schemes import SPEC, draw_schemes, run_schemes
from shiftmatch.reproduce._transmission import EXAMPLE, Transmission, transmit
from shiftmatch.simulation._result import Result, record
from shiftmatch.simulation._workers import open_workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPERS_TRIALS = 150

_FIGURES = ("step", "phases", "exponents", "contours", "experiment", "fixed_length", "epsilon", "schemes")
_FILES = [
    *(f"{name}.{kind}" for name in _FIGURES for kind in ("png", "pdf", "csv")),
    "tau.csv",
    "slopes.csv",
    "dispersion.csv",
]
_TITLE = "BSC(0.1)"

# The illustrated transmission.
_BITS = 3
_MESSAGE = 2
_SEED = 20
_PICTURED_USE = 7


def reproduce(
    out: str | os.PathLike[str] = "figures",
    *,
    trials: int = PAPERS_TRIALS,
    jobs: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> list[Path]:
    """Redraw the paper's figures, and three that go beyond it. This needs matplotlib.

    Parameters
    ----------
    out : path-like
        The folder to write to. It is created if necessary, and files with the same names are overwritten.
    trials : int
        The trials at each block length of section IV's experiment. The other simulated points get 200 times
        as many, or 10 times for the greedy rule.
    jobs : int, optional
        How many trials run at once: by default, one for each core.
    progress : callable, optional
        Called periodically with the fraction of the work that is done.

    Returns
    -------
    list of pathlib.Path
        The files written.

    Examples
    --------
    A rough draft of every figure, with one trial at each block length::

        files = reproduce("figures", trials=1)
    """
    trials = whole_number("trials", trials, 1, MAX_TRIALS)
    with open_workers(jobs) as workers:
        folder = Path(out)
        prepare(folder)
        transmission = transmit(Channel(EXAMPLE), _BITS, _MESSAGE, _SEED)
        _step(folder, transmission)
        _phases(folder, transmission)

        bsc = Channel.parse("bsc:0.1")
        analysis = analyze(bsc, curve_rates(bsc), progress=stage(progress, 0.02, 0.06))
        _exponents(folder, bsc, analysis)
        _contours(folder, bsc, analysis)
        _fixed_length(folder, bsc, compute_evidence(bsc, stage(progress, 0.1, 0.2)))
        _experiment(folder, bsc, run_experiment(bsc, trials, workers, stage(progress, 0.2, 0.5)))
        _epsilon(folder, run_epsilons(trials, workers, stage(progress, 0.5, 0.75)))
        _schemes(folder, run_schemes(trials, workers, stage(progress, 0.75, 1)))
    return [folder / name for name in _FILES]


def prepare(folder: Path) -> None:
    """Create the folder, and raise ImportError or OSError now if the figures could not be saved later."""
    require_matplotlib()
    folder.mkdir(parents=True, exist_ok=True)
    for name in _FILES:
        check_writable(folder / name)


def _step(folder: Path, transmission: Transmission) -> None:
    step = transmission.steps[_PICTURED_USE - 1]
    use = {"i": step.i, "u": step.u, "x": step.x, "y": step.y}
    masses = enumerate(zip(step.before, step.after, strict=True))
    _save(
        folder / "step.csv", ({**use, "message": m, "before": s, "after": after} for m, (s, after) in masses)
    )
    with _figure(folder / "step", 7, 3.6) as canvas:
        draw_step(canvas, transmission, step)


def _phases(folder: Path, transmission: Transmission) -> None:
    rows = (
        {"i": step.i, "u": step.u, "x": step.x, "y": step.y} | {f"s{m}": s for m, s in enumerate(step.after)}
        for step in transmission.steps
    )
    _save(folder / "phases.csv", rows)
    with _figure(folder / "phases", 6.4, 6.2) as canvas:
        draw_phases(canvas, transmission)


def _exponents(folder: Path, bsc: Channel, analysis: Analysis) -> None:
    _save(folder / "exponents.csv", map(asdict, analysis.exponents))
    with _figure(folder / "exponents", 6, 4) as canvas:
        axes = canvas.subplots()
        draw_exponents(axes, bsc, analysis.exponents)
        axes.set_title(_TITLE)


def _contours(folder: Path, bsc: Channel, analysis: Analysis) -> None:
    values = np.asarray(psi(bsc, LENGTHS[:, None], RHOS))
    rows = ({"s": LENGTHS[i], "rho": RHOS[j], "psi": value} for (i, j), value in np.ndenumerate(values))
    _save(folder / "contours.csv", rows)
    _save(folder / "tau.csv", ({"s": s, "tau": tau} for s, tau in zip(analysis.s, analysis.tau, strict=True)))
    with _figure(folder / "contours", 6, 4) as canvas:
        draw_contours(canvas, values, analysis, _TITLE)


def _experiment(folder: Path, bsc: Channel, runs: Runs) -> None:
    rows = (
        {"trimmed": trim, **record(result, seconds_per_trial=result.ns_per_use * result.mean_uses / 1e9)}
        for trim, results in runs.items()
        for result in results
    )
    _save(folder / "experiment.csv", rows)
    with _figure(folder / "experiment", 6, 6.6) as canvas:
        draw_experiment(canvas, bsc, runs)


def _fixed_length(folder: Path, bsc: Channel, evidence: Evidence) -> None:
    for name, rows in tables(bsc, evidence).items():
        _save(folder / f"{name}.csv", rows)
    with _figure(folder / "fixed_length", 8.4, 6.6) as canvas:
        draw_evidence(canvas, bsc, evidence)


def _epsilon(folder: Path, results: Mapping[str, Sequence[Result]]) -> None:
    rows = ({"channel": spec, **record(result, rare=True)} for spec, own in results.items() for result in own)
    _save(folder / "epsilon.csv", rows)
    with _figure(folder / "epsilon", 8.4, 3.7) as canvas:
        draw_epsilons(canvas, results)


def _schemes(folder: Path, results: Sequence[Result]) -> None:
    channel = Channel.parse(SPEC)
    rows = (
        {
            "channel": SPEC,
            **record(result),
            **length_bounds(channel, result.bits, result.epsilon or 0)._asdict(),
        }
        for result in results
    )
    _save(folder / "schemes.csv", rows)
    with _figure(folder / "schemes", 8.4, 4.4) as canvas:
        draw_schemes(canvas, results)


@contextmanager
def _figure(stem: Path, width: float, height: float) -> Iterator["Figure"]:
    with figure(stem.with_suffix(".png"), stem.with_suffix(".pdf"), size=(width, height)) as canvas:
        yield canvas


def _save(path: Path, records: Iterable[Mapping[str, object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = CsvRows(file)
        for row in records:
            rows.add(row)
