"""Interpretation of numbers as probabilities, percentages or counts, with inputs in rows or columns."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from common.channel.checks import MAX_SYMBOLS, SUM_TOLERANCE, ChannelError, Floats, check_size, excerpt
from common.channel.counts import shares, zeros_notice
from common.channel.files import cells, extras
from common.channel.files.cells import Inputs, Row, Table
from common.channel.files.reading import Fit, Reading
from common.channel.portable import total

ADD_ONE = "add 1 to every count, or use Channel.from_observations with smoothing"
TRANSPOSED = "took the columns as inputs"
_EXACT = 1e-9
_MOST_ROUNDING = 0.05  # however few digits are printed, a larger error is more likely a typing error
_LARGEST = 1e100  # keeps sums finite
_SPELT = dict(enumerate(["no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]))


def interpret(table: Table, trimmed: bool = False) -> Reading:
    """Return the matrix that a table represents. ``trimmed`` means that a column was already left out."""
    rows, labels, heads, _ = table
    values, steps = _arrays(rows)
    if min(values.shape) < 2:
        shape = "{} x {}".format(*values.shape)
        raise ChannelError(f"the matrix at {rows[0].where} is {shape}; a channel needs at least 2 x 2")
    bare = not any(mark in entry.text for row in rows for entry in row.cells for mark in "%/")
    if reading := _as_probabilities(table, values, steps, bare):
        return reading
    if bare and (grouped := _with_thousands(rows)):
        return interpret(table._replace(rows=grouped)).noting("took marks in numbers to separate thousands")

    if (y := extras.derived(values, steps, heads, labels, "column", False)) is not None:
        narrower = [row._replace(cells=row.cells[:y] + row.cells[y + 1 :]) for row in rows]
        reading = interpret(table._replace(rows=narrower, heads=heads[:y] + heads[y + 1 :]), trimmed=True)
        name = f"the column {excerpt(heads[y].text)}" if heads else f"column {y + 1} of the numbers"
        return reading.noting(f"left out {name}, which holds totals or scores")
    if (x := extras.derived(values.T, steps.T, labels, heads, "row", trimmed)) is not None:
        shorter = table._replace(rows=rows[:x] + rows[x + 1 :], labels=labels[:x] + labels[x + 1 :])
        return interpret(shorter).noting(f"left out {rows[x].where}, which holds totals or scores")
    if bare and not (values % 1).any():
        return _as_counts(table, values)
    raise _wrong_sum(rows, values, steps, bare)


def with_input_pmf(reading: Reading, row: Row) -> Reading:
    """Add an input pmf, which may be rounded as a row may."""
    values, steps = _arrays([row])
    if _misses(values, steps, cut=True).any():
        raise ChannelError(f"{row.where} sums to {values.sum():.9g}, not 1")
    if abs(total(values[0]) - 1) > _EXACT:
        note = "rescaled input_pmf, which misses 1 by rounding"
        return reading.noting(note)._replace(input_pmf=shares(values)[0])
    return reading._replace(input_pmf=values[0])


def _arrays(rows: list[Row]) -> tuple[Floats, Floats]:
    """Return every cell's value, and the place value of its last digit."""
    width = max((len(row.cells) for row in rows), default=0)
    if not rows or not width or max(len(rows), width) > MAX_SYMBOLS + 4:  # with room for totals and scores
        check_size(len(rows), width)
    values = [row.values() for row in rows]
    for row, numbers in zip(rows, values, strict=True):
        if len(numbers) != len(values[0]):
            has, due = (_SPELT.get(len(line), len(line)) for line in (numbers, values[0]))
            noun = "value" if len(numbers) == 1 else "values"
            raise ChannelError(f"{row.where} has {has} {noun}, {rows[0].where} has {due}")
        if max(numbers, default=0) > _LARGEST:
            raise ChannelError(f"{row.where} holds {max(numbers):g}, which is too large")
    return np.array(values), np.array([[entry.step for entry in row.cells] for row in rows])


def _reading(table: Table, matrix: Floats, fit: Fit, by_columns: bool, *notes: str) -> Reading:
    axes = (tuple(e.text.removesuffix(":") or e.text for e in axis) for axis in (table.labels, table.heads))
    down, across = (tuple(text or " " for text in texts) if texts.count("") < 2 else () for texts in axes)
    first, last = (row.where.rpartition(" on ")[2] for row in (table.rows[0], table.rows[-1]))
    source = first if first == last else f"{first} to {last}"
    if by_columns:
        return Reading(matrix, fit, source, (across, down), (TRANSPOSED, *notes))
    return Reading(matrix, fit, source, (down, across), notes)


def _as_probabilities(table: Table, values: Floats, steps: Floats, bare: bool) -> Reading | None:
    """Try probabilities. Prefer exact sums, then rounded ones, then truncated ones, and rows to columns."""
    whole = not (values % 1).any()
    said = table.inputs
    for unit, loss in product((1, 100) if bare else (1,), ("", "rounding", "cut digits")):
        if whole and unit == 100 and loss:  # whole numbers that miss 100 are counts
            return None
        across = _adding_up(values / unit, steps / unit, loss)
        down = _adding_up(values.T / unit, steps.T / unit, loss or "rounding" * (said is Inputs.COLUMNS))
        if found := (down or across) if said is Inputs.COLUMNS else (across or down):
            break
    else:
        return None

    by_columns = found is down
    if whole and said is (Inputs.ROWS if by_columns else Inputs.COLUMNS):
        return None
    if not by_columns and said is Inputs.COLUMNS and table.labels and table.heads:
        raise _which_way(table, "the labels make the columns the inputs, but it is the rows that add up")
    if across and down and said is Inputs.UNCLEAR and not np.array_equal(values, values.T):
        raise _which_way(table, "the rows may be inputs or outputs")
    if by_columns and whole and unit == 1 and values.any(axis=1).all() and said is Inputs.UNSAID:
        raise _which_way(table, "the rows may be counts, or the columns inputs")
    matrix, miss = found
    notes = ["read the numbers as percentages"] * (unit == 100)
    if miss:
        lines = "columns" if by_columns else "rows"
        notes.append(f"rescaled {lines} that miss 1 by {loss or 'rounding'} (at most {miss:.2g})")
    if whole and unit == 100:
        notes += zeros_notice(values, ADD_ONE)
    return _reading(table, matrix, Fit.COLUMNS if by_columns else Fit.ROWS, by_columns, *notes)


def _adding_up(matrix: Floats, steps: Floats, loss: str) -> tuple[Floats, float] | None:
    """Return the rows and the largest error of their sums, if this loss of digits explains that error."""
    miss = float(np.abs(total(matrix) - 1).max())
    if miss <= _EXACT:
        return matrix, 0
    return (shares(matrix), miss) if loss and not _misses(matrix, steps, loss != "rounding").any() else None


def _misses(matrix: Floats, steps: Floats, cut: bool = False) -> NDArray[np.bool_]:
    """Return which rows' sums are further from 1 than rounding explains or, with ``cut``, truncation.

    Most programs drop trailing zeros, so 0.7 beside 0.125 is taken as 0.700, and never as a rounded 0.66.
    The exception is an even share, such as 0.3, 0.3, 0.3.
    """
    coarse = steps > 0.05
    excess = total(matrix) - 1
    finest = np.where(steps > 0, steps, 1).min(axis=1, keepdims=True).clip(max=0.01)
    slack = total(np.where(coarse, finest * (matrix > 0), steps))
    near = np.abs(excess) <= (slack / 2).clip(max=_MOST_ROUNDING) + SUM_TOLERANCE
    if cut:  # truncation only lowers a sum, by less than one last digit for each entry
        most = slack.clip(max=_MOST_ROUNDING - 2 * min(np.median(excess), 0))
        near |= (excess < 0) & (-excess < most - SUM_TOLERANCE * slack)
    even = (coarse & (matrix > 0) & (matrix == round(1 / matrix.shape[1], 1))).all(axis=1)
    misses: NDArray[np.bool_] = ~(near | even)
    return misses


def _with_thousands(rows: list[Row]) -> list[Row]:
    """Return the rows as counts, if some have thousands separators and all others are plain integers."""
    plain = []
    for row in rows:
        counts = [e.value if e.text.isdecimal() else cells.thousands(e.text) for e in row.cells]
        percentages = counts != row.values() and abs(cells.summed(row.cells) - 100) < 0.01
        if None in counts or percentages:
            return []
        plain.append(row._replace(cells=[cells.cell(f"{count:.0f}") for count in counts]))
    return plain if any(old.values() != new.values() for old, new in zip(rows, plain, strict=True)) else []


def _as_counts(table: Table, counts: Floats) -> Reading:
    """Read the numbers as counts. Any integers pass, so refuse patterns that suggest another reading."""
    said = table.inputs
    by_row, by_column = counts.sum(axis=1), counts.sum(axis=0)
    even_rows, even_columns = np.ptp(by_row) == 0, np.ptp(by_column) == 0 and by_column[0] >= 100
    units = counts[:, ::2]
    if counts.shape[1] > 3 and counts.shape[1] % 2 == 0 and units.max() <= 1 and not units.any(axis=0).all():
        if "line" not in (where := table.rows[0].where) or counts.max() == 1 < by_row.max():  # no decimals
            raise ChannelError(f"{where} may start a short log; write it in columns, under sent,received")
        ambiguity = "commas seem both to separate values and to mark decimals"
        raise ChannelError(f"from {where} on, {ambiguity}: use decimal points")
    if said is Inputs.UNCLEAR and even_rows == even_columns and not np.array_equal(counts, counts.T):
        raise _which_way(table, "the rows may be inputs or outputs")
    if said is Inputs.UNSAID and even_columns > even_rows:
        raise _which_way(table, "the columns have equal totals, and so may be the inputs")
    by_columns = said is Inputs.COLUMNS or (said is Inputs.UNCLEAR and bool(even_columns > even_rows))
    counts = counts.T if by_columns else counts
    for x in np.flatnonzero(~counts.any(axis=1)):
        where = f"column {x + 1}" if by_columns else table.rows[x].where
        raise ChannelError(f"{where} sums to 0; every input needs at least one count")
    by_design = len(counts) > 2 or (counts[0].sum() % 10 == 0 and counts[0].sum() > 10)  # or else by chance
    fit = Fit.EVEN_COUNTS if (even_columns if by_columns else even_rows) and by_design else Fit.COUNTS
    note = "read whole numbers as counts, and divided each input's by their sum"
    return _reading(table, shares(counts), fit, by_columns, note, *zeros_notice(counts, ADD_ONE))


def _which_way(table: Table, ambiguity: str) -> ChannelError:
    cure = "write rows of probabilities, one for each input, or a table with"
    corner = r"sent\received in its corner (received\sent if the columns are the inputs)"
    return ChannelError(f"from {table.rows[0].where} on, {ambiguity}; {cure} {corner}")


def _wrong_sum(rows: list[Row], values: Floats, steps: Floats, bare: bool) -> ChannelError:
    unit = 100 if bare and (np.abs(values.sum(axis=1) - 100) < 10).any() else 1
    across, down = _misses(values / unit, steps / unit, True), _misses(values.T / unit, steps.T / unit, True)
    x, y = across.argmax(), down.argmax()
    if unit == 1 and bare and (fractions := (values % 1).any(axis=1)).mean() <= 0.5 and values.max() > 2:
        return ChannelError(f"{rows[fractions.argmax()].where} holds a fraction, among whole counts")
    message = f"{rows[x].where} sums to {values[x].sum():.9g}, not {unit}"
    if abs(values.sum() - 1) <= SUM_TOLERANCE:
        message += "; if this is a joint distribution, divide each row by its sum"
    elif down.mean() < across.mean():
        message += f"; if the columns are the inputs, column {y + 1} sums to {values[:, y].sum():.9g}"
    return ChannelError(message)
