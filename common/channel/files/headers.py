"""Telling a header, which names the columns, from a title above it and from a row below it."""

import math

from common.channel.files import names
from common.channel.files.cells import Row, are_probabilities


def is_header(row: Row, body: list[Row], spaced: bool) -> bool:
    """Whether a line names the columns, as opposed to being a title."""
    words = row.filled
    if row.numbers and not (len(words) > 2 and [number.text for number in row.numbers] in (["NA"], ["N/A"])):
        return is_numbered(row, body)
    if len(words) < 2 or not 0 <= len(body[0].filled) - len(words) <= 1:
        return False
    if names.are_alike(words[-2:]) or all(word.quoted for word in words) or names.is_total(words[-1]):
        return True
    if spaced:
        return names.is_axis(words[0])
    return not row.cells[0].text or names.is_axis(words[0]) or not any(" " in word.text for word in words)


def is_numbered(row: Row, body: list[Row]) -> bool:
    """Whether more than its numbers shows a line to be a header: its quotes, words, corner or length."""
    numbers, first = row.numbers, body[0]
    if len(numbers) < 2 or any(math.isnan(number.value or 0) for number in numbers):
        return False
    in_quotes = all(number.quoted and number.text.isdigit() for number in numbers)
    if in_quotes and not any(other.cells[-1].quoted for other in body):  # as R writes names
        return True

    column = next(i for i, entry in enumerate(first.cells) if entry.text)
    labels = [other.at(column) for other in body]
    labelled = names.are_symbols(labels) or all(label.is_word for label in labels)
    corner = row.at(column)
    cornered = not corner.text or (names.is_axis(corner) and not any(map(names.is_axis, labels)))
    if not names.are_symbols(numbers):
        same_names = [number.text for number in numbers] == [label.text for label in labels]
        improbable = not are_probabilities(numbers) and all(are_probabilities(r.numbers[1:]) for r in body)
        return cornered and (same_names or improbable or (labelled and names.are_levels(numbers)))
    if len(row.cells) == len(first.cells) - 1 and corner.is_number:  # there is no corner
        return labelled
    if names.are_alike(labels) and not names.are_alike([corner, *labels]):
        return True
    return cornered or any(entry.is_word and first.at(i).is_number for i, entry in enumerate(row.cells))
