"""Rows and columns that are not symbols: totals, scores, an input pmf, a size line, a second matrix."""

import re
from collections import Counter
from itertools import pairwise, takewhile

import numpy as np

from common.channel.checks import ChannelError, Floats, excerpt
from common.channel.files import names
from common.channel.files.cells import EMPTY, Cell, Row, Table, has_fractions, is_pmf, summed

_SIZE = re.compile(r"([0-9]{1,3})(?:(?: ?[x×] ?| )([0-9]{1,3}))?")


def named(labels: list[Cell], lines: list[list[Cell]], other_axis: list[Cell]) -> set[int]:
    """Return the indices of the rows or columns whose labels mark them as totals or scores."""
    classes = {label.text for label in other_axis}  # a word such as "average" is a symbol if on both axes
    totals = {i for i, label in enumerate(labels) if names.says(names.TOTAL, label)}
    scores = {i for i, e in enumerate(labels) if names.says(names.SCORE, e) and e.text not in classes}
    scores -= {i for i, label in enumerate(labels[:-1]) if label.text.lower() == "all"}  # pandas puts it last
    plain = [i for i in range(len(labels)) if i not in totals | scores]
    parts = [lines[i] for i in plain if not names.says(names.SCORE, labels[i])]
    totals = {i for i in totals if not labels[i].text.isalpha() or not _is_class(lines[i], parts)}
    # A total may be anywhere, but a score's name between symbols is itself a symbol.
    return totals | {i for i in scores if not plain or not plain[0] < i < plain[-1]}


def _is_class(line: list[Cell], others: list[list[Cell]]) -> bool:
    """Return whether the numbers of a line called "total" show that it is an ordinary symbol.

    A real total may be mistyped or count more than is shown, but it is seldom less than its parts.
    Beside probabilities it may also be their mean, or the size of a sample.
    """
    places = [i for i, entry in enumerate(line) if entry.is_number]
    own = [line[i] for i in places]
    parts = [[other[i] for other in others if i < len(other) and other[i].is_number] for i in places]
    if not all(parts) or len(set(own)) < 2 or has_fractions(own) > any(map(has_fractions, parts)):
        return False
    values = [(entry.amount, [e.amount for e in part]) for entry, part in zip(own, parts, strict=True)]
    is_mean = is_pmf(own) and all(min(part) <= value <= max(part) for value, part in values)
    is_sum = all(value == sum(part[1:]) for value, part in values)  # beside numbers as labels
    if is_mean or is_sum or all(map(is_pmf, parts)):
        return False
    short = sum(value < max(part) for value, part in values)
    return short > 1 or (short == 1 and len(others) == 1)


def summaries(rows: list[Row], header: Row | None) -> list[Row]:
    """Return the lines `named` as totals or scores, but not a header that starts with such a word."""
    numeric = [row for row in rows if len(row.numbers) >= max(len(row.filled) - 2, 1)]
    numeric = [row for row in numeric if not names.are_symbols(row.numbers)]
    heads = [entry for row in [header, *rows[:8]] if row and row not in numeric for entry in row.cells]
    found = []
    for run in [row for row in numeric if row.has_values], *([row] for row in numeric if not row.has_values):
        labels = [[EMPTY, *takewhile(lambda entry: not entry.is_number, row.filled)][-1] for row in run]
        found += [run[x] for x in named(labels, [row.cells for row in run], heads)]
    return found


def size(rows: list[Row]) -> tuple[list[Row], list[int]]:
    """Return the opening lines that may give the matrix's size, as ``2 3`` does, and the numbers in them."""
    lines, numbers = list[Row](), list[int]()
    for row in rows[:4]:
        match = _SIZE.fullmatch(" ".join(entry.text for entry in row.filled))
        if match and len(more := numbers + [int(text) for text in match.groups() if text]) <= 2:
            lines, numbers = [*lines, row], more
        elif lines or row.has_values:
            break
    return lines, numbers * 2 if len(numbers) == 1 else numbers  # one number is the size of a square


def derived(
    values: Floats, steps: Floats, heads: list[Cell], labels: list[Cell], what: str, expected: bool
) -> int | None:
    """Find a column whose values are computed from the others. To check rows, pass them transposed.

    Totals are ``expected`` if the other axis has them too.
    """
    count = values.shape[1]
    whole = (values % 1).sum(axis=0) == 0
    expected |= len(values) > 2 and bool((2 * values == values.sum(axis=0)).all(axis=1).any())
    family = _family(heads, labels)
    for j, column in enumerate(values.T if count > 2 else []):
        if names.says(names.SPECIAL, name := heads[j] if heads else EMPTY):
            continue
        others = np.arange(count) != j
        edge = j in (0, count - 1)
        odd = bool(family) and j not in family and not name.is_number
        counted = names.says(names.COUNT, name) and j not in family
        rest, core = values.sum(axis=1) - column, values[:, family if odd else others]

        # The column may be the sum of the counts, but few or small numbers can add up by chance.
        is_sum = np.array_equal(column, rest) or np.array_equal(column, core.sum(axis=1))
        if is_sum and column.sum() > 10 and (counted or np.count_nonzero(values) > 2 * len(values)):
            if counted or odd or expected or (j == count - 1 and (column == 100).all()):
                return j
            if edge or (len(values) > 2 and (column % 5).any()):
                place = "the last" if j == count - 1 else "an inner" if j else "the first"
                cure = "delete it or call it Total; if these are plain counts, write probabilities"
                raise ChannelError(f"{place} {what} seems to hold totals: {cure}")

        # The others are probabilities, and this is their total or a sample's size.
        slack = np.minimum(steps[:, others].sum(axis=1) / 2, 0.05 * rest) + 1e-6
        for unit in (1, 100):
            apart = odd or (edge and ((column == unit).all() or (name.is_word and column.min() > 1)))
            adds_up = column.all() and (np.abs(rest - unit) <= slack).all()
            if adds_up and (counted or (apart and not whole[others].all())):
                return j

        # The others are counts, and this is a score.
        if (odd or (edge and not family)) and not (core % 1).any() and core.max() > 1:
            fractions = name.is_word and not whole[j] and (column.max() <= 1 or (column % 1 > 0).mean() > 0.5)
            if fractions or ((odd or not whole[j]) and _is_score(column, steps[:, j], core)):
                return j
    return None


def check_single(table: Table, comments: dict[int, str]) -> None:
    """Refuse rows that seem to be two matrices, because their labels restart or a gap divides them."""
    rows, labels, heads, _ = table
    firsts = [row.at(0) for row in rows]
    cycle = list(dict.fromkeys(firsts))
    cycles = names.are_symbols(cycle) and firsts == cycle * max(len(rows) // len(cycle), 2)
    twice = (sum(n > 1 for n in Counter(e.text for e in axis if e.text).values()) for axis in (labels, heads))
    if max(twice) > 1 or (cycles and not labels and all(summed(row.cells) > 9 for row in rows)):
        raise ChannelError(f"from {rows[0].where} on the labels repeat, as in two matrices; keep one")

    starts = [0, *(x for x in range(1, len(rows)) if rows[x].line > rows[x - 1].line + 1), len(rows)]
    sizes = [end - start for start, end in pairwise(starts)]
    titled = any(rows[0].line < line < rows[-1].line for line in comments)
    signs = titled + (len(set(sizes)) == 1) + (len(rows) != len(rows[0].cells))
    if len(sizes) > 1 and min(sizes) > 1 and signs > 1 and not (labels and names.are_distinct(labels)):
        cure = "keep one matrix, or if this is all one, delete the lines between its rows"
        raise ChannelError(f"a second matrix seems to start at {rows[starts[1]].where}; {cure}")


def check_inputs(table: Table, comments: dict[int, str]) -> None:
    """Refuse a row whose label or comment suggests that it is a mean or an input pmf, and not an input."""
    rows, labels, heads, _ = table
    ambiguous = []
    if not labels and len(rows) > 2:
        comment = Cell(comments.get(rows[-1].line - 1, "").lstrip("#%/ "))
        ambiguous = [(rows[-1], comment)] if names.says(names.SCORE, comment) else []
    elif (family := _family(labels, heads)) and len(family) == len(rows) - 1 == len(rows[0].cells):
        row, name = next((rows[x], labels[x]) for x in range(len(rows)) if x not in family)
        shortest = 8 if labels[family[0]].is_word and labels[family[0]] in heads else 5  # unlike a class
        is_long = re.fullmatch(rf"\D{{{shortest},}}", name.text) and not names.says(names.SPECIAL, name)
        ambiguous = [(row, name)] if is_long and round(summed(row.cells), 1) == 1 else []
    for row, name in ambiguous:
        cure = "for an input name it like the others, and otherwise delete the line"
        raise ChannelError(f"{row.where}, {excerpt(name.text)}, may be an input, a mean or a pmf; {cure}")


def _family(labels: list[Cell], other_axis: list[Cell]) -> list[int]:
    """Return the indices of labels that belong together: those on both axes, numbers, or y0, y1, y2."""
    shared = {label.symbol for label in other_axis}
    for belongs in (
        lambda label: label.symbol in shared,
        lambda label: label.is_number,
        lambda label: names.are_alike([label, labels[len(labels) // 2]]),
    ):
        if len(family := [i for i, label in enumerate(labels) if belongs(label)]) > 1:
            return family
    return []


def _is_score(column: Floats, steps: Floats, counts: Floats) -> bool:
    """Return whether a column gives each row's hits or misses, as a count, a fraction or a percentage."""
    if counts.shape[0] > counts.shape[1] or not (sums := counts.sum(axis=1)).all():
        return False
    whole = not (column % 1).any()
    if column.sum() <= 20 * whole:  # small numbers agree by chance
        return False
    for part in counts.diagonal(), sums - counts.diagonal():
        shares = [100 * part / sums] if whole else [100 * part / sums, part / sums]
        if np.array_equal(part, column) or any((np.abs(share - column) < steps).all() for share in shares):
            return True
    return False
