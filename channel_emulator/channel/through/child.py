"""A program that loads the user's file, and calls its `transmit` for the emulator.

    python child.py CALLS FILE.py

CALLS is the descriptor of a socket, on which each message is a `HEADER` and a body. The first message gives
the file's `SIZES`. Each later one answers a message of inputs with the outputs that `transmit` returned.
After a fault, which is a phrase such as "raised KeyError: 3", the program ends.

Worker processes that `multiprocessing` spawns import this module too, and load the user's file through it.
"""

import __future__

import ast
import contextlib
import importlib.util
import numbers
import os
import reprlib
import signal
import socket
import struct
import sys
import traceback
from collections.abc import Callable, Iterator
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

HEADER = struct.Struct("?Q")
"""Whether the body is a fault, and its length."""
SIZES = struct.Struct("4Q")
"""The numbers of inputs and of outputs, LONGEST and GUARD."""

_DEFAULT_LONGEST = 65_536
_MOST_GUARD = 1_000_000
_MOST_SYMBOLS = 256
_MOST_SURPLUS = 65_536  # outputs that are kept beyond twice the number of inputs, to look for a lag in
_LONGEST_FAULT = 400  # characters
_MODULE_VARIABLE = "_SHIFTMATCH_LINK_MODULE"  # for spawned workers: the module's name, a slash, and its path
_LOST_CALL = ". To count a failed call as lost and go on, have transmit return no outputs: []"


class BrokenContract(Exception):
    """The user's code ran, but did not provide what a link must."""


def load(path: Path) -> dict[str, Any]:
    """Run the file much as Python would, though not as ``__main__``, and return its names."""
    sys.argv = [str(path)]
    sys.path.insert(0, str(path.resolve().parent))
    module = ModuleType("own_link" if path.stem in sys.modules or "." in path.stem else path.stem)
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    os.environ[_MODULE_VARIABLE] = f"{module.__name__}/{path.resolve()}"
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return vars(module)


class _WorkerImporter(SourceFileLoader):
    """The importer of the user's file in a spawned worker, which needs it to unpickle the user's functions.

    A script keeps its workers from starting workers with ``if __name__ == "__main__"``, but a link's file is
    never ``__main__``. So a worker runs the file's statements one by one. It skips those that start a
    process, and those that fail, for example because the parent has locked a device.
    """

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return importlib.util.spec_from_loader(name, self) if name == self.name else None

    def exec_module(self, module: ModuleType) -> None:
        import multiprocessing
        from unittest import mock

        tree = ast.parse(self.get_data(self.path), self.path)
        flags = compile(tree, self.path, "exec").co_flags & __future__.annotations.compiler_flag
        with (
            mock.patch.object(multiprocessing.process.BaseProcess, "start", side_effect=ChildProcessError),
            mock.patch.object(multiprocessing, "set_start_method"),
        ):
            for statement in tree.body:
                try:
                    exec(compile(ast.Module([statement], []), self.path, "exec", flags), vars(module))
                except (ChildProcessError, NameError):  # the latter follows from a skipped statement
                    pass
                except (Exception, SystemExit) as error:
                    print(f"a worker skipped a statement that {describe(error, Path(self.path))}", flush=True)


def read_contract(names: dict[str, Any]) -> tuple[Callable[[Any], object], int, int, int, int]:
    """Return the file's `transmit` and its `SIZES`, or raise BrokenContract."""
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
    if isinstance(guard := names.get("GUARD", 0), bool) or not _is_whole(guard, 0, _MOST_GUARD):
        raise BrokenContract(
            f"must set GUARD to a whole number from 0 to {_MOST_GUARD:,}, not {_brief(guard)}: "
            "it is how many known symbols the emulator sends before and after each call's inputs"
        )
    if int(longest) <= 2 * int(guard):
        default = "" if "LONGEST" in names else " by default"
        raise BrokenContract(
            f"must set LONGEST to more than twice its GUARD of {int(guard):,}, since it includes both "
            f"guards. It is {int(longest):,}{default}, which leaves no room for inputs"
        )
    if not callable(transmit := names.get("transmit")):
        raise BrokenContract("must define transmit(x), which sends those inputs and returns what arrived")
    return transmit, int(inputs), int(outputs), int(longest), int(guard)


def read_outputs(result: object, alphabet: int) -> bytes:
    """Return what `transmit` returned, one symbol to a byte, or raise BrokenContract.

    >>> list(read_outputs([1, 2], alphabet=4)), list(read_outputs(b"abc", alphabet=256))
    ([1, 2], [97, 98, 99])
    """
    try:
        outputs = np.asarray(memoryview(result) if isinstance(result, bytes) else result)
    except (TypeError, ValueError):
        outputs = np.asarray(None)
    if outputs.ndim > 1:
        raise BrokenContract(f"returned an array of shape {outputs.shape}, not one row of symbols")
    if outputs.ndim == 0 or outputs.dtype.kind not in "biuf":
        advice = _LOST_CALL if result is None else ""
        raise BrokenContract(
            f"returned {_brief(result)}, not an array, list or bytes of whole numbers{advice}"
        )
    if (strays := outputs[~np.isin(outputs, range(alphabet))]).size:
        raise BrokenContract(
            f"returned the symbol {strays[0]}, but by its ALPHABETS an output is a whole number "
            f"from 0 to {alphabet - 1}"
        )
    return outputs.astype(np.uint8).tobytes()


def describe(error: BaseException, path: Path) -> str:
    """Say what the user's code did, and at which line of their file."""
    if isinstance(error, BrokenContract):
        return str(error)
    lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == str(path)]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename == str(path):
        lines = [error.lineno]
        text = error.msg
    place = f" at line {lines[-1]}" if lines and lines[-1] else ""
    if not isinstance(error, SystemExit):
        return f"raised {type(error).__name__}{place}" + f": {text}" * bool(text)
    if isinstance(error.code, int | None):
        return f"exited{place} with status {error.code or 0}"
    return f"exited{place}: {text}"


def _is_whole(value: Any, least: int, most: int) -> bool:
    is_number = isinstance(value, numbers.Real)
    return is_number and least <= value <= most and float(value).is_integer()


def _brief(value: object) -> str:
    return " ".join(reprlib.repr(value).split())


def _calls(connection: socket.socket) -> Iterator[bytes]:
    with connection.makefile("rb") as stream:
        while len(header := stream.read(HEADER.size)) == HEADER.size:
            _, length = HEADER.unpack(header)
            if len(inputs := stream.read(length)) == length:
                yield inputs


def _exit_on_sigterm(*_: object) -> None:
    signal.signal(signal.SIGTERM, _ignore_sigterm)
    sys.exit("it was sent SIGTERM")


def _ignore_sigterm(*_: object) -> None:
    """Do nothing. Unlike SIG_IGN, a handler is not inherited by the programs that the user's code starts."""


def _restore_sigterm() -> None:
    """Let a forked process die of SIGTERM, as it would under any other program."""
    if signal.getsignal(signal.SIGTERM) in (_exit_on_sigterm, _ignore_sigterm):
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def serve(connection: socket.socket, path: Path) -> None:
    """Load the file, and answer the emulator's calls until it leaves or the user's code fails."""

    def answer(body: bytes, fault: bool = False) -> None:
        connection.sendall(HEADER.pack(fault, len(body)) + body)

    loaded = False
    try:
        try:
            signal.signal(signal.SIGTERM, _exit_on_sigterm)  # so that the user's `finally` and `atexit` run
            os.register_at_fork(after_in_child=_restore_sigterm)
            transmit, inputs, outputs, longest, guard = read_contract(load(path))
            answer(SIZES.pack(inputs, outputs, longest, guard))
            loaded = True
            for call in _calls(connection):
                result = transmit(np.frombuffer(bytearray(call), np.uint8))
                answer(read_outputs(result, outputs)[: 2 * len(call) + _MOST_SURPLUS])
        finally:
            signal.signal(signal.SIGTERM, _ignore_sigterm)  # and are not interrupted
    except BaseException as error:
        fault = describe(error, path)[:_LONGEST_FAULT]
        if loaded and not isinstance(error, BrokenContract | SystemExit):
            fault = fault.removesuffix(".") + _LOST_CALL
        with contextlib.suppress(OSError):  # the emulator has gone
            answer(fault.encode(errors="backslashreplace"), fault=True)


if __name__ == "__main__":
    with socket.socket(fileno=int(sys.argv[1])) as calls:
        calls.set_inheritable(False)
        serve(calls, Path(sys.argv[2]))
elif __name__ == "__mp_main__" and _MODULE_VARIABLE in os.environ:
    sys.meta_path.insert(0, _WorkerImporter(*os.environ[_MODULE_VARIABLE].split("/", 1)))
