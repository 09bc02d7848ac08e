"""Channel files, as people and programs save them.

    disk ─▶ encoding ─┬─▶ delimited ─▶ layout ─▶ labels ─┬─▶ meaning ─▶ matrix
       │              ├─▶ brackets ─▶ documents ─────────┤
       │              └─▶ octave ────────────────────────┤
       └─▶ npy ──────────────────────────────────────────┘

Every format becomes rows of `cells`, which remember where and how they were written. `layout` finds
the matrix in a sheet, with the help of `headers`, `margins` and `names`.

Each step keeps to one rule: what has one sensible reading is read, with a note if that took judgement,
and what has two is refused, with a way to write either.
"""

from common.channel.files import brackets, delimited, disk, documents, encoding, labels, layout, npy, octave
from common.channel.files.meaning import Reading, interpret


def read(path: str) -> Reading:
    """The channel in a file. The content decides the format; the file's name plays no part."""
    data = disk.read(path)
    if data.startswith(npy.MAGIC):
        return interpret(npy.rows(data))
    text = encoding.decode(data)
    if octave.is_saved(text):
        return octave.read(text)
    if (start := brackets.find(text)) is not None:
        return documents.read(brackets.parse(text, start))
    return labels.read(layout.find(delimited.split(text)))
