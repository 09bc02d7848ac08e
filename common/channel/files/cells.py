"""The cells, rows and tables that every format is converted to, and the parsing of numbers."""

import math
import re
import unicodedata
from collections.abc import Callable
from enum import Enum, auto
from functools import lru_cache
from itertools import dropwhile, islice
from typing import NamedTuple

from common.channel.checks import MAX_SYMBOLS, ChannelError, excerpt

LIMIT = f"the limit is {MAX_SYMBOLS} x {MAX_SYMBOLS}"
MOST = 2 * MAX_SYMBOLS + 64  # lines, or cells in a line: room for titles, labels and spacing
SPREADSHEET_ERROR = r"[#](?:N/[AD]|NV|[A-Z/0¡]{3,8}[!?]|[#]{2,}(?=[,;\t]))"

_LONGEST = 400  # characters in a number: enough for any double in full
_DECIMAL = re.compile(r"([-+]?(?=[.,]?\d)\d*)(?:\.(\d*)|,(\d+))?(?:[eEdD]([-+]?\d{1,4}))?( ?%)?")
_FRACTION = re.compile(r"([-+]?\d+(?:\.\d*)?) ?/ ?(\d+(?:\.\d*)?)")
_GROUPED = re.compile(r"([1-9]\d{0,2}([ '_.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,]0+)?")
_MISTYPED = re.compile(r"[-+]?(?:[\dOol]*+[.,]++[\dOol]++|\d[\dOo]*+)[^\w\s]{0,3}")
_MISSING = re.compile(rf"(?i:[-+]?(?:nan|inf|infinity))|<?N/?A>?|n/a|\.\.\.?|##+|{SPREADSHEET_ERROR}")


class Cell(NamedTuple):
    """One entry of a file."""

    text: str
    value: float | None = None  # None for words, NaN for a placeholder such as NA
    step: float = 0.0  # the place value of the last printed digit; 0 if the number is exact
    quoted: bool = False

    @property
    def is_number(self) -> bool:
        return self.value is not None

    @property
    def amount(self) -> float:
        """The value, or 0 for a word."""
        return self.value or 0

    @property
    def looks_numeric(self) -> bool:
        """Whether the cell is a number, or a mistyped one such as ``O.25``."""
        return self.is_number or bool(_MISTYPED.fullmatch(self.text))

    @property
    def is_damaged(self) -> bool:
        """Whether the cell is a mistyped number, or a placeholder such as NaN."""
        return math.isnan(self.value) if self.value is not None else self.looks_numeric

    @property
    def is_padded(self) -> bool:
        """Whether the cell has leading zeros, as in ``01``. Labels may; values do not."""
        return len(self.text) > 1 and self.text[0] == "0" and self.text.isdigit()

    @property
    def symbol(self) -> str | float:
        """The key by which labels are compared: 1 and 1.0 are the same symbol, but 1 and 01 are not."""
        plain = self.value is not None and math.isfinite(self.value) and not self.is_padded
        return self.amount if plain else self.text.removesuffix(":")

    @property
    def is_word(self) -> bool:
        return self.value is None and bool(self.text)


EMPTY = Cell("")


class Row(NamedTuple):
    """A list of cells, with a location for messages, such as "line 3"."""

    where: str
    cells: list[Cell]
    line: int = 0

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.text]

    @property
    def text(self) -> str:
        return " ".join(cell.text for cell in self.filled)

    @property
    def numbers(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.is_number]

    @property
    def has_values(self) -> bool:
        """Whether the row's last two numbers are adjacent, as they would be in a matrix."""
        filled = (cell for cell in reversed(self.cells) if cell.text)
        last = list(islice(dropwhile(lambda cell: cell.is_word, filled), 2))
        return len(last) == 2 and last[1].is_number

    def at(self, column: int) -> Cell:
        """Return the cell in a column, which is empty beyond the row's ends."""
        return self.cells[column] if 0 <= column < len(self.cells) else EMPTY

    def values(self) -> list[float]:
        """Return the row's numbers. Raise ChannelError if any cell is not a non-negative number."""
        for cell in self.cells:
            if not cell.text:
                raise ChannelError(f"{self.where} has an empty cell; write 0 for an output that never occurs")
            if cell.text in ("..", "..."):
                raise ChannelError(f"{self.where} is abbreviated with '...'; save the whole matrix")
            if cell.value is None or not math.isfinite(cell.value):
                raise ChannelError(f"{self.where} holds {excerpt(cell.text)}, which is not a number")
            if cell.value < 0:
                raise ChannelError(f"{self.where} holds a negative probability, {excerpt(cell.text)}")
        return [cell.value or 0.0 for cell in self.cells]


class Sheet(NamedTuple):
    """The non-empty rows of a file, with what its format reveals about them."""

    rows: list[Row]
    header: Row | None = None  # where the format itself marks one
    spaced: bool = False  # whether spaces separate the cells, and so split titles too
    unoriented: bool = False  # whether the format leaves open which are the rows
    comments: dict[int, str] = {}  # noqa: RUF012  # by their lines' numbers
    notes: tuple[str, ...] = ()
    # For a file too long to be a matrix: a function that reads the rest, given the columns to use and the
    # width. It returns the distinct rows, and for each line the index of its row.
    more: Callable[[list[int], int], tuple[list[Row], list[int]]] | None = None


class Inputs(Enum):
    """Where a table's words say that the inputs are."""

    UNSAID = auto()  # in the rows, unless the sums show otherwise
    ROWS = auto()
    COLUMNS = auto()
    UNCLEAR = auto()  # only the sums can tell


class Table(NamedTuple):
    """Rows of numbers, with any row labels and column headings (``heads``)."""

    rows: list[Row]
    labels: list[Cell]
    heads: list[Cell]
    inputs: Inputs = Inputs.UNSAID


@lru_cache(4096)
def cell(text: str, quoted: bool = False) -> Cell:
    """Return the cell with this text.

    >>> [cell(text).value for text in ("0,25", "25 %", "1/4", "¼", "2.5E-1", "1 400", "low")]
    [0.25, 0.25, 0.25, 0.25, 0.25, 1400.0, None]
    """
    text = text.strip()
    value, step = _number(text) if len(text) <= _LONGEST else (None, 0.0)
    return Cell(text, value, step, quoted)


def are_probabilities(numbers: list[Cell]) -> bool:
    """Return whether no number is above 1."""
    return not any(number.amount > 1 for number in numbers)


def has_fractions(numbers: list[Cell]) -> bool:
    """Return whether any number has a fractional part."""
    return any(number.amount % 1 > 0 for number in numbers)


def summed(numbers: list[Cell]) -> float:
    """Return the sum of the cells' absolute values. Words count as 0."""
    return sum(abs(number.amount) for number in numbers)


def is_pmf(numbers: list[Cell]) -> bool:
    """Return whether the numbers could be a row of probabilities or percentages."""
    return all(number.amount >= 0 for number in numbers) and round(summed(numbers), 1) in (1, 100)


def plainly(numbers: list[Cell]) -> list[Cell]:
    """Return the numbers in their shortest form, such as 1 for 1.0."""
    return [cell(f"{number.amount:g}") for number in numbers]


def thousands(text: str) -> float | None:
    """Return the value of an integer written with thousands separators, or None for any other text."""
    match = _GROUPED.fullmatch(text)
    return float(match[1].replace(match[2], "")) if match else None


def _number(text: str) -> tuple[float | None, float]:
    if match := _DECIMAL.fullmatch(text):
        whole, after_point, after_comma, power, percent = match.groups(default="")
        decimals = after_point or after_comma
        exponent = int(power or 0) - 2 * bool(percent) - len(decimals)
        value = float(f"{whole}{decimals}e{exponent}")
        if len(decimals) > 17 and len(shortest := repr(value)) < 17:  # 0.33, as numpy.savetxt prints it
            return _number(shortest)
        return value, float(f"1e{exponent}")
    if match := _FRACTION.fullmatch(text):
        return (float(match[1]) / float(match[2]) if float(match[2]) else math.nan), 0.0
    if len(text) == 1 and "FRACTION" in unicodedata.name(text, ""):
        return unicodedata.numeric(text, None), 0.0
    return (math.nan if _MISSING.fullmatch(text) else thousands(text)), 0.0
