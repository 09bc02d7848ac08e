"""Loading and decoding of a file, to text with uniform line ends, spaces, quotes and minus signs."""

import codecs
import os
import re
import stat

from common.channel.checks import ChannelError
from common.text import cause

MAX_BYTES = 16 << 20
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")  # UTF-32 first: its BOM may start with UTF-16's
_MARKS = {"\ufeff".encode(name): name[:6] for name in _WIDE}

_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or zip archive (xlsx, ods, npz); save the matrix as CSV, or with numpy.save",
    b"\xd0\xcf\x11\xe0": "an Excel workbook or other Office file; save the matrix as CSV",
    b"MATLAB 5.0 MAT": "a MATLAB .mat file; save the matrix with writematrix",
    b"MATLAB 7.3 MAT": "a MATLAB .mat file; save the matrix with writematrix",
    b"Octave-1-": "a binary Octave file; use save -text",
    b"\x89HDF": "an HDF5 file; save the matrix as CSV",
    b"\x1f\x8b": "compressed with gzip (as .gz, .rds and .RData files are); save the matrix as plain CSV",
    b"%PDF-": "a PDF document; save the matrix as CSV",
    b"{\\rtf": "rich text; save it as plain text",
    b"<?xml": "XML; save the matrix as CSV",
    b"%%MatrixMarket": "a Matrix Market file; save the full matrix as CSV",
}

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_PLAIN = str.maketrans(
    {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # full-width ASCII
    | dict.fromkeys("\r\v\f\x85\u2028\u2029", "\n")
    | dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("−–", "-")
    | {"⁄": "/", "٫": ".", "٪": "%", "،": ",", "、": ",", "…": "..."}
)


def read(path: str) -> bytes:
    """Return the content of a regular file, without blocking and within the size limit."""
    try:
        status = os.stat(path)  # noqa: PTH116  # first, since opening a device can have side effects
        data = b""
        if stat.S_ISREG(status.st_mode) and status.st_size <= MAX_BYTES:
            with open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)) as file:
                data = file.read(MAX_BYTES + 1) or b""
    except OSError as error:
        raise ChannelError(f"cannot read the file: {cause(error)}") from None
    except ValueError:
        raise ChannelError("no file can have this name") from None
    if stat.S_ISDIR(status.st_mode):
        raise ChannelError("this is a folder; name a channel file in it")
    if not stat.S_ISREG(status.st_mode):
        raise ChannelError("this is a pipe, socket or device; save the matrix in a regular file")
    if max(status.st_size, len(data)) > MAX_BYTES:
        raise ChannelError(f"the file is over the limit of {MAX_BYTES >> 20} MiB")
    return data


def decode(data: bytes) -> str:
    """Return the text of a file in any Unicode encoding, or in any code page that extends ASCII."""
    for signature, advice in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise ChannelError(f"this is {advice}")
    text = re.sub(r"\x1b\[[\d;]*m", "", _characters(data).rstrip("\x00\x1a"))  # colours; padding; DOS's EOF
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_PLAIN)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise ChannelError(f"line {line} holds binary data, not text; save the matrix as CSV, JSON or .npy")
    if not text or text.isspace():
        raise ChannelError("the file is empty")
    return text


def _characters(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in (sample := data[:65536]).rstrip(b"\0"):
        # NUL bytes suggest UTF-16 or UTF-32. The right one gives the most digits.
        digits = {name: len(re.findall("[0-9]", sample.decode(name, errors="replace"))) for name in _WIDE}
        encoding = max(digits, key=digits.__getitem__) if any(digits.values()) else encoding
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ChannelError(f"the file starts as {encoding.upper()}, but is cut short or binary") from None
    # Code pages agree on digits and separators. Picking the wrong one garbles only labels.
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
