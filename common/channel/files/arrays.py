"""Arrays in a program's own format: numpy's .npy, which is never unpickled, and Octave's ``save -text``."""

import io
import re
import warnings
from itertools import islice
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy_format

from common.channel.checks import MAX_SYMBOLS, ChannelError, check_size, excerpt
from common.channel.files import delimited, layout, records
from common.channel.files.cells import Row, cell
from common.channel.files.reading import Reading

NPY_MAGIC = b"\x93NUMPY"
_VARIABLE = re.compile(r"(?m)^# name: (.*)\n# type: (.*)\n(?:# rows: (\d{1,9})\n# columns: (\d{1,9})\n)?")
_FULL = ("matrix", "float matrix", "global matrix")
_MAX_VARIABLES = 1000


def read_npy(data: bytes) -> Reading:
    """Return the channel in a two-dimensional array of numbers: a matrix, or a log in rows or columns."""
    file = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):  # numpy warns about files from Python 2
            major, _ = npy_format.read_magic(file)
            header = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
            shape, by_columns, dtype = header(file)
    except (ValueError, TypeError, LookupError, SyntaxError, TokenError, RecursionError, MemoryError):
        raise ChannelError("the header of the .npy file is damaged") from None
    if dtype.hasobject:
        raise ChannelError("the .npy file holds Python objects, which are never unpickled; save floats")
    if dtype.kind not in "biuf":
        raise ChannelError(f"the .npy file holds {dtype.name} values, not real numbers; save plain numbers")
    if len(shape) != 2 or min(shape) < 0:
        raise ChannelError(f"the array has shape {shape}; it needs a row per input and a column per output")
    if not 1 < min(shape) <= 3:
        check_size(*shape)

    expected = shape[0] * shape[1] * dtype.itemsize
    if len(content := file.read()) != expected:
        fault = "is cut short" if len(content) < expected else "holds more than one array"
        raise ChannelError(f"the .npy file {fault}")
    array = np.frombuffer(content, np.uint8 if dtype.kind == "b" else dtype)
    matrix = array.reshape(shape, order="F" if by_columns else "C")
    if max(shape) > MAX_SYMBOLS:
        columns, unit = (matrix.tolist(), "row") if shape[0] < shape[1] else (matrix.T.tolist(), "column")
        if reading := records.read(columns, records.PAIR if len(columns) == 2 else None, unit):
            return reading
        check_size(*shape)
    # Converting through text turns a single-precision 0.7 into the double 0.7.
    return layout.read_array([Row(f"row {x}", [cell(str(p)) for p in row]) for x, row in enumerate(matrix)])


def read_octave(text: str) -> Reading | None:
    """Return the one matrix, if Octave saved the text. Scalars, vectors and strings are ignored."""
    variables = list(islice(_VARIABLE.finditer(text), _MAX_VARIABLES))
    if not variables or not (text.startswith("# Created by Octave") or "\n# rows: " in text):
        return None
    matrices = [found for found in variables if "matrix" in found[2] and "1" not in (found[3], found[4])]
    if len(matrices) != 1:
        raise ChannelError(f"the file holds {len(matrices)} matrices; save one, as in: save -text FILE P")
    variable = matrices[0]
    name, kind = excerpt(variable[1]), variable[2]
    if not variable[3] or kind not in _FULL:
        raise ChannelError(f"{name} has the type {excerpt(kind)}; save it as full(double(P))")
    inputs, outputs = int(variable[3]), int(variable[4])
    check_size(inputs, outputs)

    start = variable.end()
    end = next((other.start() for other in variables if other.start() >= start), None)
    rows = delimited.split("\n" * text.count("\n", 0, start) + text[start:end]).rows  # keeps line numbers
    if len(rows) != inputs or len(rows[0].cells) != outputs:
        raise ChannelError(f"{name} is declared as {inputs} x {outputs}, but its numbers do not fit that")
    reading = layout.read_array(rows)
    return reading.noting(f"read the variable {name} alone") if len(variables) > 1 else reading
