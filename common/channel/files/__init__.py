"""The reader of channel files, in the forms that people and programs save.

`source` loads the text. One format splits it into rows of `cells`: `delimited`, `documents` (parsed by
`brackets`), `fields`, `records` or `arrays`. Seven rules then apply, each in one place:

1. Report what was read, and what was left out: `reading`.
2. Never drop a line that may be data: `margins` for text, and `delimited` for comments.
3. The table's structure decides which cells are labels: `labels`. The words in `names` only break ties.
4. Totals, scores and the like are not symbols: `extras`.
5. A log of observations also describes a channel: `observations`.
6. Digits may be rounded or truncated: `meaning`, which distinguishes probabilities from counts.
7. Refuse a file that still has two readings: `layout`, which applies the other rules in turn.
"""

from common.channel.files import arrays, brackets, delimited, documents, fields, layout, records, source
from common.channel.files.reading import Reading


def read(path: str) -> Reading:
    """Return the channel in a file. The format is detected from the content, never from the file's name."""
    data = source.read(path)
    if data.startswith(arrays.NPY_MAGIC):
        return arrays.read_npy(data)
    text = source.decode(data)
    if reading := arrays.read_octave(text) or fields.read(text):
        return reading
    if (start := brackets.find(text)) is not None:
        return documents.read(text, start)
    return records.read_two_lines(text) or layout.read(delimited.split(text))
