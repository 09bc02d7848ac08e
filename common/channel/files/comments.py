"""A line that starts with # or % is a comment, unless it has the table's shape: then the mark is a label."""

from common.channel.checks import ChannelError, excerpt
from common.channel.files import lines, names
from common.channel.files.cells import Row, cell


def restore(rows: list[Row], marked: dict[int, str], separator: str, width: int) -> list[Row]:
    """Return the rows, with those of the marked lines that belong to the table."""
    spaced = separator == lines.SPACES
    bare = len(rows) < 4 and not any(row.has_values for row in rows)
    shaped = {n: line for n, line in marked.items() if len(line) <= lines.LONGEST}
    shaped = {n: line for n, line in shaped.items() if bare or len(lines.fields(line, separator)) == width}
    if sum(map(len, shaped.values())) > 1 << 20:
        raise ChannelError("the file has too many comments that could be rows")
    candidates = [Row(f"line {n}", lines.split(line, separator), n) for n, line in shaped.items()]

    if rows and (above := marked.get(n := rows[0].line - 1)):
        header = Row(f"line {n}", lines.split(above[: lines.LONGEST].lstrip("#% "), separator), n)
        if len(header.cells) == width and _is_header(header, spaced):
            rows, candidates = [header, *rows], [row for row in candidates if row.line != n]
    if bare:  # every input may be marked: #1, #2
        kept = [row for row in candidates if row.has_values and " " not in row.filled[0].text]
        kept *= len(kept) > 1
    else:
        texts = {entry.text for row in rows for entry in row.filled}
        labels = [row for row in rows if row.has_values and row.filled[0].is_word]
        kept = [row for row in candidates if _is_row(row, texts, labels[-1:], spaced)]
    return sorted(rows + kept, key=lambda row: row.line)


def _is_row(row: Row, texts: set[str], labelled: list[Row], spaced: bool) -> bool:
    """Tell a row from a comment, given the ``texts`` of all other cells and a ``labelled`` row, if any."""
    mark, *rest = row.filled
    if mark.text in texts or (mark.text in "#%" and rest and not spaced):
        return row.has_values or not spaced or all(entry.text in texts for entry in rest)
    if mark.text in "#%":
        return bool(labelled) and len(row.numbers) == len(rest) > 1
    name = cell(mark.text.lstrip("#%/"))
    commented_out = name.is_number or name.text in texts or mark.text[1:2] == " " or mark.text[0] == "/"
    is_sibling = labelled and names.are_alike([name, labelled[0].filled[0]])  # #x2 under x0 and x1
    if labelled and row.has_values and not commented_out and not is_sibling:
        raise ChannelError(
            f"{row.where}, {excerpt(mark.text)}, may be an input or a comment; "
            "for an input rename it, and for a comment put a space after the mark"
        )
    return False


def _is_header(comment: Row, spaced: bool) -> bool:
    """Tell whether the comment just above a table names its columns, as the header of numpy.savetxt does."""
    words = comment.cells
    if comment.numbers or len(words) < 2 or not names.are_distinct(words):
        return False
    known = [names.is_axis(w) or names.says(names.COUNT, w) or names.says(names.CLOCK, w) for w in words]
    both_sides = all(known) and {names.side(word.text) for word in words} >= {names.INPUT, names.OUTPUT}
    has_corner = known[0] and not spaced and " " not in words[-1].text
    return both_sides or has_corner or names.are_alike(words[-2:])
