"""The matrix in a tree of brackets: a list of rows, a MATLAB literal, an object, or a pandas frame."""

import re
from itertools import pairwise

import numpy as np

from common.channel.checks import ChannelError, excerpt
from common.channel.files import labels, layout
from common.channel.files.brackets import Group, Leaf
from common.channel.files.cells import Cell, Row
from common.channel.files.delimited import Sheet
from common.channel.files.meaning import Reading, interpret, with_input_pmf

# What pandas and `analyze --json` write beside the matrix.
_EXPECTED = {"columns", "index", "schema", "capacity", "dispersion", "psi", "exponents"}
_DIVISOR = re.compile(r"\.?/[\d.]+")


def read(file: Group) -> Reading:
    """The channel in a file's outermost values."""
    first, *rest = file.items
    if rest and all(map(_is_row, file.items)):  # a row on each line
        return _matrix(file)
    after = "".join(item.cell.text if isinstance(item, Leaf) else "[" for item in rest)
    if rest and not _DIVISOR.fullmatch(after):  # a common divisor leaves each row's proportions as they are
        raise ChannelError(f"line {rest[0].line} has more after the matrix; the file should hold only that")
    return _matrix(first)


def _matrix(node: Leaf | Group) -> Reading:
    if isinstance(node, Leaf):
        raise ChannelError(f"line {node.line} has {excerpt(node.cell.text)} where a list of rows should be")
    if node.keys:
        return _object(node)
    rows = _lines(node) if _is_flat(node) else _rows(node)
    if node.transposed and len({len(row.cells) for row in rows}) == 1:
        return interpret(_transposed(rows))
    if _has_labels(rows):
        return labels.read(layout.find(Sheet(rows, spaced=False, notes=[])))
    return interpret(rows)


def _object(node: Group) -> Reading:
    fields = {
        re.sub(r"[- ]", "_", key.lower()): item for key, item in zip(node.keys, node.items, strict=True)
    }
    pmf = fields.pop("input_pmf", None)
    nested = [key for key, item in fields.items() if isinstance(item, Group) and not _is_flat(item)]
    key = next((key for key in ("matrix", "data") if key in fields), nested[0] if len(nested) == 1 else None)
    if key is None:
        if pmf or not all(isinstance(item, Group) and _is_flat(item) for item in node.items):
            raise ChannelError(f'the object on line {node.line} needs a "matrix": a list of rows')
        return _frame(node)

    matrix = fields.pop(key)
    if "schema" in fields and isinstance(matrix, Group):
        _drop_index(matrix, fields["schema"])
    reading = _matrix(matrix)
    if unused := [name for name, item in fields.items() if name not in _EXPECTED and _holds_numbers(item)]:
        reading = reading.noting(f"ignored the key {excerpt(', '.join(unused))}")
    if pmf is None or (isinstance(pmf, Leaf) and pmf.cell.text in ("null", "None")):
        return reading
    if isinstance(pmf, Leaf) or not pmf.items:
        raise ChannelError(f"input_pmf on line {pmf.line} must be a list of probabilities, one per input")
    return with_input_pmf(reading, Row(f"input_pmf on line {pmf.line}", _cells(pmf, _order(pmf.keys))))


def _frame(node: Group) -> Reading:
    """An object of rows, or of columns as pandas writes by default. Only the sums can tell which."""
    by_key = dict(zip(node.keys, node.items, strict=True))
    rows = _rows(Group(node.line, [by_key[key] for key in _order(node.keys)]))
    as_rows, as_columns = interpret(rows), interpret(_transposed(rows))
    if as_rows.fit != as_columns.fit:
        return max(as_rows, as_columns, key=lambda reading: reading.fit)
    if np.array_equal(as_rows.matrix, as_columns.matrix):
        return as_rows
    raise ChannelError(
        f"the keys of the object on line {node.line} may be inputs or outputs; "
        'write a list of rows, as pandas does with to_json(orient="values")'
    )


def _drop_index(records: Group, schema: Leaf | Group) -> None:
    """With orient="table", pandas puts the index in each record, and its names in the schema."""
    if isinstance(schema, Group) and "primaryKey" in schema.keys:
        index = schema.items[schema.keys.index("primaryKey")]
        for name in _cells(index, []) if isinstance(index, Group) else [index.cell]:
            for record in _groups(records):
                if name.text in record.keys:
                    del record.items[record.keys.index(name.text)]
                    record.keys.remove(name.text)


def _rows(node: Group) -> list[Row]:
    """A row for each inner list or record."""
    groups = _groups(node)
    one_line = len({group.line for group in groups}) < len(groups)
    keys = _order(groups[0].keys)
    rows = []
    for x, group in enumerate(groups, 1):
        where = f"row {x} on line {group.line}" if one_line else f"line {group.line}"
        if set(group.keys) != set(keys):
            raise ChannelError(f"{where} does not have the same keys as the first row")
        rows.append(Row(where, _cells(group, keys)))
    if keys:  # a record may carry its name
        named = {i for i in range(len(keys)) if all(_is_name(row.cells[i]) for row in rows)}
        rows = [Row(row.where, [c for i, c in enumerate(row.cells) if i not in named]) for row in rows]
    return rows


def _lines(node: Group) -> list[Row]:
    """The rows of a MATLAB literal, which semicolons or line ends divide."""
    edges = sorted({0, *node.breaks, len(node.items)})
    lines: list[Leaf | Group] = [Group(node.items[a].line, node.items[a:b]) for a, b in pairwise(edges)]
    return _rows(Group(node.line, lines)) if lines else []


def _groups(node: Group) -> list[Group]:
    for item in node.items:
        if isinstance(item, Leaf):
            Row(f"line {item.line}", [item.cell]).values()  # names a word or an abbreviation as that
            raise ChannelError(f"line {item.line} has {excerpt(item.cell.text)} outside any row")
    return [item for item in node.items if isinstance(item, Group)]


def _cells(node: Group, keys: list[str]) -> list[Cell]:
    leaves = [item.cell for item in node.items if isinstance(item, Leaf)]
    if len(leaves) < len(node.items):
        raise ChannelError(f"line {node.line} has brackets within a row; a matrix has two dimensions")
    by_key = dict(zip(node.keys, leaves, strict=False))
    return [by_key[key] for key in keys] if keys else leaves


def _order(keys: list[str]) -> list[str]:
    """Keys that are the symbols' numbers go in that order; any others stay as written."""
    numbered = [str(i) for i in range(len(keys))]
    return numbered if set(keys) == set(numbered) else keys


def _transposed(rows: list[Row]) -> list[Row]:
    columns = zip(*(row.cells for row in rows), strict=True)
    return [Row(f"column {y} from {rows[0].where} on", list(column)) for y, column in enumerate(columns, 1)]


def _has_labels(rows: list[Row]) -> bool:
    """Whether the whole first row, or the whole first column, is quoted words."""
    if len(rows) < 2 or not all(row.filled for row in rows):
        return False
    edges = rows[0].cells, [row.cells[0] for row in rows]
    return any(all(map(_is_name, edge)) for edge in edges)


def _is_name(entry: Cell) -> bool:
    return entry.quoted and not entry.is_number


def _is_row(node: Leaf | Group) -> bool:
    return isinstance(node, Group) and _is_flat(node) and (bool(node.keys) or not node.breaks)


def _is_flat(node: Group) -> bool:
    return all(isinstance(item, Leaf) for item in node.items)


def _holds_numbers(node: Leaf | Group) -> bool:
    return node.cell.is_number if isinstance(node, Leaf) else any(map(_holds_numbers, node.items))
