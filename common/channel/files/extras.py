"""Rows and columns that are not symbols: totals, scores, an input pmf, a size line, a second matrix."""

import re
from collections import Counter
from itertools import pairwise, takewhile

import numpy as np

from common.channel.checks import ChannelError, Floats, excerpt
from common.channel.files import names
from common.channel.files.cells import EMPTY, Cell, Row

_SIZE = re.compile(r"([0-9]{1,3})(?:(?: ?[x×] ?| )([0-9]{1,3}))?")


def named(labels: list[Cell], other_axis: list[Cell]) -> set[int]:
    """The places of the rows or columns that their labels give away.

    A total may stand anywhere. "Average" is a class if it stands between others, or on both axes.
    """
    classes = {label.text for label in other_axis}
    totals = {i for i, label in enumerate(labels) if names.says(names.TOTAL, label)}
    scores = {
        i for i, label in enumerate(labels) if names.says(names.SCORE, label) and label.text not in classes
    }
    scores -= {i for i, label in enumerate(labels[:-1]) if label.text.lower() == "all"}  # pandas puts it last
    plain = [i for i in range(len(labels)) if i not in totals | scores]
    return totals | {i for i in scores if not plain or not plain[0] < i < plain[-1]}


def summaries(rows: list[Row], header: Row | None) -> list[Row]:
    """The lines that are `named` as totals or scores, and are not a header that starts with such a word."""
    numeric = [row for row in rows if len(row.numbers) >= max(len(row.filled) - 2, 1)]
    numeric = [row for row in numeric if not names.are_symbols(row.numbers)]
    heads = [entry for row in [header, *rows[:8]] if row and row not in numeric for entry in row.cells]
    found = []
    for run in [
        [row for row in numeric if row.has_values],
        *([row] for row in numeric if not row.has_values),
    ]:
        labels = [[EMPTY, *takewhile(lambda entry: not entry.is_number, row.filled)][-1] for row in run]
        found += [run[x] for x in named(labels, heads)]
    return found


def size(rows: list[Row]) -> tuple[list[Row], list[int]]:
    """The opening lines that may give the matrix's size, as ``2 3`` does, and the numbers in them."""
    lines: list[Row] = []
    numbers: list[int] = []
    for row in rows[:4]:
        match = _SIZE.fullmatch(" ".join(entry.text for entry in row.filled))
        if match and len(more := numbers + [int(text) for text in match.groups() if text]) <= 2:
            lines, numbers = [*lines, row], more
        elif lines or row.has_values:
            break
    return lines, numbers


def derived(
    values: Floats, steps: Floats, heads: list[Cell], labels: list[Cell], what: str, expected: bool
) -> int | None:
    """A column that arithmetic shows to be worked out from the others. Rows are passed transposed.

    Totals are ``expected`` if the other axis has them too.
    """
    count, whole = values.shape[1], (values % 1).sum(axis=0) == 0
    expected |= len(values) > 2 and bool((2 * values == values.sum(axis=0)).all(axis=1).any())
    family, sums = _family(heads, labels), values.sum(axis=1)
    for j, column in enumerate(values.T if count > 2 else []):
        name, others = heads[j] if heads else Cell(""), np.arange(count) != j
        if names.says(names.SPECIAL, name):
            continue
        edge, odd = j in (0, count - 1), bool(family) and j not in family
        counted = names.says(names.COUNT, name) and j not in family
        rest, core = sums - column, values[:, family if odd else others]

        is_sum = np.array_equal(column, rest) or np.array_equal(column, core.sum(axis=1))
        if is_sum and column.sum() > 10 and (counted or np.count_nonzero(values) > 2 * len(values)):
            if counted or odd or expected or (j == count - 1 and (column == 100).all()):
                return j
            if edge or (len(values) > 2 and (column % 5).any()):
                place = "the last" if j == count - 1 else "an inner" if j else "the first"
                raise ChannelError(
                    f"{place} {what} seems to hold totals: delete it or call it Total; "
                    "if these are plain counts, write probabilities"
                )

        slack = np.minimum(steps[:, others].sum(axis=1) / 2, 0.05 * rest) + 1e-6
        for unit in (1, 100):  # the others are probabilities, and this is their total or a sample's size
            apart = odd or (edge and ((column == unit).all() or (name.is_word and column.min() > 1)))
            adds_up = column.all() and (np.abs(rest - unit) <= slack).all()
            if adds_up and (counted or (apart and not whole[others].all())):
                return j

        if (odd or (edge and not family)) and not (core % 1).any() and core.max() > 1:
            fractions = name.is_word and not whole[j] and (column.max() <= 1 or (column % 1 > 0).mean() > 0.5)
            if fractions or ((odd or not whole[j]) and _is_score(column, steps[:, j], core)):
                return j
    return None


def check_single(rows: list[Row], labels: list[Cell], heads: list[Cell], comments: dict[int, str]) -> None:
    """Refuse rows that seem to be two matrices."""
    firsts = [row.at(0) for row in rows]
    again = [entry.text for entry in firsts[1:]].index(firsts[0].text) + 1 if firsts[0] in firsts[1:] else 0
    cycles = (
        again > 1 and names.are_symbols(firsts[:again]) and firsts == firsts[:again] * (len(rows) // again)
    )
    twice = (sum(n > 1 for n in Counter(e.text for e in axis if e.text).values()) for axis in (labels, heads))
    if max(twice) > 1 or (
        cycles and not labels and all(sum(e.value or 0 for e in r.cells) > 9 for r in rows)
    ):
        raise ChannelError(f"from {rows[0].where} on the labels repeat, as in two matrices; keep one")

    starts = [0, *(x for x in range(1, len(rows)) if rows[x].line > rows[x - 1].line + 1), len(rows)]
    sizes = [end - start for start, end in pairwise(starts)]
    titled, equal = any(rows[0].line < line < rows[-1].line for line in comments), len(set(sizes)) == 1
    signs = titled + equal + (len(rows) != len(rows[0].cells))
    if len(sizes) > 1 and min(sizes) > 1 and signs > 1 and not (labels and names.are_distinct(labels)):
        raise ChannelError(
            f"a second matrix seems to start at {rows[starts[1]].where}; keep one matrix, "
            "or if this is all one, delete the lines between its rows"
        )


def check_inputs(rows: list[Row], labels: list[Cell], heads: list[Cell], comments: dict[int, str]) -> None:
    """Refuse a row that may describe the inputs, and not be one: its label or its comment sets it apart."""
    family = _family(labels, heads)
    for x, row in enumerate(rows):
        name, is_odd = Cell(comments.get(row.line - 1, "").lstrip("#%/ ")), False
        if len(family) == len(rows) - 1 == len(row.cells) and x not in family:  # an input pmf's length
            name, is_pmf = labels[x], round(sum(entry.value or 0 for entry in row.cells), 1) == 1
            is_odd = (
                is_pmf
                and bool(
                    re.fullmatch(
                        rf"\D{{{8 if labels[family[0]] in heads and heads[0].is_word else 5},}}", name.text
                    )
                )
                and not names.says(names.SPECIAL, name)
            )
        if is_odd or (x == len(rows) - 1 > 1 and not labels and names.says(names.SCORE, name)):
            raise ChannelError(
                f"{row.where}, {excerpt(name.text)}, may be an input, or a mean or an input pmf; "
                "for an input name it like the others, and otherwise delete the line"
            )


def _family(labels: list[Cell], other_axis: list[Cell]) -> list[int]:
    """The labels that plainly belong together: those on both axes, the numbers, or y0, y1, y2."""
    shared, middle = {label.symbol for label in other_axis}, labels[len(labels) // 2 :][:1]
    for belongs in (
        lambda label: label.symbol in shared,
        lambda label: label.is_number,
        lambda label: names.are_alike([label, *middle]),
    ):
        if len(family := [i for i, label in enumerate(labels) if belongs(label)]) > 1:
            return family
    return []


def _is_score(column: Floats, steps: Floats, counts: Floats) -> bool:
    """Whether a column gives each row's hits or misses, as a number, a share or a percentage."""
    if counts.shape[0] > counts.shape[1] or not (sums := counts.sum(axis=1)).all():
        return False
    for part in (counts.diagonal(), sums - counts.diagonal()):
        near = (
            np.abs(unit * part / sums - column) < steps
            for unit in ((1, 100) if (column % 1).any() else (100,))
        )
        if column.sum() > 20 * (not (column % 1).any()) and (
            np.array_equal(part, column) or any(map(np.all, near))
        ):
            return True
    return False
