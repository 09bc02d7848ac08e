"""What the numbers stand for: probabilities, percentages or counts, with inputs in rows or in columns."""

from enum import IntEnum
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from common.channel.checks import SUM_TOLERANCE, ChannelError, Floats, check_size
from common.channel.files import cells
from common.channel.files.cells import Row
from common.channel.portable import total

_EXACT = 1e-9
_MOST_ROUNDING = 0.05  # however few digits are printed, a larger miss is more likely a slip
_LARGEST = 1e100  # keeps sums finite
_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


class Fit(IntEnum):
    """How strongly the numbers vouch for a reading."""

    COUNTS = 0  # any whole numbers will do
    COLUMNS = 1
    ROWS = 2


class Reading(NamedTuple):
    """A file's channel, and the judgements that it took to read it."""

    matrix: Floats
    fit: Fit
    notes: tuple[str, ...] = ()
    input_pmf: Floats | None = None

    def noting(self, *notes: str) -> Self:
        """The same reading, with these notes first."""
        return self._replace(notes=(*notes, *self.notes))


def interpret(rows: list[Row]) -> Reading:
    """The transition matrix that rows of numbers stand for."""
    values, steps = _arrays(rows)
    if min(values.shape) < 2:
        shape = "{} x {}".format(*values.shape)
        raise ChannelError(f"the matrix at {rows[0].where} is {shape}; a channel needs at least 2 x 2")
    bare = not any(mark in entry.text for row in rows for entry in row.cells for mark in "%/")
    reading = _as_probabilities(values, steps) or (_as_percentages(values, steps) if bare else None)
    if reading:
        if reading.fit == Fit.COLUMNS and np.isin(values, (0, 1)).all() and values.any(axis=1).all():
            raise ChannelError("the rows may be counts, or the columns inputs; write rows that sum to 1")
        return reading
    if reading := _without_totals(values, steps):
        return reading
    if bare and (grouped := _with_thousands(rows, values)) is not None:
        return _as_counts(rows, grouped).noting("took the marks in numbers to separate thousands")
    if bare and _are_whole(values):
        return _as_counts(rows, values)
    raise _wrong_sum(rows, values, steps, bare)


def with_input_pmf(reading: Reading, row: Row) -> Reading:
    """Add an input pmf, which may be rounded as a row may."""
    values, steps = _arrays([row])
    if _misses(values, steps).any():
        raise ChannelError(f"{row.where} sums to {values.sum():.9g}, not 1")
    if abs(values.sum() - 1) > _EXACT:
        reading, values = reading.noting("rescaled input_pmf, which misses 1 by rounding"), _scaled(values)
    return reading._replace(input_pmf=values[0])


def _arrays(rows: list[Row]) -> tuple[Floats, Floats]:
    """Every cell's value, and the worth of its last digit."""
    check_size(len(rows), max((len(row.cells) for row in rows), default=0))
    values = [row.values() for row in rows]
    for row, numbers in zip(rows, values, strict=True):
        if len(numbers) != len(values[0]):
            has = f"{_spell(len(numbers))} value{'s' * (len(numbers) != 1)}"
            raise ChannelError(f"{row.where} has {has}, {rows[0].where} has {_spell(len(values[0]))}")
        if max(numbers, default=0) > _LARGEST:
            raise ChannelError(f"{row.where} holds {max(numbers):g}, which is too large")
    return np.array(values), np.array([[entry.step for entry in row.cells] for row in rows])


def _as_probabilities(values: Floats, steps: Floats) -> Reading | None:
    """Exact sums count before rounded ones, and rows before columns."""
    for rounded, fit in product((False, True), (Fit.ROWS, Fit.COLUMNS)):
        matrix, digits = (values, steps) if fit == Fit.ROWS else (values.T, steps.T)
        notes = (
            () if fit == Fit.ROWS else ("took the columns as inputs, since they add up and the rows do not",)
        )
        worst = np.abs(matrix.sum(axis=1) - 1).max()
        if worst <= _EXACT:
            return Reading(matrix, fit, notes)
        if rounded and not _misses(matrix, digits).any():
            rescaled = f"rescaled {fit.name.lower()} that miss 1 by rounding (at most {worst:.2g})"
            return Reading(_scaled(matrix), fit, (*notes, rescaled))
    return None


def _as_percentages(values: Floats, steps: Floats) -> Reading | None:
    """Whole numbers must add up exactly: if they miss, they are counts."""
    reading = _as_probabilities(values / 100, steps / 100 * (not _are_whole(values)))
    return reading and reading.noting("read the numbers as percentages, and divided them by 100")


def _misses(matrix: Floats, steps: Floats) -> NDArray[np.bool_]:
    """Which rows are further from 1 than the rounding of their digits explains.

    Most programs drop trailing zeros, so 0.7 beside 0.125 is taken as 0.700, and never as a rounded 0.66.
    The exception is an even share, such as 0.3, 0.3, 0.3.
    """
    coarse = steps > 0.05
    finest = np.where(steps > 0, steps, 1).min(axis=1, keepdims=True).clip(max=0.01)
    slack = np.where(coarse, finest * (matrix > 0), steps).sum(axis=1) / 2
    near = np.abs(matrix.sum(axis=1) - 1) <= slack.clip(max=_MOST_ROUNDING) + SUM_TOLERANCE
    even = (coarse & (matrix > 0) & (matrix == round(1 / matrix.shape[1], 1))).all(axis=1)
    misses: NDArray[np.bool_] = ~(near | even)
    return misses


def _without_totals(values: Floats, steps: Floats) -> Reading | None:
    """The other columns, if the last is their sum: 100 throughout, or 1 beside probabilities."""
    for unit in (100,) if _are_whole(values) else (1, 100):
        if values.shape[1] > 2 and (values[:, -1] == unit).all():
            reading = _as_probabilities(values[:, :-1] / unit, steps[:, :-1] / unit)
            return reading and reading.noting("left out the last column, which holds each row's total")
    return None


def _with_thousands(rows: list[Row], values: Floats) -> Floats | None:
    """The counts, if some are written like 1,400 or 1.400 and no number has any other kind of mark."""
    texts = [[entry.text for entry in row.cells] for row in rows]
    counts = [[float(text) if text.isdecimal() else cells.thousands(text) for text in row] for row in texts]
    if any(None in row for row in counts) or np.array_equal(grouped := np.array(counts, dtype=float), values):
        return None
    percentages = np.isclose(values.sum(axis=1), 100, rtol=1e-4) & (grouped != values).any(axis=1)
    return None if percentages.any() else grouped


def _as_counts(rows: list[Row], counts: Floats) -> Reading:
    for row, seen in zip(rows, total(counts), strict=True):
        if not seen:
            raise ChannelError(f"{row.where} sums to 0; every input needs at least one count")
    if doubt := _other_meaning(counts):
        raise ChannelError(
            f"from {rows[0].where} on, {doubt}; if these are plain counts, write probabilities"
        )
    return Reading(
        _scaled(counts), Fit.COUNTS, ("read whole numbers as counts, and divided each row by its sum",)
    )


def _other_meaning(counts: Floats) -> str | None:
    """Any whole numbers make a channel, so look out for patterns that counts would not form by chance."""
    inputs, outputs = counts.shape
    by_row, by_column = counts.sum(axis=1), counts.sum(axis=0)
    units = counts[:, ::2]
    if outputs > 3 and outputs % 2 == 0 and units.max() <= 1 and not units.any(axis=0).all():
        return "commas seem both to separate values and to mark decimals: use decimal points"
    pairs = sorted(map(tuple, counts[:, :2]))
    if outputs == 3 and inputs > 3 and pairs == sorted(product({*counts[:, 0]}, {*counts[:, 1]})):
        return "the lines seem to list input, output and count: give each input one line"
    if outputs > 2 and (by_row == 2 * counts[:, -1]).all() and np.count_nonzero(counts) > 2 * inputs:
        return "the last column seems to hold totals: delete it"
    if inputs > 2 and (by_column == 2 * counts[-1]).all() and by_row[-1] > 10:
        return "the last row seems to hold totals: delete it"
    if np.ptp(by_column) == 0 and np.ptp(by_row) > 0 and by_column[0] >= 100:
        return "the columns have equal totals, and so seem to be the inputs: give each input a row"
    return None


def _wrong_sum(rows: list[Row], values: Floats, steps: Floats, bare: bool) -> ChannelError:
    unit = 100 if bare and (np.abs(values.sum(axis=1) - 100) < 10).any() else 1
    across, down = _misses(values / unit, steps / unit), _misses(values.T / unit, steps.T / unit)
    x, y = across.argmax(), down.argmax()
    message = f"{rows[x].where} sums to {values[x].sum():.9g}, not {unit}"
    if abs(values.sum() - 1) <= SUM_TOLERANCE:
        message += "; if this is a joint distribution, divide each row by its sum"
    elif down.mean() < across.mean():
        message += f"; if the columns are the inputs, column {y + 1} sums to {values[:, y].sum():.9g}"
    return ChannelError(message)


def _are_whole(values: Floats) -> bool:
    return not (values % 1).any()


def _scaled(matrix: Floats) -> Floats:
    scaled: Floats = matrix / total(matrix)[:, None]
    return scaled


def _spell(count: int) -> str:
    return _WORDS[count] if count < len(_WORDS) else str(count)
