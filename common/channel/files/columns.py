"""Selection of the columns that hold a table's numbers, and of the heading above each."""

from common.channel.checks import ChannelError, excerpt
from common.channel.files import extras, labels, names
from common.channel.files.cells import EMPTY, Cell, Row, Table, are_probabilities, is_pmf
from common.channel.files.reading import column_notes


def trim(body: list[Row], header: Row | None, spaced: bool) -> tuple[Table, str, list[str], list[str]]:
    """Return the table with any text labels, its corner, any words that span its rows, and notes."""
    columns = {i: [row.at(i) for row in body] for i in range(max(len(row.cells) for row in body))}
    columns = {i: column for i, column in columns.items() if {entry.text for entry in column} - {"", "-"}}
    numeric = [i for i, column in columns.items() if any(entry.looks_numeric for entry in column)]
    heads = _aligned(header, numeric[-1], spaced and numeric[-1] == max(columns)) if header else {}
    worded = [i for i in columns if i < numeric[-2] and _are_labels(columns[i], heads, i)]
    row_labels, left = (columns[worded[-1]], worded[-1]) if worded else ([], min(columns) - 1)
    kept = [i for i in columns if left < i <= numeric[-1]]

    if not header and len(row_labels) > 2 and [x for x, e in enumerate(row_labels) if not e.text] == [0]:
        cure = "for a header write names such as y0,y1, and for an input add its label"
        raise ChannelError(f"{body[0].where} has no label, and may be a header or an input; {cure}")
    if kept[0] not in heads and not names.are_distinct(columns[kept[0]]):  # the supposed header is a title
        heads = {}
    for i, head in heads.items():
        if i > left and i not in columns and head.text and not extras.named([head], [[]], row_labels):
            cure = "write 0 for an output that never occurs"
            raise ChannelError(f"{body[0].where} has no value under {excerpt(head.text)}; {cure}")
    gaps = [x for x in range(1, len(kept)) if kept[x] > kept[x - 1] + 1]
    halved = [2 * x for x in gaps] == [len(kept)] and len(kept) > 3
    if halved and not header and not are_probabilities(body[0].cells):
        raise ChannelError(f"a gap divides {body[0].where}, as in two matrices; delete it, or one of them")

    first = int(not worded and names.is_axis(heads.get(kept[0], EMPTY)))  # the corner is not a symbol
    symbols = kept[first:]
    if not all(is_pmf([row.at(i) for i in symbols]) for row in body):  # pmfs need every column
        above = [heads.get(i, EMPTY) for i in symbols]
        extra = extras.named(above, [columns[i] for i in symbols], row_labels)
        kept = [i for place, i in enumerate(kept, -first) if place not in extra]
    above, lines = [heads.get(i, EMPTY) for i in kept], [[row.at(i) for i in kept] for row in body]
    index = next((i for x, i in enumerate(kept) if not worded and labels.is_index(x, above, lines)), 0)
    notes = [f"moved column {index + 1} to the front"] if index > kept[0] else []
    if index > kept[0]:
        row_labels, left = columns[index], index
        kept.remove(index)
    rows = [row._replace(cells=[row.cells[i] for i in kept if i < len(row.cells)]) for row in body]
    table = Table(rows, row_labels, [heads.get(i, EMPTY) for i in kept] if heads else [])
    spans = [word for i in worded if len(words := {e.text for e in columns[i]} - {""}) == 1 for word in words]
    dropped = {i: heads.get(i, EMPTY).text for i in columns if i not in kept and i != left}
    return table, heads.get(left, EMPTY).text, spans, notes + column_notes(dropped)


def without_index(table: Table) -> Table:
    """Return the table with its first column as labels."""
    rows = [row._replace(cells=row.cells[1:]) for row in table.rows]
    heads = table.heads[1:]
    firsts = [row.at(0) for row in table.rows]
    if len(set(table.labels)) == 1:  # class 1, class 2
        firsts = [Cell(f"{table.labels[0].text} {first.text}") for first in firsts]
    inner = Table(rows, [], heads)
    # R and pandas number the rows, even if the next column already labels them.
    unnamed = bool(heads) and not table.heads[0].text
    if unnamed and names.is_axis(heads[0]) and labels.first_column(inner) == labels.YES:
        return without_index(inner)
    worded = table.labels and names.are_distinct(table.labels)
    return inner._replace(labels=table.labels if worded else firsts)


def _aligned(header: Row, last: int, spaced: bool) -> dict[int, Cell]:
    """Return the header's cell for each column. R and pandas omit the corner, and spaces may split it."""
    cells = header.cells
    if spaced and (spare := len(cells) - last - 1) > 0:
        cells = [Cell(" ".join(entry.text for entry in cells[: spare + 1])), *cells[spare + 1 :]]
    return dict(enumerate(cells, int(len(cells) == last and bool(cells[0].text))))


def _are_labels(column: list[Cell], heads: dict[int, Cell], place: int) -> bool:
    """Return whether a column holds labels, as in ``0, 1, idle``, and not values with a typing error."""
    numbers = [entry for entry in column if entry.is_number]
    if not numbers or not any(entry.is_word for entry in column):
        return not numbers
    corner = heads.get(place, EMPTY)
    first = bool(heads) and place <= min(heads) and (not corner.text or names.is_axis(corner))
    return names.are_symbols(numbers) or first or names.repeat(column, list(heads.values()))
