"""The .npy format of numpy. The header is checked first, and the data is never unpickled."""

import io
import warnings
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy_format

from common.channel.checks import MAX_SYMBOLS, ChannelError, check_size
from common.channel.files import layout, records
from common.channel.files.cells import Row, cell
from common.channel.files.reading import Reading

MAGIC = b"\x93NUMPY"


def read(data: bytes) -> Reading:
    """Return the channel in a two-dimensional array of numbers: a matrix, or a log in rows or columns."""
    file = io.BytesIO(data)
    shape, by_columns, dtype = _header(file)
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


def _header(file: io.BytesIO) -> tuple[tuple[int, ...], bool, np.dtype[np.generic]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # numpy warns about files from Python 2
            major, _ = npy_format.read_magic(file)
            read = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
            return read(file)
    except (ValueError, TypeError, LookupError, SyntaxError, TokenError, RecursionError, MemoryError):
        raise ChannelError("the header of the .npy file is damaged") from None
