"""Files that a command writes: checked before the work begins, and blamed by name if they fail later."""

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
    """Raise OSError unless `path` can be written. A file that is there stays as it is."""
    if path.is_fifo():
        return  # its reader would take a trial opening for the whole file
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
    """Turn a failed write into the command's failure."""
    try:
        yield
    except OSError as error:
        raise click.ClickException(printable(f"cannot write {path}: {cause(error)}")) from None


class CsvRows:
    """This writes records as CSV, and flushes each one. The first record's keys are the header."""

    def __init__(self, file: TextIO) -> None:
        self._file, self._writer, self._empty = file, csv.writer(file, lineterminator="\n"), True

    def add(self, record: Mapping[str, object]) -> None:
        if self._empty:
            self._writer.writerow(record)
            self._empty = False
        self._writer.writerow(_inert(cell) if isinstance(cell, str) else cell for cell in record.values())
        self._file.flush()


def _inert(text: str) -> str:
    """Return text that no spreadsheet takes for a formula.

    >>> _inert("=1+1"), _inert("bsc:0.1")
    ("'=1+1", 'bsc:0.1')
    """
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
