"""A study's results as rows of a table, which can be printed one at a time."""

from common.text import printable
from shiftmatch.simulation._result import Result
from shiftmatch.simulation._study import Point, Study

Cell = tuple[str, int, str]
"""A column's title, its width (negative to align left) and the cell's text."""


class Table:
    """The table of a study, with a column for each option that varies."""

    def __init__(self, study: Study, trials: int, stops_early: bool) -> None:
        self._study = study
        self._stops_early = stops_early
        self._count_width = max(len(str(trials)), 6)

    def header(self, point: Point, result: Result) -> str:
        return "  ".join(_align(title, width) for title, width, _ in self._cells(point, result))

    def row(self, point: Point, result: Result) -> str:
        return "  ".join(_align(text, width) for _, width, text in self._cells(point, result))

    def _cells(self, point: Point, result: Result) -> list[Cell]:
        study = self._study
        count = self._count_width
        schemes = max([18, *(len(printable(rule.__name__)) for rule in study.rules)])
        names = max(len(printable(spec)) for spec in ["channel", *study.channels])
        erases = study.threshold is not None or study.assume is not None or bool(study.rules)
        variable = not study.lengths
        rare = result.rare_error_rate
        cells = [
            (len(study.channels) > 1, "channel", -names, printable(point.spec)),
            (len(study.rates) > 1, "rate", 7, str(point.rate)),
            (len(study.epsilons) > 1, "epsilon", 7, f"{point.experiment.epsilon:g}"),
            (True, "scheme", -schemes, printable(result.scheme)),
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
