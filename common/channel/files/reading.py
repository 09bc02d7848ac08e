"""The result of reading a file, and the one-line notice that describes it."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple, Self

from common.channel.checks import Floats, Labels, excerpt


class Fit(IntEnum):
    """How strongly the numbers support a reading. The highest wins."""

    COUNTS = 0  # any whole numbers will do
    EVEN_COUNTS = 1  # every input was sent equally often
    COLUMNS = 2  # the columns sum to 1 or 100
    ROWS = 3


class Reading(NamedTuple):
    """A file's channel, with notes on the decisions made in reading it."""

    matrix: Floats
    fit: Fit
    source: str  # "line 2 to line 4"
    labels: tuple[Labels, Labels] = ((), ())
    notes: tuple[str, ...] = ()
    skipped: tuple[int, ...] = ()  # the numbers of the lines that were left out
    input_pmf: Floats | None = None

    def noting(self, *notes: str, skipped: Iterable[int] = ()) -> Self:
        """Return a copy with these notes prepended, and these lines added to those left out."""
        return self._replace(notes=(*notes, *self.notes), skipped=(*self.skipped, *skipped))

    @property
    def notice(self) -> str:
        """The description of what was read. It is empty for a bare matrix of probabilities."""
        if not self.notes and not self.skipped:
            return ""
        inputs, outputs = (
            f"{size} {side} ({listed([name[:40] for name in labels or map(str, range(size))])})"
            for side, labels, size in zip(("inputs", "outputs"), self.labels, self.matrix.shape, strict=True)
        )
        read = f"read {inputs} and {outputs} from {self.source}"
        skipped = listed([f"line {line}" for line in sorted(set(self.skipped)) if line])
        return "; ".join([read, *[f"left out {skipped}"] * bool(skipped), *self.notes])


def column_name(index: int, head: str, unit: str = "column") -> str:
    """Return a name for use in messages, such as ``column 2 ('rx')``."""
    numbered = f"{unit} {index + 1}" + f" ({excerpt(head)})" * bool(head)
    return f"the field {excerpt(head)}" if unit == "field" else numbered


def column_notes(heads: dict[int, str], unit: str = "column") -> list[str]:
    """Return a note that columns were left out, given their indices and any headings."""
    return [f"left out {listed([column_name(i, head, unit) for i, head in heads.items()])}"] if heads else []


def listed(items: Sequence[str]) -> str:
    """Join the items with commas. Of a long list, keep only the start and the end."""
    return ", ".join(items if len(items) <= 40 else [*items[:20], "...", *items[-4:]])
