"""numpy's .npy format. The header is checked first, and the data is never unpickled."""

import io
import warnings
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy_format

from common.channel.checks import ChannelError, check_size
from common.channel.files.cells import Row, cell

MAGIC = b"\x93NUMPY"


def rows(data: bytes) -> list[Row]:
    """The rows of a two-dimensional array of real numbers."""
    file = io.BytesIO(data)
    shape, by_columns, dtype = _header(file)
    if dtype.hasobject:
        raise ChannelError("the .npy file holds Python objects, which are never unpickled; save floats")
    if dtype.kind not in "biuf":
        raise ChannelError(f"the .npy file holds {dtype.name} values, not real numbers")
    if len(shape) != 2 or min(shape) < 0:
        raise ChannelError(f"the array has shape {shape}; it needs a row per input and a column per output")
    check_size(*shape)

    content, expected = file.read(), shape[0] * shape[1] * dtype.itemsize
    if len(content) != expected:
        fault = "is cut short" if len(content) < expected else "holds more than one array"
        raise ChannelError(f"the .npy file {fault}")
    array = np.frombuffer(content, np.uint8 if dtype.kind == "b" else dtype)
    matrix = array.reshape(shape, order="F" if by_columns else "C")
    # By way of its shortest digits, a single-precision 0.7 becomes the 0.7 that was meant.
    return [Row(f"row {x}", [cell(str(entry)) for entry in row]) for x, row in enumerate(matrix)]


def _header(file: io.BytesIO) -> tuple[tuple[int, ...], bool, np.dtype[np.generic]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # numpy remarks on files from Python 2
            major, _ = npy_format.read_magic(file)
            read = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
            return read(file)
    except (ValueError, TypeError, LookupError, SyntaxError, TokenError, RecursionError, MemoryError):
        raise ChannelError("the header of the .npy file is damaged") from None
