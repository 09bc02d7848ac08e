"""This program loads the user's file, and calls its `transmit` for the emulator.

    python child.py CALLS FILE.py

CALLS is the descriptor of a socket, on which each message is a `HEADER` and a body. The first message gives
the file's `SIZES`. Each later one answers a message of inputs with as many outputs. After a fault, which is
a phrase such as "raised KeyError: 3", the program ends.
"""

import contextlib
import numbers
import reprlib
import signal
import socket
import struct
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

HEADER = struct.Struct("?Q")
"""A header says whether the body is a fault, and how long it is."""
SIZES = struct.Struct("3Q")
"""These are the numbers of inputs and of outputs, and the most inputs in one call."""

_DEFAULT_LONGEST = 65_536
_MOST_SYMBOLS = 256
_LONGEST_FAULT = 400  # characters


class BrokenContract(Exception):
    """The user's code ran, but did not give what a link must."""


def load(path: Path) -> dict[str, Any]:
    """Run the file much as Python would, though not as ``__main__``, and return its names."""
    sys.argv, sys.path[:0] = [str(path)], [str(path.resolve().parent)]
    module = ModuleType(path.stem if path.stem not in sys.modules else "own_link")
    module.__file__, sys.modules[module.__name__] = str(path), module
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return vars(module)


def read_contract(names: dict[str, Any]) -> tuple[Callable[[Any], object], int, int, int]:
    """Return the file's `transmit`, and its `SIZES`."""
    match names.get("ALPHABETS"):
        case None:
            raise BrokenContract("must set ALPHABETS to the numbers of inputs and outputs, such as (2, 8)")
        case [inputs, outputs] if all(_is_whole(size, 2, _MOST_SYMBOLS) for size in (inputs, outputs)):
            pass
        case other:
            raise BrokenContract(
                f"must set ALPHABETS to two whole numbers from 2 to {_MOST_SYMBOLS}, not {_brief(other)}"
            )
    if not _is_whole(longest := names.get("LONGEST", _DEFAULT_LONGEST), 1, sys.maxsize):
        raise BrokenContract(f"must set LONGEST to a whole number from 1 up, not {_brief(longest)}")
    if not callable(transmit := names.get("transmit")):
        raise BrokenContract("must define transmit(x), which sends those inputs and returns what arrived")
    return transmit, int(inputs), int(outputs), int(longest)


def even_out(result: object, count: int, alphabet: int) -> bytes:
    """Check what `transmit` returned, and cut its end or pad it with zeros to `count` outputs.

    >>> list(even_out([1, 2], 3, alphabet=4)), list(even_out(b"abc", 2, alphabet=256))
    ([1, 2, 0], [97, 98])
    """
    try:
        outputs = np.asarray(memoryview(result) if isinstance(result, bytes) else result)
    except (TypeError, ValueError):
        outputs = np.asarray(None)
    if outputs.ndim > 1:
        raise BrokenContract(f"returned an array of shape {outputs.shape}, not one row of symbols")
    if outputs.ndim == 0 or outputs.dtype.kind not in "biuf":
        raise BrokenContract(f"returned {_brief(result)}, not an array, list or bytes of whole numbers")
    if (strays := outputs[~np.isin(outputs, range(alphabet))]).size:
        raise BrokenContract(
            f"returned the symbol {strays[0]}, but by its ALPHABETS an output is a whole number "
            f"from 0 to {alphabet - 1}"
        )
    return outputs[:count].astype(np.uint8).tobytes().ljust(count, b"\0")


def describe(error: BaseException, path: Path) -> str:
    """Say what the user's code did, and at which line of their file."""
    if isinstance(error, BrokenContract):
        return str(error)
    lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == str(path)]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename == str(path):
        lines, text = [error.lineno], error.msg
    place = f" at line {lines[-1]}" if lines and lines[-1] else ""
    if not isinstance(error, SystemExit):
        return f"raised {type(error).__name__}{place}" + f": {text}" * bool(text)
    if isinstance(error.code, int | None):
        return f"exited{place} with status {error.code or 0}"
    return f"exited{place}: {text}"


def _is_whole(value: Any, least: int, most: int) -> bool:
    return isinstance(value, numbers.Real) and least <= float(value) <= most and float(value).is_integer()


def _brief(value: object) -> str:
    return " ".join(reprlib.repr(value).split())


def _calls(connection: socket.socket) -> Iterator[bytes]:
    with connection.makefile("rb") as stream:
        while len(header := stream.read(HEADER.size)) == HEADER.size:
            _, length = HEADER.unpack(header)
            if len(inputs := stream.read(length)) == length:
                yield inputs


def _leave(*_: object) -> None:
    sys.exit("it was sent SIGTERM")


def serve(connection: socket.socket, path: Path) -> None:
    def answer(body: bytes, fault: bool = False) -> None:
        connection.sendall(HEADER.pack(fault, len(body)) + body)

    try:
        try:
            signal.signal(signal.SIGTERM, _leave)  # so that the user's `finally` and `atexit` are run
            transmit, inputs, outputs, longest = read_contract(load(path))
            answer(SIZES.pack(inputs, outputs, longest))
            for call in _calls(connection):
                answer(even_out(transmit(np.frombuffer(bytearray(call), np.uint8)), len(call), outputs))
        finally:
            signal.signal(signal.SIGTERM, lambda *_: None)  # and are not cut short
    except BaseException as error:
        with contextlib.suppress(OSError):  # the emulator has gone
            answer(describe(error, path)[:_LONGEST_FAULT].encode(errors="backslashreplace"), fault=True)


if __name__ == "__main__":
    with socket.socket(fileno=int(sys.argv[1])) as calls:
        calls.set_inheritable(False)
        serve(calls, Path(sys.argv[2]))
