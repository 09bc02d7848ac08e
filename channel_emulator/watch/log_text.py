"""The layout of the log for a terminal: wrapped lines, rows of recent symbols, and a message's table."""

import re
import time
from collections.abc import Iterator, Sequence

import click
from rich.cells import cell_len, chop_cells

from channel_emulator.watch.message_table import MessageTable
from channel_emulator.watch.wording import Fields, details
from common.link.handshake import RECEIVER, TRANSMITTER
from common.text import isolated, printable

WIDTH = 100 - len("transmitter-1  | ")
"""The longest line. It fits in 100 columns even behind the prefix that ``docker compose up`` adds."""
_ROOM = WIDTH - len("12:00:00   ")
_ROW_NAME = 10
_LONGEST_LABEL = 8
_COLOURS = {
    "listening": "cyan",
    "started": "blue",
    "finished": "green",
    "warning": "yellow",
    "refused": "red",
    "failed": "red",
}
_ESCAPE = re.compile(r"\\(x[0-9a-f]{2}|u[0-9a-f]{4}|U[0-9a-f]{8}|[\\nrt])")
_MISLEADING = "^ marks an output that points to another input, or to none"
_OUT_OF_STEP = "(these rows may be out of step, so nothing is marked)"


class TextLog:
    """A formatter of log records. It needs only the records, in order, so it can also format a JSON log."""

    def __init__(self, colour: bool = False, encoding: str = "utf-8") -> None:
        self._colour = colour
        self._encoding = encoding
        self._inputs = self._outputs = [str(symbol) for symbol in range(256)]
        self._ends: set[tuple[str, str, str]] = set()
        """The link, role and address of each connected end."""
        self._running: dict[str, list[int]] = {}
        """For each link with a running transfer, the inputs that were last shown."""
        self._tables: dict[str, MessageTable] = {}
        """For each link that is carrying a single message, its table."""
        self._open_table: MessageTable | None = None
        """The table that the latest line belongs to, if any."""
        self._links_take_turns = False
        self._explained: set[str] = set()

    def describe(self, record: Fields) -> str:
        """Return the lines of an event, or "" if it is not shown.

        All lines but the first are indented, so that a user's text cannot pass for an event.
        """
        self._note(record)
        event = record["event"]
        table = self._tables.get(record.get("link", ""))
        if table and event == "progress" and record["waiting_for"] not in (TRANSMITTER, RECEIVER):
            return ""  # the table shows the progress
        clock = time.strftime("%H:%M:%S", time.localtime(record["time"]))
        indent = f"{click.style(clock, dim=True) if self._colour else clock}   "
        if table and event == "use" and table is self._open_table:
            return indent + table.row(record)
        head, *body = self._text(record)
        self._open_table = table if event in ("started", "use") else None
        if table and event == "started":
            body += [*table.legend(), table.heading()]
        elif table and event == "use":
            body += [table.heading(), table.row(record)]
        return f"\n{indent}".join([f"{clock} {head}", *body, *self._symbols(record)])

    def table(self, started: Fields) -> MessageTable:
        """Make the table for a single message, from its ``started`` event."""
        inputs, outputs = self._short(started["input_labels"]), self._short(started["output_labels"])
        return MessageTable(started, inputs, outputs, _ROOM, self._colour, self._encoding)

    def _text(self, record: Fields) -> list[str]:
        event = record["event"]
        if event == "use":
            record = {**record, "x": self._inputs[record["x"]], "y": self._outputs[record["y"]]}
        first, *rest = details(record)
        link = f"[{isolated(record['link'])}] " if "link" in record else ""
        head, *body = _wrapped(self._safe(f"{event:<9} {link}{first}"), _ROOM + 2)
        for line in (*rest, *self._awaited(record)):
            body += _wrapped(self._safe(line), _ROOM)
        if event in _COLOURS:
            colour = "yellow" if record.get("correct") is False else _COLOURS[event]
            head = self._styled(event, colour) + head.removeprefix(event)
        return [head, *body]

    def _note(self, r: Fields) -> None:
        match r["event"]:
            case "listening":
                self._links_take_turns = bool(r.get("through"))
            case "connected":
                self._ends.add((r["link"], r["role"], r["peer"]))
            case "left":
                self._ends.discard((r["link"], r["role"], r["peer"]))
            case "started":
                self._inputs, self._outputs = self._short(r["input_labels"]), self._short(r["output_labels"])
                self._running[r["link"]] = []
                if r.get("is_message"):
                    self._tables[r["link"]] = self.table(r)
            case "finished" | "failed":
                self._running.pop(r.get("link", ""), None)
                self._tables.pop(r.get("link", ""), None)

    def _awaited(self, r: Fields) -> list[str]:
        """Say what the ends on a link are waiting for, after one has connected or left."""
        if r["event"] not in ("connected", "left"):
            return []
        roles = {role for link, role, _ in self._ends if link == r["link"]}
        missing = {TRANSMITTER, RECEIVER} - roles
        if len(missing) == 1:
            return [f"waiting for a {missing.pop()}"]
        busy = bool(self._running) if self._links_take_turns else r["link"] in self._running
        return ["waiting for its turn"] * (busy and r["event"] == "connected")

    def _symbols(self, r: Fields) -> list[str]:
        """Return rows of a file's latest inputs over their outputs, unless they were already shown."""
        if r["event"] == "failed" or r.get("is_message"):
            return []
        if not r.get("sent") or self._running.get(r["link"]) == r["sent"]:
            return []
        if r["event"] == "progress":
            self._running[r["link"]] = r["sent"]
        sent, received = [self._inputs[x] for x in r["sent"]], [self._outputs[y] for y in r["received"]]
        marks = r["corrupted"] or [False] * len(sent)
        width = max(map(cell_len, sent + received))
        width += width > 1
        first = -((_ROOM - _ROW_NAME) // width)

        def row(name: str, texts: Sequence[str], stressed: bool) -> str:
            cells = (
                " " * (width - cell_len(text)) + (self._styled(text, "red") if mark and stressed else text)
                for text, mark in zip(texts[first:], marks[first:], strict=True)
            )
            return f"{name:<{_ROW_NAME}}{''.join(cells)}".rstrip()

        rows = [row("sent", sent, stressed=False), row("received", received, stressed=True)]
        if r["observed_noise"] is None:
            rows += self._once(_OUT_OF_STEP)
        elif any(marks[first:]):
            rows.append(row("corrupted", ["^" * mark for mark in marks], stressed=True))
            if marks != [x != y for x, y in zip(sent, received, strict=True)]:
                rows += self._once(_MISLEADING)
        return rows

    def _once(self, explanation: str) -> list[str]:
        if explanation in self._explained:
            return []
        self._explained.add(explanation)
        return [explanation]

    def _short(self, labels: Sequence[str]) -> list[str]:
        texts = (
            text if cell_len(text) <= _LONGEST_LABEL else chop_cells(text, _LONGEST_LABEL - 1)[0] + "~"
            for text in map(self._safe, labels)
        )
        return [isolated(text, self._encoding) for text in texts]

    def _safe(self, text: str) -> str:
        return printable(text).encode(self._encoding, "backslashreplace").decode(self._encoding)

    def _styled(self, text: str, colour: str) -> str:
        return click.style(text, fg=colour, bold=True) if self._colour else text


def _wrapped(line: str, room: int) -> Iterator[str]:
    """Break a line after its last clause that fits, or else its last word, or else outside any escape."""
    while cell_len(line) > room and not line.startswith("watch at "):  # an address must stay whole
        fitting = len(chop_cells(line, room)[0])
        clause = max(line.rfind(stop, fitting // 2, fitting + 1) for stop in ("; ", ". ", "? ")) + 1
        end = clause or line.rfind(" ", fitting // 2, fitting + 1)
        if end <= 0:
            split = (escape.start() for escape in _ESCAPE.finditer(line) if escape.end() > fitting)
            end = min(next(split, fitting), fitting)
        yield line[:end]
        line = line[end:].removeprefix(" ")
        room = _ROOM
    yield line
