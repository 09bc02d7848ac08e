"""Rules for which cells are labels, and for whether the rows or the columns are the inputs.

Numbers such as a first row ``0,1,2`` may be labels or values, so some functions return the answers that
remain possible: NO, YES or EITHER. The *corner* is a table's top left cell, the *heads* are the column
headings to its right, and the *body* is the rows below.
"""

import re

from common.channel.checks import ChannelError, excerpt
from common.channel.files import cells, margins, names
from common.channel.files.cells import Cell, Inputs, Row, Table, are_probabilities, has_fractions, is_pmf
from common.channel.files.names import INPUT, OUTPUT

Options = tuple[bool, ...]
NO, YES, EITHER = (False,), (True,), (False, True)
_DWARFS = 10  # a line such as 0,1,2 is not a row of counts if every other row sums to this many times more


def is_header(row: Row, body: list[Row], spaced: bool) -> bool:
    """Return whether a line above the rows of numbers names their columns, and is not a title."""
    words, labels = row.filled, [other.filled[0] for other in body]
    if [number.text for number in row.numbers] not in ([], ["NA"], ["N/A"]):  # an output may be called NA
        return first_row(row, body) == YES
    if len(words if labels[0].is_word else set(words)) < 2 or margins.is_damaged_row(row):  # not units: -,-
        return False
    has_empty_corner = not row.cells[0].text and len(row.cells) == len(body[0].cells)
    if has_empty_corner or (names.repeat(words, labels) and len(words) >= len(labels)):
        return True
    spare = min(len(other.filled) for other in body) - len(words)  # 1 if the corner is left out
    if spare not in (0, 1):  # a row may be short, or spaces may have split the corner
        fits = len(words) == len(body[-1].filled) or (spaced and names.are_alike(words[-2:]))
        return spare < 0 and names.is_axis(words[0]) and fits
    has_corner = names.is_axis(words[0]) and not re.match(r"(?i)col(umn)?s\W", words[1].text)  # not a legend
    if names.are_alike(words[-2:]) or has_corner or names.says(names.TOTAL, words[-1]):
        return True
    if spaced and not all(word.quoted for word in words):  # a title may have as many words
        initials = [word.text[0] for word in words[len(words[0].text) == 1 :] if word.text[0].isalpha()]
        is_sentence = len({initial.isupper() for initial in initials}) > 1
        is_short = labels[0].is_word or all(len(word.text) <= 5 for word in words)
        return is_short and not is_sentence and row.text[-1] not in ":=."
    return not row.cells[0].text or spare == 0 or not any(" " in word.text for word in words)


def is_under_header(above: Row, body: list[Row], spaced: bool) -> bool:
    """Return whether the line above already names each column, so that the body's first line is data."""
    row, labels = body[0], [other.filled[0] for other in body]
    if labels[0].is_word and labels[0] in above.filled[1:] and names.repeat(above.filled[1:], labels):
        return True
    if len(above.cells) == len(body[-1].cells) > len(row.cells):  # the row may have lost a separator
        return names.is_axis(above.at(0)) and row.at(0).is_number and not names.are_symbols(row.numbers)
    complete = len(above.cells) == len(row.cells) and len(above.filled) >= len(row.filled) - 1
    numbered = not row.cells[0].text or (names.are_symbols(row.numbers) and not names.is_axis(above.at(0)))
    return complete and not numbered and not spaced and is_header(above, body, spaced)


def first_row(row: Row, body: list[Row]) -> Options:
    """Decide whether a line that contains numbers is the header of the rows below."""
    place = next(i for i, entry in enumerate(body[-1].cells) if entry.text)
    corner, heads = row.at(place), row.cells[place + 1 :]
    column = [other.at(place) for other in body]
    numbers = row.numbers
    missing = len(body[0].cells) - len(row.cells)
    symbols = names.are_symbols(numbers, ordered=False)
    damaged = any(entry.is_damaged and (entry.is_number or not symbols) for entry in row.filled)  # but 0,1,2+
    if twice := [head.text for i, head in enumerate(heads) if head.text and head in heads[:i]]:
        numbered = names.are_symbols([*dict.fromkeys(numbers)]) and not names.is_axis(column[0])
        named = not corner.text or (_is_sent(corner) and not _is_sent(column[0]) and not is_pmf(numbers))
        if (heads == column and not corner.is_number) or (twice[0].isdigit() and numbered and named):
            raise ChannelError(f"{row.where} repeats the label {excerpt(twice[0])}; give each symbol its own")
    if len(row.filled) < 2 or missing > 1 or damaged or not names.are_distinct(row.filled[1:]):
        return NO
    if len(numbers) > 1 and _are_marked(numbers, [entry for other in body for entry in other.cells[1:]]):
        return YES

    rising = len(numbers) > 1 and names.are_rising(numbers) and not is_pmf(numbers)
    labelled = names.are_symbols(column) or all(label.is_word for label in column)
    improbable = not are_probabilities(numbers) and all(are_probabilities(r.numbers[1:]) for r in body)
    if not corner.text:
        worded = len(numbers) < len(row.filled)
        scale = rising and (labelled or names.are_rising(column))
        return YES if names.repeat(heads, column) or symbols or improbable or scale or worded else NO
    if missing:  # R and pandas leave out the corner
        numbered = labelled and corner.is_number and (symbols or rising) and not margins.is_damaged_row(row)
        return YES if numbered or names.repeat(row.filled, column) else NO
    if corner.is_word and names.repeat(heads, column):
        return YES
    words = [e for i, e in enumerate(row.cells) if e.is_word and all(r.at(i).is_number for r in body[:2])]
    if words:  # above numbers
        return YES if symbols or names.is_axis(corner) or not _may_be_slip(row, words, rising) else NO

    others = [other.numbers for other in body]
    if corner.is_word:  # above other words, so it may be an input's label
        if names.are_alike([corner, *column]):
            return NO
        axis = _names_axis(corner, column)
        if symbols and (axis or names.are_alike(column) or corner.text in "#%"):
            return YES
        completes = len(body) > 1 and _is_confusion(others) and not are_probabilities(numbers)
        if axis and not is_pmf(numbers) and (improbable or completes or (rising and _is_sent(corner))):
            return YES
        if symbols and not names.are_symbols(numbers) and are_probabilities(numbers):  # a,1,0
            return NO
    elif corner.value == 0 and names.repeat(heads, column):  # a numeric array fills its corner with 0
        diagonal = all(other.at(i).value for i, other in enumerate(body, place + 1))
        in_order = all(head.symbol == label.symbol for head, label in zip(heads, column, strict=False))
        if diagonal and in_order and (symbols or not is_pmf(numbers)):
            return YES
    return _bare_first_row(numbers, others) if len(body) > 1 else NO


def _may_be_slip(row: Row, words: list[Cell], rising: bool) -> bool:
    """Return whether a line with words above numbers may be a mistyped row, ``90,x,4``, and no header."""
    numbers = row.numbers
    if [number.text for number in numbers] in (["0"], ["1"]):  # 0,e
        return row.filled[0].text in "#%"
    is_part = row.filled[0].is_number and are_probabilities(numbers) and has_fractions(numbers)
    if len(numbers) + len(words) < 3 or is_part or is_pmf(numbers) or margins.is_damaged_row(row):
        return True
    return not rising and not any(re.fullmatch(r"\D{2,}+(?<![ .])\d?\D*", w.text) for w in words)  # about 7


def _bare_first_row(numbers: list[Cell], others: list[list[Cell]]) -> Options:
    """Decide whether a first row is a header, from its numbers alone."""
    fractions, dwarfed = any(map(has_fractions, others)), is_dwarfed(numbers, others)
    if names.are_symbols(numbers):
        return YES if dwarfed else EITHER
    if names.are_symbols(numbers, ordered=False):  # 1,0 is a plain row if others are written so too
        plain = any(all(entry.text in ("0", "1") for entry in other) for other in others)
        ambiguous = (fractions and not plain) or dwarfed
    elif fractions:
        levels = names.are_scale(numbers) or (names.are_rising(numbers) and not has_fractions(numbers))
        ambiguous = levels and cells.summed(numbers) > 2 and all(map(are_probabilities, others))
    else:
        ambiguous = names.are_scale(numbers) and (dwarfed or _is_confusion(others))
    return EITHER if ambiguous else NO


def first_column(table: Table) -> Options:
    """Decide whether the first column of numbers holds labels."""
    rows, worded, heads, _ = table
    column, others = [row.at(0) for row in rows], [row.cells[1:] for row in rows]
    rest = [entry for other in others for entry in other]
    if min(map(len, others)) < 2 or any(entry.is_damaged or not entry.text for entry in column):
        return NO
    symbols = names.are_symbols(column)
    if _are_marked(column, rest) or (symbols and len({label.text for label in worded}) == 1):  # class 1
        return YES
    if heads and not heads[0].text and not worded:
        return YES if any(head.text for head in heads) else NO
    named = heads and not worded and heads[0].is_word and _names_axis(heads[0], heads[1:])
    if named and (_is_sent(heads[0]) or names.repeat(heads[1:], column)):
        return YES

    pmfs = sum(is_pmf(row.cells) for row in rows)  # a column that is needed for the sums holds values
    whole = all(entry.text.lstrip("-+").isdecimal() for entry in column)
    are_columns = is_pmf(column) and is_pmf([other[0] for other in others])
    if (not whole and (2 * pmfs >= len(rows) or are_columns)) or (pmfs == len(rows) and not symbols):
        return NO

    rising = names.are_rising(column)
    rounded = all(entry.amount % 50 == 0 for entry in column) and any(entry.amount % 5 for entry in rest)
    chosen = names.are_scale(column) or (rising and (rounded or column[0].amount < 0))  # not measured
    if heads and not worded and _is_corner(heads, column, others, chosen):
        return YES
    if symbols or (names.are_symbols(column[1:]) and names.are_symbols(others[0])):  # or a corner of 0
        return EITHER
    is_output = heads and (heads[0].is_number or names.are_alike(heads))
    if worded or is_output or not names.are_distinct(column):
        return NO
    if has_fractions(rest):
        return EITHER if whole or heads else NO
    completes = len(rows) > 2 and _is_confusion(others) and (rising or chosen or heads)
    levels = rising and (rounded or (len(rows) > 4 and _are_round(column)))
    return EITHER if completes or levels or (chosen and heads) else NO


def is_index(place: int, heads: list[Cell], rows: list[list[Cell]]) -> bool:
    """Return whether a column other than the first holds the labels, as the last does in ``y0,y1,sent``."""
    head, others = heads[place], heads[:place] + heads[place + 1 :]
    column = [row[place] for row in rows]
    if len(others) < 2 or not head.is_word or not names.are_distinct(column) or all(map(is_pmf, rows)):
        return False
    is_odd = all(other.is_number for other in others) or names.are_alike(others) > names.are_alike(heads)
    numbered = names.are_symbols(cells.plainly(column)) or names.repeat(others, column)
    if names.is_axis(head) and names.side(head.text) != OUTPUT and not any(map(names.is_axis, others)):
        return _is_sent(head) or numbered or names.are_symbols(column, ordered=False)
    return is_odd and numbered and len(rows) > 2 and not names.says(names.SPECIAL, head)


def _is_corner(header: list[Cell], column: list[Cell], others: list[list[Cell]], chosen: bool) -> bool:
    """Return whether a header's first cell names the labels below it, and not an output."""
    corner, *heads = header
    numbered, repeats = all(head.is_number for head in heads), names.repeat(heads, column)
    if not corner.is_word:
        return corner.value == 0 and numbered and repeats
    if names.says(names.SPECIAL, corner) or corner.text == "?" or names.are_alike(header):
        return False
    if numbered or repeats:
        return True
    if not (_names_axis(corner, heads) or names.are_alike(heads)):
        return chosen and _is_confusion(others)
    # Two counts rise half the time, and a word such as "x" or "out" may well be a class.
    is_likely = names.are_alike(heads) or (_are_round(column) and not names.side(corner.text))
    telling = len(column) > 2 or is_likely or _is_confusion(others)
    return chosen or names.are_symbols(column, ordered=False) or (names.are_rising(column) and telling)


def inputs(table: Table, corner: str, above: list[str], beside: list[str]) -> Inputs:
    """Find which axis holds the inputs, from the labels, the corner, and text above and beside the table."""
    rows, columns = {names.shared_side(table.labels)}, {names.shared_side(table.heads)}
    rows.update(map(names.side, beside))
    parts = re.split(r"[\\/]", corner) if "(" not in corner else []
    if len(parts) == 2:
        down, across = reversed(parts) if re.search("(→|->).*↓", corner) else parts
        rows.add(names.side(down))
        columns.add(names.side(across))
    for text in above:
        for axis, name in re.findall(r"(?i)\b(row|col)(?:umn)?s?\W+(?:(?:are|is|the) )*(\w+)", text[:400]):
            (rows if axis.lower() == "row" else columns).add(names.side(name))
    if names.is_axis(Cell(above[-1])) and not re.search(r"[\\/|]", above[-1]):
        columns.add(names.side(above[-1]))

    by_rows, by_columns = INPUT in rows or OUTPUT in columns, OUTPUT in rows or INPUT in columns
    if by_rows and by_columns:
        return Inputs.UNCLEAR
    if by_rows or by_columns:
        return Inputs.ROWS if by_rows else Inputs.COLUMNS
    # A lone "received" is taken to name the heads beside it. Classifiers' tools put "predicted" over either.
    return Inputs.UNCLEAR if len(parts) == 1 and names.says(names.PREDICTED, Cell(corner)) else Inputs.UNSAID


def is_dwarfed(numbers: list[Cell], others: list[list[Cell]]) -> bool:
    """Return whether the numbers, taken as counts, sum to far less than every other row."""
    return min(map(cells.summed, others)) >= _DWARFS * cells.summed(numbers)


def _are_marked(labels: list[Cell], values: list[Cell]) -> bool:
    """Return whether quotes, as R writes them, or a bit pattern's leading zeros mark numbers as labels."""
    if all(label.quoted and label.text.isdigit() for label in labels):
        return not any(value.quoted for value in values)
    bits = all(re.fullmatch("[01]+", label.text) for label in labels) and names.are_distinct(labels)
    return bits and any(label.is_padded for label in labels) and not any(v.is_padded for v in values)


def _names_axis(corner: Cell, symbols: list[Cell]) -> bool:
    """Return whether a word names an axis, and is not just the first of a set of symbols, as in x, y, z."""
    partner = {"x": "y", "y": "z", "in": "out", "true": "false", "sent": "received"}.get(corner.text.lower())
    return names.is_axis(corner) and symbols[0].text.lower() != partner


def _is_sent(corner: Cell) -> bool:
    r"""Return whether a word can only name the inputs, as ``sent`` and ``x\y`` do, but not ``true``."""
    sides = {names.side(part) for part in re.split(r"[\\/]", corner.text)}
    return names.says(names.SENT, corner) or sides == {INPUT, OUTPUT}


def _are_round(numbers: list[Cell]) -> bool:
    """Return whether no number has more than two significant digits, as in 1, 2, 5, 10, 250."""
    return all(len(number.text.replace(".", "").strip("-0")) <= 2 for number in numbers)


def _is_confusion(rows: list[list[Cell]]) -> bool:
    """Return whether the rows form a square with each row's largest number on the diagonal."""
    values = [[entry.amount for entry in row] for row in rows]
    return all(len(row) == len(rows) and row[x] == max(row) for x, row in enumerate(values))
