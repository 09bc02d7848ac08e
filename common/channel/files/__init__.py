"""This package reads channel files as people and programs save them.

`disk` and `encoding` fetch the text. A format cuts it into rows of `cells`: `delimited`, `documents`
(in `brackets`), `records`, `octave` or `npy`. The rest follows seven rules, each of which has one home:

1. Say what was read, and what was left out: `reading`.
2. A line that may be data is never dropped: `margins` for text, and `comments`.
3. Structure shows which cells are labels: `labels`. The words in `names` only break ties.
4. Totals, scores and the like are not symbols: `extras`.
5. Observations are a channel too: `observations`.
6. Digits may be rounded or cut off: `meaning`, which tells probabilities from counts.
7. A file that still has two readings is refused: `layout`, which applies the other rules in turn.
"""

from common.channel.files import brackets, delimited, documents, fields, layout, npy, octave, records, source
from common.channel.files.reading import Reading


def read(path: str) -> Reading:
    """Return the channel in a file. The content decides the format; the file's name plays no part."""
    data = source.read(path)
    if data.startswith(npy.MAGIC):
        return npy.read(data)
    text = source.decode(data)
    if octave.is_saved(text):
        return octave.read(text)
    if reading := fields.read(text):
        return reading
    if (start := brackets.find(text)) is not None:
        return documents.read(text, start)
    return records.read_two_lines(text) or layout.read(delimited.split(text))
