"""Octave's ``save -text`` format: each variable is a few ``# key: value`` lines, and then its numbers."""

import re
from itertools import islice

from common.channel.checks import ChannelError, check_size, excerpt
from common.channel.files import delimited, layout
from common.channel.files.reading import Reading

_VARIABLE = re.compile(r"(?m)^# name: (.*)\n# type: (.*)\n(?:# rows: (\d{1,9})\n# columns: (\d{1,9})\n)?")
_FULL = ("matrix", "float matrix", "global matrix")
_MAX_VARIABLES = 1000


def is_saved(text: str) -> bool:
    """Return whether the text is in this format."""
    return bool(_VARIABLE.search(text)) and (text.startswith("# Created by Octave") or "\n# rows: " in text)


def read(text: str) -> Reading:
    """Return the one variable that could be a channel. Scalars, vectors and strings are ignored."""
    variables = list(islice(_VARIABLE.finditer(text), _MAX_VARIABLES))
    matrices = [found for found in variables if "matrix" in found[2] and "1" not in (found[3], found[4])]
    if len(matrices) != 1:
        raise ChannelError(f"the file holds {len(matrices)} matrices; save one, as in: save -text FILE P")
    variable = matrices[0]
    name, kind = excerpt(variable[1]), variable[2]
    if not variable[3] or kind not in _FULL:
        raise ChannelError(f"{name} has the type {excerpt(kind)}; save it as full(double(P))")
    inputs, outputs = int(variable[3]), int(variable[4])
    check_size(inputs, outputs)

    start = variable.end()
    end = next((other.start() for other in variables if other.start() >= start), None)
    rows = delimited.split("\n" * text.count("\n", 0, start) + text[start:end]).rows  # keeps line numbers
    if len(rows) != inputs or len(rows[0].cells) != outputs:
        raise ChannelError(f"{name} is declared as {inputs} x {outputs}, but its numbers do not fit that")
    reading = layout.read_array(rows)
    return reading.noting(f"read the variable {name} alone") if len(variables) > 1 else reading
