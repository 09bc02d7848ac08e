"""One damaged character never changes a matrix's shape without a notice that names the line."""

import random
import re
from pathlib import Path

import pytest

from common.channel import ChannelError

DATA = Path(__file__).parents[1] / "data" / "channels"
MARKS = '0159.,;:-/%#x O\t\n"[]'
TALL = [  # a matrix of two rows cannot lose one unnoticed
    "0.9,0.1\n0.2,0.8\n0.5,0.5\n",
    "0.9 0.1\n0.2 0.8\n1 0\n0.5 0.5\n",
    "100%,0%\n0%,100%\n78%,22%\n",
    "90\t6\t4\n5\t88\t9\n7\t3\t93\n",
    "x;a;b\n0;0,9;0,1\n1;0,2;0,8\n2;0,5;0,5\n",
    "low 90 10\nmid 20 81\nhigh 5 7\n",
    "[0.9, 0.1]\n[0.2, 0.8]\n[0.5, 0.5]\n",
    "P = [.9 .1\n.2 .8\n.5 .5];\n",
    "[\n[0.9, 0.1],\n[0.2, 0.8],\n[0.5, 0.5]\n]\n",
]
FILES = [
    "labels-gray.csv",
    "label-keypad.txt",
    "list-of-counts.csv",
    "log.csv",
    "pmf-row.csv",
    "size-line.txt",
]


def damaged(text, rng):
    """The text with one character changed, added or lost; and the number of its line."""
    at, (lost, added) = rng.randrange(len(text)), rng.choice([(1, 1), (1, 1), (0, 1), (1, 0)])
    return text[:at] + rng.choice(MARKS) * added + text[at + lost :], text.count("\n", 0, at) + 1


def names_line(notice, line):
    spans = re.findall(r"line (\d+)( to (?:row \d+ on )?line (\d+)| on\b)?", notice)
    return any(int(first) <= line <= int(last or (line if span else first)) for first, span, last in spans)


@pytest.mark.parametrize(
    "text", TALL + [(DATA / "harder" / name).read_text() for name in FILES], ids=lambda t: t[:20]
)
@pytest.mark.slow
def test_a_change_of_shape_is_never_silent(text, read, caplog):
    shape, rng, refused = read(text).matrix.shape, random.Random(1), 0
    for _ in range(100):
        edited, line = damaged(text, rng)
        caplog.clear()
        try:
            changed = read(edited).matrix.shape != shape
        except ChannelError:
            refused += 1
        else:
            assert not changed or names_line(caplog.text, line) or names_line(caplog.text, line + 1), edited
    assert 0 < refused < 100


@pytest.mark.parametrize("separator", ", ;\t")
@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("O.8,O.2\n0.4,0.6\n0.1,0.9", 1),
        ("a,b\no.8,o.2\n0.4,0.6\n0.1,0.9", 2),
        ("8O,2O\n40,61\n10,90", 1),
        ("a,80,20\nb,40,61\nc,1O,9O", 3),
        ("sent,a,b\na,0.80.2\nb,0.4,0.6\nc,0.1,0.9", 2),
        ("sent,a,b\na,80%20%\nb,40%,60%\nc,10%,90%", 2),
        ("0,0.7,0.20.1\n1,0.1,0.8,0.1\n2,0.05,0.05,0.9", 1),
        ("sent,a,b\n0,8020\n1,40,61\n2,10,90", 2),
    ],
)
def test_a_damaged_number_does_not_pass_for_a_label(text, line, separator, read):
    with pytest.raises(ChannelError, match=rf"line {line}\b"):
        read(text.replace(",", separator))
