"""Output files of the commands: checks before the work starts, and errors that name the file."""

import csv
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import click

from common.shell.command import BadInput
from common.text import cause, printable

OUTPUT_FILE = click.Path(dir_okay=False, readable=False, path_type=Path)


def check_writable(path: Path) -> None:
    """Raise OSError unless `path` can be written. An existing file is left unchanged."""
    if path.is_fifo():
        return  # opening and closing a FIFO would give its reader an end of file
    existed = os.path.lexists(path)
    path.open("a").close()
    if not existed:
        path.unlink()


@contextmanager
def before_the_work(path: Path) -> Iterator[None]:
    """Turn a failed check of an output into a usage error."""
    try:
        yield
    except OSError as error:
        raise BadInput(f"cannot write {error.filename or path}: {cause(error)}") from None
    except (ImportError, ValueError) as error:
        raise BadInput(str(error)) from None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failed write into a command error that names the file."""
    try:
        yield
    except OSError as error:
        raise click.ClickException(printable(f"cannot write {path}: {cause(error)}")) from None


class CsvRows:
    """A CSV writer that flushes after every record. The keys of the first record become the header."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._writer = csv.writer(file, lineterminator="\n")
        self._empty = True

    def add(self, record: Mapping[str, object]) -> None:
        if self._empty:
            self._writer.writerow(record)
            self._empty = False
        self._writer.writerow(_inert(cell) if isinstance(cell, str) else cell for cell in record.values())
        self._file.flush()


def _inert(text: str) -> str:
    """Escape text so that a spreadsheet does not read it as a formula.

    >>> _inert("=1+1"), _inert("bsc:0.1")
    ("'=1+1", 'bsc:0.1')
    """
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
