"""Which cells are labels, and whether the rows or the columns are the inputs.

Words are easy. Numbers such as a first row ``0,1,2`` may be labels or values, so each question here is
answered with the readings that remain possible: NO, YES or EITHER.
"""

import re

from common.channel.files import names
from common.channel.files.cells import Cell, Row, are_probabilities, has_fractions, summed
from common.channel.files.meaning import Inputs, Table
from common.channel.files.names import INPUT, OUTPUT

Options = tuple[bool, ...]
NO, YES, EITHER = (False,), (True,), (False, True)
_DWARFS = 10  # rows with this many times the counts of a line 0,1,2 show that line not to be one of them


def is_header(row: Row, body: list[Row], spaced: bool) -> bool:
    """Whether a line above the rows of numbers names their columns, as opposed to being a title."""
    words, labels = row.filled, [other.filled[0] for other in body]
    if row.numbers and not (len(words) > 2 and [number.text for number in row.numbers] in (["NA"], ["N/A"])):
        return first_row(row, body) == YES
    spare = min(len(other.filled) for other in body) - len(words)
    if not row.cells[0].text and len(words) > 1 and len(row.cells) == len(body[0].cells):
        return True
    if names.repeat(words, labels) and len(words) >= len(labels) and spare >= -3:
        return True
    if len(words) < 2 or not 0 <= spare <= 1:
        return spaced and spare < 0 and names.is_axis(words[0]) and names.are_alike(words[-2:])
    if names.are_alike(words[-2:]) or names.is_axis(words[0]) or names.says(names.TOTAL, words[-1]):
        return True
    if spaced and not all(word.quoted for word in words):  # a title has as many words by chance
        capitals = {
            word.text[0].isupper() for word in words[len(words[0].text) == 1 :] if word.text[0].isalpha()
        }
        plain = len(capitals) <= 1 and words[-1].text[-1] not in ":=."
        return plain and (labels[0].is_word or all(len(word.text) <= 5 for word in words))
    return not row.cells[0].text or spare == 0 or not any(" " in word.text for word in words)


def first_row(row: Row, body: list[Row]) -> Options:
    """Whether a line with numbers in it is the header of the rows below."""
    place = next(i for i, entry in enumerate(body[-1].cells) if entry.text)
    corner, column, heads = row.at(place), [other.at(place) for other in body], row.cells[place + 1 :]
    numbers, missing = row.numbers, len(body[0].cells) - len(row.cells)
    symbols = names.are_symbols(numbers, ordered=False)
    damaged = any(entry.is_damaged and (entry.is_number or not symbols) for entry in row.filled)  # but 0,1,2+
    if len(row.filled) < 2 or missing > 1 or damaged or not names.are_distinct(row.filled[1:]):
        return NO
    if len(numbers) > 1 and _are_marked(numbers, [entry for other in body for entry in other.cells[1:]]):
        return YES

    rising = len(numbers) > 1 and names.are_rising(numbers) and not is_pmf(numbers)
    labelled = names.are_symbols(column) or all(label.is_word for label in column)
    improbable = not are_probabilities(numbers) and all(are_probabilities(r.numbers[1:]) for r in body)
    if missing and corner.text:  # R and pandas leave out the corner
        fitting = labelled and corner.is_number and (symbols or rising)
        return YES if fitting or names.repeat([corner, *heads], column) else NO
    repeats = names.repeat(heads, column)
    if not corner.text:
        scale = rising and (labelled or names.are_rising(column))
        return YES if repeats or symbols or improbable or scale or len(numbers) < len(row.filled) else NO

    words = [e for i, e in enumerate(row.cells) if e.is_word and all(r.at(i).is_number for r in body[:2])]
    lone = [number.text for number in numbers] in (["0"], ["1"]) and corner.text not in "#%"  # 0,e
    if (repeats and corner.is_word) or (words and (symbols or lone or names.is_axis(corner))):
        return YES
    if words:  # above numbers they make a header, unless it could be a row with a slip or a worded label
        is_row = is_pmf(numbers) or _is_even([numbers, *(other.numbers[1:] for other in body)])
        is_part = corner not in words and are_probabilities(numbers) and has_fractions(numbers)
        spelt = any(re.fullmatch(r"\D{2,}+(?<![ .])\d?\D*", word.text) for word in words)  # not "about 7"
        return (
            YES
            if (rising or improbable or spelt)
            and len(numbers) + len(words[1:]) > 1
            and not is_row
            and not is_part
            else NO
        )

    if corner.is_word:  # above other words, so it may be an input's label
        lettered = _has_partner(corner, column) and corner not in column
        if names.are_alike([corner, *column]) or lettered:
            return NO
        axis = names.is_axis(corner)
        if symbols and (axis or names.are_alike(column) or corner.text in "#%"):
            return YES
        fitting = _is_confusion([other.numbers for other in body]) and not are_probabilities(numbers)
        apart = improbable or (len(body) > 1 and (fitting or (rising and _is_plain_corner(corner))))
        if axis and apart and not is_pmf(numbers) and not _has_partner(corner, column):
            return YES
        if symbols and not names.are_symbols(numbers) and are_probabilities(numbers):  # a,1,0
            return NO
    elif repeats and corner.value == 0 and all(r.at(i).value for i, r in enumerate(body, place + 1)):
        return YES if not is_pmf(numbers) or symbols else NO
    return _bare_first_row(numbers, [other.numbers for other in body]) if len(body) > 1 else NO


def is_under_header(row: Row, above: Row, body: list[Row]) -> bool:
    """Whether the line above already names each column, so that this one is likelier to be data."""
    complete = len(above.cells) == len(row.cells) and len(above.filled) >= max(len(row.filled) - 1, 2)
    numbered = names.are_symbols(row.numbers) or not row.cells[0].text
    return complete and not numbered and names.are_distinct(above.filled) and is_header(above, body, False)


def is_subheader(row: Row, body: list[Row]) -> bool:
    """Whether a line under a header is one too: one may number the columns, and the other name them."""
    return not row.cells[0].text and first_row(row, body) == YES


def _bare_first_row(numbers: list[Cell], others: list[list[Cell]]) -> Options:
    """The same, where only the numbers themselves can show it."""
    fractions, dwarfed = any(map(has_fractions, others)), is_dwarfed(numbers, others)
    if names.are_symbols(numbers):
        return YES if dwarfed else EITHER
    if names.are_symbols(numbers, ordered=False):  # 1,0 is a plain row if others are written so too
        plain = any(all(entry.text in ("0", "1") for entry in other) for other in others)
        return EITHER if (fractions and not plain) or dwarfed else NO
    if fractions:
        plain = not has_fractions(numbers) or names.are_scale(numbers)
        return (
            EITHER
            if names.are_rising(numbers)
            and summed(numbers) > 2
            and plain
            and all(map(are_probabilities, others))
            else NO
        )
    return EITHER if names.are_scale(numbers) and (dwarfed or _is_confusion(others)) else NO


def first_column(table: Table) -> Options:
    """Whether the first column of numbers holds labels."""
    rows, worded, heads = table.rows, table.labels, table.heads
    column, others = [row.at(0) for row in rows], [row.cells[1:] for row in rows]
    rest = [entry for other in others for entry in other]
    if min(map(len, others)) < 2 or any(entry.is_damaged or not entry.text for entry in column):
        return NO
    symbols, rising = names.are_symbols(column), names.are_rising(column)
    whole = all(entry.text.lstrip("-+").isdecimal() for entry in column)
    if _are_marked(column, rest) or (symbols and len({label.text for label in worded}) == 1):  # class 1
        return YES
    if heads and not heads[0].text and (not worded or not any(head.text for head in heads)):
        return YES if any(head.text for head in heads) else NO
    if not (heads and _is_plain_corner(heads[0])):  # a column that is needed for the sums holds values
        pmfs = sum(is_pmf(row.cells) for row in rows)
        if not whole and (2 * pmfs >= len(rows) or is_pmf(column)):
            return NO
        if pmfs == len(rows):
            return EITHER if symbols else NO
    round_ones = (
        rising and not any((e.value or 0) % 50 for e in column) and any((e.value or 0) % 5 for e in rest)
    )
    scale = round_ones or names.are_scale(column) or (rising and (column[0].value or 0) < 0)

    if heads and not worded and not names.says(names.SPECIAL, heads[0]) and heads[0].text != "?":
        corner, *outputs = heads
        if names.repeat(outputs, column) and (corner.is_word or corner.value == 0):
            return YES
        axis = names.is_axis(corner) and not _has_partner(corner, outputs)
        ordered = rising or scale or names.are_symbols(column, ordered=False)
        odd = names.are_alike(outputs) and not names.are_alike(heads)
        if corner.is_word and all(head.is_number for head in outputs):
            return YES
        if (axis and _is_plain_corner(corner)) or ((axis or odd) and ordered):
            return YES
        if corner.is_word and not names.are_alike(heads) and _is_confusion(others) and scale:
            return YES
    if symbols or (names.are_symbols(column[1:]) and names.are_symbols(others[0])):
        return EITHER
    if names.are_alike(heads) or not names.are_distinct(column):
        return NO
    if has_fractions(rest):
        return EITHER if (whole and rising) or (not worded and (whole or heads)) else NO
    named = bool(heads) and names.is_axis(heads[0]) and not _has_partner(heads[0], heads[1:])
    apart = len(rows) > 2 and ((rising and len(rows) > 4) or ((rising or named) and _is_confusion(others)))
    return EITHER if not worded and (apart or round_ones or (scale and (heads or _is_even(others)))) else NO


def inputs(table: Table, corner: str, above: list[str], beside: list[str]) -> Inputs:
    """Where words put the inputs: the labels, the corner, and texts above the columns and beside the rows."""
    parts = re.split(r"[\\/]", corner) if "(" not in corner else []
    if re.search("(→|->).*↓", corner):
        parts.reverse()
    rows = {names.side(text) for text in [*beside, *parts[: len(parts) == 2]]} | {
        names.shared_side(table.labels)
    }
    columns = {names.side(text) for text in parts[1:2]} | {names.shared_side(table.heads)}
    for text in above:
        for axis, name in re.findall(r"(?i)\b(row|col)(?:umn)?s?\W+(?:(?:are|is|the) )*(\w+)", text[:400]):
            (rows if axis.lower() == "row" else columns).add(names.side(name))
    if above and names.is_axis(Cell(above[-1])) and not re.search(r"[\\/|]", above[-1]):
        columns.add(names.side(above[-1]))
    by_rows, by_columns = INPUT in rows or OUTPUT in columns, OUTPUT in rows or INPUT in columns
    if by_rows != by_columns:
        return Inputs.ROWS if by_rows else Inputs.COLUMNS
    # "received" alone in the corner may name the labels below it, or those beside it.
    return Inputs.UNCLEAR if by_rows or (len(parts) == 1 and names.side(corner) == OUTPUT) else Inputs.UNSAID


def is_dwarfed(numbers: list[Cell], others: list[list[Cell]]) -> bool:
    """Whether these would be far fewer counts than any other row has."""
    return min(map(summed, others)) >= _DWARFS * summed(numbers)


def _are_marked(labels: list[Cell], values: list[Cell]) -> bool:
    """Whether quotes, as R writes them, or leading zeros set these numbers apart from the values."""
    if all(label.quoted and label.text.isdigit() for label in labels):
        return not any(value.quoted for value in values)
    texts = [label.text for label in labels]
    padded = any(label.is_padded for label in labels) and len(set(map(len, texts))) == 1
    coded = set("".join(texts)) <= {"0", "1"} or (
        all(map(str.isdigit, texts)) and summed(labels) <= 2 * len(labels) ** 2
    )
    return padded and coded and not any(value.is_padded for value in values) and names.are_distinct(labels)


def _has_partner(corner: Cell, others: list[Cell]) -> bool:
    """Whether a word that could name the inputs is just one of a set of symbols: x, y, z."""
    partner = {"x": "y", "y": "z", "in": "out", "true": "false", "sent": "received"}.get(corner.text.lower())
    return any(other.text.lower() == partner for other in others[:1])


def _is_plain_corner(corner: Cell) -> bool:
    r"""Whether a word can only name the inputs, as ``sent`` and ``x\y`` do. ``true`` may be a class."""
    sides = {names.side(part) for part in re.split(r"[\\/]", corner.text)}
    return sides == {INPUT, OUTPUT} or (names.says(names.SENT, corner) and names.is_axis(corner))


def _is_confusion(rows: list[list[Cell]]) -> bool:
    """Whether these make a square with each row's largest number on its diagonal."""
    values = [[entry.value or 0 for entry in row] for row in rows]
    return all(len(row) == len(rows) and row[x] == max(row) for x, row in enumerate(values))


def is_pmf(numbers: list[Cell]) -> bool:
    """Whether these could be a row of probabilities or percentages."""
    return min((n.value or 0 for n in numbers), default=-1) >= 0 and round(summed(numbers), 1) in (1, 100)


def _is_even(rows: list[list[Cell]]) -> bool:
    return len(set(map(summed, rows))) == 1
