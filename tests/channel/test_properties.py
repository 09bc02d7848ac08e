"""The reader on generated files: any style gives the same channel, and no damage gives another."""

import io
import json
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from common.channel import ChannelError

pytestmark = pytest.mark.slow

SEEDED = settings(
    derandomize=True, database=None, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
SAMPLES = [path.read_bytes() for path in sorted(Path(__file__).parents[1].glob("data/channels/*/*"))]
ENCODINGS = [
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "utf-32-be",
    "cp1252",
    "mac_roman",
]
SPELLINGS = [
    lambda n: str(n / 200),
    lambda n: f"{n / 200:.4f}",
    lambda n: f"{n / 200:.18e}",
    lambda n: f"{n / 2:g}%",
    lambda n: f"{Fraction(n, 200).numerator}/{Fraction(n, 200).denominator}",
]
LABELS = [lambda i: f"s{i}", lambda i: f"état {i}", lambda i: ["low", "mid", "high", "top", "lost"][i], str]


@st.composite
def shares(draw):
    """A channel, in 200ths."""
    cuts = st.lists(st.integers(0, 200), min_size=(n := draw(st.integers(1, 4))), max_size=n)
    rows = [np.diff([0, *sorted(row), 200]).tolist() for row in draw(st.lists(cuts, min_size=2, max_size=5))]
    assume(any(row != rows[0] for row in rows))
    return rows


@dataclass
class Style:
    separator: str
    decimal_comma: bool
    quote_all: bool
    spell: object
    header: object
    labels: object
    title: str
    gap: str
    line_end: str
    encoding: str

    def write(self, cells):
        rows = [[text.replace(".", ",") if self.decimal_comma else text for text in row] for row in cells]
        if self.labels:
            rows = [[self.labels(x), *row] for x, row in enumerate(rows)]
        if self.header:
            rows.insert(0, ["sent"] * bool(self.labels) + [self.header(y) for y in range(len(cells[0]))])
        lines = [self.separator.join(map(self.quoted, row)) + "\n" for row in rows]
        text = self.title + self.gap.replace("|", self.separator).join(lines)
        return text.replace("\n", self.line_end).encode(self.encoding)

    def quoted(self, text):
        return f'"{text}"' if self.quote_all or self.separator[0] in text else text


STYLES = st.builds(
    Style,
    separator=st.sampled_from([",", ", ", ";", "; ", "\t", " ", "   ", "|"]),
    decimal_comma=st.booleans(),
    quote_all=st.booleans(),
    spell=st.sampled_from(SPELLINGS),
    header=st.sampled_from([None, *LABELS]),
    labels=st.sampled_from([None, *LABELS]),
    title=st.sampled_from(["", "Bench link 2\n", "Mesuré le 2024-03-05, à 12:30\n\n", "# 0.5, 0.5\n"]),
    gap=st.sampled_from(["", "\n", "||\n", "# note\n"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(ENCODINGS),
)


@SEEDED
@given(shares(), STYLES)
def test_every_style_gives_the_same_channel(read, rows, style):
    assume(not (style.header is str and len(rows[0]) == 2 and not style.labels))  # 0,1: header or input?
    assume(not (style.header is None and rows[0] == [0, 200] and len(rows) > 2 and style.labels is not None))
    channel = read(style.write([[style.spell(n) for n in row] for row in rows]))
    np.testing.assert_allclose(channel.matrix, np.divide(rows, 200), rtol=1e-14)


@SEEDED
@given(shares(), STYLES, st.sampled_from(["NaN", "#REF!", "O.25", "0.25.", "-0.25", "1.75"]), st.data())
def test_a_damaged_cell_is_never_read_as_another_channel(read, rows, style, damage, data):
    assume(all(0 < n < 200 for row in rows for n in row))
    cells = [[style.spell(n) for n in row] for row in rows]
    data.draw(st.sampled_from(cells))[data.draw(st.integers(0, len(rows[0]) - 1))] = damage
    with pytest.raises(ChannelError, match=r"line \d"):
        read(style.write(cells))


def saved(save):
    return lambda matrix: (save(file := io.BytesIO(), matrix), file.getvalue())[1]


@SEEDED
@given(
    shares(),
    st.sampled_from([str, repr, lambda m: json.dumps(m.tolist()), saved(np.save), saved(np.savetxt)]),
)
def test_what_numpy_writes_is_read_back(read, rows, write):
    matrix = np.divide(rows, 200)
    assert np.array_equal(read(write(matrix)).matrix, matrix)


@SEEDED
@given(
    st.sampled_from(SAMPLES), st.integers(0, 200), st.integers(0, 8), st.text("01.,;[]{}:\"'\n\t #%e-/x\0é")
)
def test_any_edit_gives_a_channel_or_a_printable_refusal(read, sample, start, length, insert):
    start %= len(sample)
    try:
        channel = read(sample[:start] + insert.encode() + sample[start + length :])
    except ChannelError as error:
        assert str(error).isprintable()
    else:
        assert channel.capacity > 0
        np.testing.assert_allclose(channel.matrix.sum(axis=1), 1)
