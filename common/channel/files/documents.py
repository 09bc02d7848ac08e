"""Matrices in parsed brackets: a list of rows, a MATLAB literal, an object or a pandas frame."""

import re
from itertools import pairwise

from common.channel.checks import ChannelError, excerpt
from common.channel.files import brackets, layout, margins, names, records
from common.channel.files.brackets import Group, Leaf
from common.channel.files.cells import EMPTY, Cell, Row, Sheet, cell
from common.channel.files.meaning import TRANSPOSED, with_input_pmf
from common.channel.files.reading import Reading

_LABELS = (
    ("input_labels", "inputs", "index", "labels", "classes"),
    ("output_labels", "outputs", "columns", "labels", "classes"),
)
_DIVISOR = re.compile(r"\.?/[\d.]+")


def read(text: str, start: int) -> Reading:
    """Return the channel in a file whose brackets open at ``start``."""
    try:
        file, comments = brackets.parse(text, start)
    except brackets.TooLargeError:
        if reading := records.read_json(text):
            return reading
        raise
    before = {i: line for i, line in enumerate(text[:start].split("\n")[:-1], 1) if line.strip(" \t`json")}
    for i, line in list(before.items())[-3:]:
        is_comment = line.lstrip().startswith(("#", "%", "//"))
        unopened = re.fullmatch(r"(?: *\[(?=.*,))?[^\[({]*\d ?[\])}],? *", line[-400:])
        words = Row("", [cell(re.sub(r"[][(){},]", " ", line[:400]))])
        if not is_comment and (unopened or margins.is_mostly_numbers(words)):
            raise ChannelError(f"line {i} has numbers outside the brackets; put # before it if it is no row")
    first, *rest = file.items
    are_rows = (isinstance(e, Group) and _is_flat(e) and (e.keys or not e.breaks) for e in file.items)
    if rest and all(are_rows):  # a row on each line
        first, rest = file, []
    after = "".join(item.cell.text if isinstance(item, Leaf) else "[" for item in rest)
    if rest and not _DIVISOR.fullmatch(after):  # a common divisor leaves each row's proportions as they are
        raise ChannelError(f"line {rest[0].line} has more after the matrix; the file should hold only that")
    remarks = [f"left out the comment on line {line}" for line in sorted(set(comments))[:20]]
    return _matrix(first).noting(*remarks, skipped=before)


def _matrix(node: Leaf | Group, heads: list[Cell] | None = None, index: list[Cell] | None = None) -> Reading:
    """Read a matrix. ``heads`` name the columns, and ``index`` those keys of a record that are labels."""
    if isinstance(node, Leaf):
        raise ChannelError(f"line {node.line} has {excerpt(node.cell.text)} where a list of rows should be")
    if node.keys:
        return _object(node)
    rows = _lines(node) if _is_flat(node) else _rows(node)
    if isinstance(record := node.items[0] if node.items else None, Group) and record.keys:
        return _records(rows, [cell(key) for key in _order(record.keys)], index or [])
    if node.transposed and len({len(row.cells) for row in rows}) == 1:
        return layout.read_array(_transposed(rows))
    if heads and all(len(row.cells) == len(heads) for row in rows):
        return _records(rows, heads, [])
    if _has_labels(rows):
        return layout.read(Sheet(rows))
    return layout.read_array(rows)


def _records(rows: list[Row], heads: list[Cell], index: list[Cell]) -> Reading:
    """Read rows with named cells. Cells that label a record are moved to the front, as in a table."""
    axes = [head for head in heads if names.is_axis(head) and head.text != "y"]
    keys = [head.text for head in index or axes * (len(axes) == 1)]
    worded = [all(_is_name(row.cells[i]) for row in rows) for i in range(len(heads))]
    order = sorted(range(len(heads)), key=lambda i: (not worded[i] and heads[i].text not in keys, worded[i]))
    header = [EMPTY if heads[i].text in keys and not axes else heads[i] for i in order]
    rows = [row._replace(cells=[row.cells[i] for i in order]) for row in rows]
    return layout.read(Sheet(rows, Row("the keys", header)))


def _object(node: Group) -> Reading:
    fields = {re.sub(r"[- ]", "_", key.lower()): item for key, item in _fields(node).items()}
    pmf = fields.pop("input_pmf", None)
    nested = [key for key, item in fields.items() if isinstance(item, Group) and not _is_flat(item)]
    key = next((key for key in ("matrix", "data") if key in fields), nested[0] if len(nested) == 1 else None)
    if key is None:
        if pmf or not all(isinstance(item, Group) and _is_flat(item) for item in node.items):
            raise ChannelError(f'the object on line {node.line} needs a "matrix": a list of rows')
        return _frame(node)

    index = _fields(fields.pop("schema", None)).get("primaryKey")  # as pandas writes with orient="table"
    reading = _labelled(_matrix(fields.pop(key), _list(fields.get("columns")), _list(index)), fields)
    known = {*_LABELS[0], *_LABELS[1], "capacity", "dispersion"}
    unused = [name for name, item in fields.items() if name not in known and _holds_numbers(item)]
    if unused and not {"psi", "exponents"} <= fields.keys():  # the results of `analyze --json`
        reading = reading.noting(f"ignored the key {excerpt(', '.join(unused))}")
    if pmf is None or (isinstance(pmf, Leaf) and pmf.cell.text in ("null", "None")):
        return reading
    if isinstance(pmf, Leaf) or not pmf.items:
        raise ChannelError(f"input_pmf on line {pmf.line} must be a list of probabilities, one per input")
    return with_input_pmf(reading, Row(f"input_pmf on line {pmf.line}", _cells(pmf, _order(pmf.keys))))


def _labelled(reading: Reading, fields: dict[str, Leaf | Group]) -> Reading:
    """Add the labels stored under other keys, if the matrix has none of its own."""
    keys = _LABELS[::-1] if TRANSPOSED in reading.notes and "index" in fields else _LABELS
    labels = []
    for own, side, size in zip(reading.labels, keys, reading.matrix.shape, strict=True):
        given = (tuple(entry.text or " " for entry in _list(fields.get(key))) for key in side)
        labels.append(own or next((texts for texts in given if len(texts) == size), ()))
    return reading._replace(labels=(labels[0], labels[1]))


def _frame(node: Group) -> Reading:
    """Read an object of rows, or of columns as pandas writes by default."""
    keys = [Cell(key) for key in _order(node.keys)]
    groups = _groups(Group(node.line, [_fields(node)[key.text] for key in keys]))
    rows = _rows(Group(node.line, [*groups]))
    axes = [key.text for key in keys if names.is_axis(key)]
    # x and y may just be two symbols, unless there are many values for each, as in a log.
    lettered = len(axes) >= len(keys) - 1 and all(len(axis) == 1 for axis in axes)
    has_axis = bool(axes) and not (lettered and len(rows[0].cells) < 8)
    if len({len(row.cells) for row in rows}) == 1 and (has_axis or any(_is_name(row.at(0)) for row in rows)):
        return _records(_transposed(rows), keys, [])
    rows = [row._replace(cells=[key, *row.cells]) for key, row in zip(keys, rows, strict=True)]
    heads = [Cell(key) for key in _order(groups[0].keys)] or [EMPTY] * len(groups[0].items)
    return layout.read(Sheet(rows, Row("the keys", [EMPTY, *heads]), unoriented=True))


def _fields(node: Leaf | Group | None) -> dict[str, Leaf | Group]:
    return dict(zip(node.keys, node.items, strict=False)) if isinstance(node, Group) else {}


def _list(node: Leaf | Group | None) -> list[Cell]:
    return _cells(node, []) if isinstance(node, Group) and _is_flat(node) else []


def _rows(node: Group) -> list[Row]:
    """Return a row for each inner list or record."""
    groups = _groups(node)
    one_line = len({group.line for group in groups}) < len(groups)
    keys = _order(groups[0].keys)
    rows = []
    for x, group in enumerate(groups, 1):
        where = f"row {x} on line {group.line}" if one_line else f"line {group.line}"
        if set(group.keys) != set(keys):
            raise ChannelError(f"{where} does not have the same keys as the first row")
        rows.append(Row(where, _cells(group, keys)))
    return rows


def _lines(node: Group) -> list[Row]:
    """Return the rows of a MATLAB literal, which semicolons or line ends divide."""
    edges = sorted({0, *node.breaks, len(node.items)})
    lines: list[Leaf | Group] = [Group(node.items[a].line, node.items[a:b]) for a, b in pairwise(edges)]
    return _rows(Group(node.line, lines)) if lines else []


def _groups(node: Group) -> list[Group]:
    for item in node.items:
        if isinstance(item, Leaf):
            Row(f"line {item.line}", [item.cell]).values()  # raises a clearer error for a word or "..."
            raise ChannelError(f"line {item.line} has {excerpt(item.cell.text)} outside any row")
    return [item for item in node.items if isinstance(item, Group)]


def _cells(node: Group, keys: list[str]) -> list[Cell]:
    leaves = [item.cell for item in node.items if isinstance(item, Leaf)]
    if len(leaves) < len(node.items):
        raise ChannelError(f"line {node.line} has brackets within a row; a matrix has two dimensions")
    by_key = dict(zip(node.keys, leaves, strict=False))
    return [by_key[key] for key in keys] if keys else leaves


def _order(keys: list[str]) -> list[str]:
    """Sort keys that are the numbers 0, 1, 2 and so on. Leave any others in their written order."""
    numbered = [str(i) for i in range(len(keys))]
    return numbered if set(keys) == set(numbered) else keys


def _transposed(rows: list[Row]) -> list[Row]:
    columns = zip(*(row.cells for row in rows), strict=True)
    return [Row(f"column {y} from {rows[0].where} on", list(column)) for y, column in enumerate(columns, 1)]


def _has_labels(rows: list[Row]) -> bool:
    """Return whether the whole first row or column is quoted words, or the corner names an axis."""
    if len(rows) < 2 or not all(row.filled for row in rows):
        return False
    edges = rows[0].cells, [row.cells[0] for row in rows]
    corner = rows[0].cells[0]
    return (corner.quoted and names.is_axis(corner)) or any(all(map(_is_name, edge)) for edge in edges)


def _is_name(entry: Cell) -> bool:
    return entry.quoted and not entry.is_number


def _is_flat(node: Group) -> bool:
    return all(isinstance(item, Leaf) for item in node.items)


def _holds_numbers(node: Leaf | Group) -> bool:
    return node.cell.is_number if isinstance(node, Leaf) else any(map(_holds_numbers, node.items))
