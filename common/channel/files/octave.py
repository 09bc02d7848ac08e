"""Octave's ``save -text``: each variable is a few ``# key: value`` lines, and then its numbers."""

import re
from itertools import islice, pairwise

from common.channel.checks import ChannelError, check_size, excerpt
from common.channel.files import delimited, layout
from common.channel.files.reading import Reading

_VARIABLE = re.compile(r"^# name: (.*)\n# type: (.*)\n", re.MULTILINE)
_SHAPE = re.compile(r"# rows: (\d{1,9})\n# columns: (\d{1,9})\n")
_FULL = ("matrix", "float matrix", "global matrix")
_MAX_VARIABLES = 1000


def is_saved(text: str) -> bool:
    """Whether Octave wrote this."""
    return bool(_VARIABLE.search(text)) and (text.startswith("# Created by Octave") or "\n# rows: " in text)


def read(text: str) -> Reading:
    """The one variable that could be a channel. Scalars, vectors and strings are passed over."""
    variables = list(islice(_VARIABLE.finditer(text), _MAX_VARIABLES))
    matrices = [(this, after) for this, after in pairwise([*variables, None]) if this and _is_matrix(this)]
    if len(matrices) != 1:
        raise ChannelError(f"the file holds {len(matrices)} matrices; save one, as in: save -text FILE P")
    variable, following = matrices[0]
    name, kind = excerpt(variable[1]), variable[2]
    shape = _SHAPE.match(text, variable.end())
    if not shape or kind not in _FULL:
        raise ChannelError(f"{name} has the type {excerpt(kind)}; save it as full(double(P))")
    inputs, outputs = map(int, shape.groups())
    check_size(inputs, outputs)

    above = "\n" * text.count("\n", 0, shape.end())  # keeps the line numbers
    rows = delimited.split(above + text[shape.end() : following.start() if following else None]).rows
    if len(rows) != inputs or len(rows[0].cells) != outputs:
        raise ChannelError(f"{name} is declared as {inputs} x {outputs}, but its numbers do not fit that")
    reading = layout.read_array(rows)
    return reading.noting(f"read the variable {name} alone") if len(variables) > 1 else reading


def _is_matrix(variable: re.Match[str]) -> bool:
    shape = _SHAPE.match(variable.string, variable.end())
    return "matrix" in variable[2] and not (shape and "1" in shape.groups())
