"""The log's table of a single message being decoded, in the paper's notation."""

import codecs
from collections.abc import Sequence

import click
from rich.cells import cell_len, chop_cells

from channel_emulator.watch.wording import Fields, bytes_right
from common.text import can_encode, isolated, printable

_ASCII = str.maketrans({"₂": "2", "·": ".", "…": "~"})
_MARK = "*"


class MessageTable:
    """The lines of the table for the message of a `started` event, in `room` columns.

    `inputs` and `outputs` are the symbols' labels, already escaped and shortened.
    """

    def __init__(
        self,
        started: Fields,
        inputs: Sequence[str],
        outputs: Sequence[str],
        room: int,
        colour: bool,
        encoding: str,
    ) -> None:
        self._message = bytes.fromhex(started["message_hex"])
        self._inputs = inputs
        self._outputs = outputs
        self._colour = colour
        self._encoding = encoding
        self._glyphs = {} if can_encode("₂·…", encoding) else _ASCII
        bits = started["block_bits"]
        longest = started["block_length"] or 10 * bits  # at variable length, a guess
        self._widths = (
            len(f"{longest:,}"),
            len("0.0000"),
            max(map(cell_len, ["X_i", *inputs])),
            max(map(cell_len, ["Y_i", *outputs])),
            max(len("log2 S_i"), len(f"{-2 * bits:,.2f}")),
        )
        self._room = room - cell_len(self._line([""] * 5, " ", ""))

    def legend(self) -> list[str]:
        """Return the lines that explain the columns."""
        lines = [
            f"use i has shift U_i, input X_i and output Y_i ({_MARK} if corrupted)",
            "S_i is the true message's probability; · is an unprintable byte",
        ]
        return [line.translate(self._glyphs) for line in lines]

    def heading(self) -> str:
        """Return the line of column names."""
        line = self._line(["i", "U_i", "X_i", "Y_i", "log₂ S_i"], " ", "best guess").translate(self._glyphs)
        return click.style(line, bold=True) if self._colour else line

    def row(self, use: Fields) -> str:
        """Return the line of a ``use`` event. Uses are numbered from 1, as in the paper."""
        log2_s = "-inf" if use["log2_s"] is None else f"{use['log2_s']:z,.2f}"
        u = f"{min(use['u'], 0.9999):.4f}"
        mark = " "
        if use["corrupted"]:
            mark = click.style(_MARK, fg="red", bold=True) if self._colour else _MARK
        cells = [f"{use['i'] + 1:,}", u, self._inputs[use["x"]], self._outputs[use["y"]], log2_s]
        return self._line(cells, mark, self._guess(bytes.fromhex(use["guess_hex"])))

    def _line(self, cells: Sequence[str], mark: str, guess: str) -> str:
        i, u, x, y, log2_s = (
            " " * (width - cell_len(cell)) + cell for cell, width in zip(cells, self._widths, strict=True)
        )
        return f"{i}  {u}  {x}  {y}{mark}  {log2_s}  {guess}"

    def _guess(self, guess: bytes) -> str:
        """Show the start of a guess. In colour, the part that is already right stands out."""
        cut = len(guess) < len(self._message)
        text = self._as_text(guess, cut)
        if cut or cell_len(text) > self._room:
            text = chop_cells(text, self._room - 1)[0] + "…".translate(self._glyphs)
        if not self._colour:
            return isolated(text, self._encoding)
        right = guess[: bytes_right(guess, self._message)]
        length = len(text) if right == guess else len(self._as_text(right, cut=True))
        return isolated(click.style(text[:length], fg="green", bold=True) + text[length:], self._encoding)

    def _as_text(self, data: bytes, cut: bool) -> str:
        """Decode UTF-8, with a dot for each byte that cannot be shown, so that the rows line up."""
        text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(data, final=not cut)
        dot = "·".translate(self._glyphs)
        # In a guess at an ASCII message, other characters are accidents, of any width and direction.
        encoding = "ascii" if self._message.isascii() else self._encoding
        return "".join(
            c if c == dot or can_encode(c, encoding) else dot * _byte_length(c)
            for c in printable(text, escape=lambda c: dot * _byte_length(c))
        )


def _byte_length(character: str) -> int:
    return len(character.encode(errors="surrogateescape"))
