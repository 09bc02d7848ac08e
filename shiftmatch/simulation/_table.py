"""A study's results as rows of a table, which can be printed one at a time."""

from common.text import printable
from shiftmatch.simulation._result import Result
from shiftmatch.simulation._study import Point, Study

Cell = tuple[str, int, str]
"""A cell has its column's title, its width (negative for flush left) and its text."""


class Table:
    """The table has a column for whatever the study varies."""

    def __init__(self, study: Study, trials: int, stops_early: bool) -> None:
        self._study, self._stops_early = study, stops_early
        self._count_width = max(len(str(trials)), 6)

    def header(self, point: Point, result: Result) -> str:
        return "  ".join(_align(title, width) for title, width, _ in self._cells(point, result))

    def row(self, point: Point, result: Result) -> str:
        return "  ".join(_align(text, width) for _, width, text in self._cells(point, result))

    def _cells(self, point: Point, result: Result) -> list[Cell]:
        study, count = self._study, self._count_width
        names = max(len(printable(spec)) for spec in ["channel", *study.channels])
        erases = study.threshold is not None or study.assume is not None
        variable, rare = not study.lengths, result.rare_error_rate
        cells = [
            (len(study.channels) > 1, "channel", -names, printable(point.spec)),
            (len(study.rates) > 1, "rate", 7, str(point.rate)),
            (len(study.epsilons) > 1, "epsilon", 7, f"{point.experiment.epsilon:g}"),
            (True, "scheme", -18, result.scheme),
            (True, "bits", 7, str(result.bits)),
            (True, "uses", 9, str(result.block_length or f"{result.mean_uses:.1f}")),
            (True, "R/C", 6, f"{result.efficiency:.4f}"),
            (self._stops_early, "trials", count, str(result.trials)),
            (True, "errors", count, str(result.errors)),
            (erases, "erased", count, str(result.erasures)),
            (erases, "undetected", max(count, 10), str(result.undetected)),
            (True, "error rate", 10, f"{result.error_rate:.3g}"),
            (True, "95% interval", 20, _interval(result.error_rate_low, result.error_rate_high)),
            (True, "ns/use", 6, f"{result.ns_per_use:.0f}"),
            (variable, "uses std", 8, f"{result.uses_std:.1f}"),
            (variable, "uses p99", 8, str(result.uses_p99)),
            (study.rare, "rare rate", 9, "-" if rare is None else f"{rare:.3g}"),
            (
                study.rare,
                "95% interval",
                20,
                _interval(result.rare_error_rate_low, result.rare_error_rate_high),
            ),
        ]
        return [(title, width, text) for shown, title, width, text in cells if shown]


def _interval(low: float | None, high: float | None) -> str:
    return "-" if low is None else f"{low:.3g} to {high:.3g}"


def _align(text: str, width: int) -> str:
    return text.ljust(-width) if width < 0 else text.rjust(width)
