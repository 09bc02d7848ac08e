"""A reading holds what a file was read as, and says so in one line."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple, Self

from common.channel.checks import Floats, Labels, excerpt


class Fit(IntEnum):
    """The fit is how strongly the numbers vouch for a reading."""

    COUNTS = 0  # any whole numbers will do
    EVEN_COUNTS = 1  # every input was sent equally often
    COLUMNS = 2  # the columns sum to 1 or 100
    ROWS = 3


class Reading(NamedTuple):
    """A reading is a file's channel, with the judgements that it took to read it."""

    matrix: Floats
    fit: Fit
    source: str  # "line 2 to line 4"
    labels: tuple[Labels, Labels] = ((), ())
    notes: tuple[str, ...] = ()
    skipped: tuple[int, ...] = ()  # the numbers of the lines that were left out
    input_pmf: Floats | None = None

    def noting(self, *notes: str, skipped: Iterable[int] = ()) -> Self:
        """Return the same reading, with these notes first, and more lines left out."""
        return self._replace(notes=(*notes, *self.notes), skipped=(*self.skipped, *skipped))

    @property
    def notice(self) -> str:
        """The notice says what was read. It is empty for a bare matrix of probabilities."""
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
    return (
        f"the field {excerpt(head)}"
        if unit == "field"
        else f"{unit} {index + 1}" + f" ({excerpt(head)})" * bool(head)
    )


def column_notes(heads: dict[int, str], unit: str = "column") -> list[str]:
    """Return a note that these columns, given by their places and any heads, were left out."""
    return [f"left out {listed([column_name(i, head, unit) for i, head in heads.items()])}"] if heads else []


def listed(items: Sequence[str]) -> str:
    """Join all the items, or only the ends of a list that is too long to read."""
    return ", ".join(items if len(items) <= 40 else [*items[:20], "...", *items[-4:]])
