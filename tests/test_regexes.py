"""Regular expressions that mean the same on every supported Python.

On Python 3.11.2, which Debian 12 ships, ``(?:ab)++`` keeps the text that its last, failed repetition had
consumed. The atomic form, ``(?>ab)++``, means the same and is matched correctly.
"""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ["common", "transmitter", "receiver", "channel_emulator", "shiftmatch"]
POSSESSIVE_GROUP = re.compile(r"\)([*+?]|\{[\d,]+\})\+")


def faulty_groups(pattern):
    """Return the groups that have a possessive repeat and are not atomic."""
    pattern = re.sub(r"\\.|\[(\\.|[^\]\\])*\]", "x", pattern)  # escapes and sets hide parentheses
    opened, faulty = [], []
    for at, character in enumerate(pattern):
        if character == "(":
            opened.append(at)
        elif character == ")" and opened:
            group = pattern[opened.pop() : at + 1]
            if POSSESSIVE_GROUP.match(pattern, at) and not group.startswith("(?>"):
                faulty.append(group)
    return faulty


@pytest.mark.parametrize(
    ("pattern", "faulty"),
    [("(?:ab)++", ["(?:ab)"]), (r"(a[)]\(){0,9}+", ["(axx)"]), ("(?>a(b))*+ (?:ab)+ a++", [])],
)
def test_the_faulty_form_is_recognised(pattern, faulty):
    assert faulty_groups(pattern) == faulty


def test_no_source_file_has_the_faulty_form():
    found = []
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        if POSSESSIVE_GROUP.search(source := path.read_text()):
            for node in ast.walk(ast.parse(source)):
                parts = node.values if isinstance(node, ast.JoinedStr) else [node]
                text = "".join(str(part.value) for part in parts if isinstance(part, ast.Constant))
                found += [(path.name, group) for group in faulty_groups(text)]
    assert found == []
