"""The log is laid out here for a terminal: in lines that fit, with the symbols that are passing."""

import time
from collections.abc import Iterator, Sequence

import click
from rich.cells import cell_len, chop_cells

from channel_emulator.watch.wording import Fields, details
from common.link.handshake import RECEIVER, TRANSMITTER
from common.text import printable

WIDTH = 100 - len("transmitter-1  | ")
"""Lines fit 100 columns, even behind the name that ``docker compose up`` puts in front."""
_ROOM = WIDTH - len("12:00:00   ")
_ROW_NAME, _LONGEST_LABEL = 10, 8
_COLOURS = {
    "listening": "cyan",
    "started": "blue",
    "finished": "green",
    "warning": "yellow",
    "refused": "red",
    "failed": "red",
}
_MISLEADING = "^ marks an output that points to another input, or to none"
_OUT_OF_STEP = "(any lag, or any symbol lost or added, puts these rows out of step)"


class TextLog:
    """This needs nothing but the log's records, in order, so the demo can use it on a JSON log."""

    def __init__(self, colour: bool = False, encoding: str = "utf-8") -> None:
        self._colour, self._encoding = colour, encoding
        self._inputs = self._outputs = [str(symbol) for symbol in range(256)]
        self._ends: set[tuple[str, str, str]] = set()
        """Each end that is connected has its link, its role and its address here."""
        self._running: dict[str, list[int]] = {}
        """Each link that has a transfer under way has the inputs that were last shown."""
        self._links_take_turns = False
        self._explained: set[str] = set()

    def describe(self, record: Fields) -> str:
        """Return the lines of an event. All but the first are indented, so none can pass for an event."""
        self._note(record)
        event = record["event"]
        if event == "use":
            record = {**record, "x": self._inputs[record["x"]], "y": self._outputs[record["y"]]}
        first, *rest = details(record)
        link = f"[{record['link']}] " if "link" in record else ""
        head, *body = _wrapped(self._safe(f"{event:<9} {link}{first}"), _ROOM + 2)
        for line in (*rest, *self._awaited(record)):
            body += _wrapped(self._safe(line), _ROOM)
        if event in _COLOURS:
            head = self._styled(event, _COLOURS[event]) + head.removeprefix(event)
        clock = time.strftime("%H:%M:%S", time.localtime(record["time"]))
        faint = click.style(clock, dim=True) if self._colour else clock
        return f"\n{faint}   ".join([f"{clock} {head}", *body, *self._symbols(record)])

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
            case "finished" | "failed":
                self._running.pop(r.get("link", ""), None)

    def _awaited(self, r: Fields) -> list[str]:
        """After a coming or a going, say what the ends on that link are waiting for."""
        if r["event"] not in ("connected", "left"):
            return []
        roles = {role for link, role, _ in self._ends if link == r["link"]}
        missing = {TRANSMITTER, RECEIVER} - roles
        if len(missing) == 1:
            return [f"waiting for a {missing.pop()}"]
        busy = bool(self._running) if self._links_take_turns else r["link"] in self._running
        return ["waiting for its turn"] * (busy and r["event"] == "connected")

    def _symbols(self, r: Fields) -> list[str]:
        """Set the latest inputs over their outputs, unless those have been shown already."""
        if r["event"] == "failed" or not r.get("sent") or self._running.get(r["link"]) == r["sent"]:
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
        if any(marks[first:]):
            rows.append(row("corrupted", ["^" * mark for mark in marks], stressed=True))
            if marks != [x != y for x, y in zip(sent, received, strict=True)]:
                rows += self._once(_MISLEADING)
            if r["capacity"] is None and 3 * sum(marks) > len(marks):
                rows += self._once(_OUT_OF_STEP)
        return rows

    def _once(self, explanation: str) -> list[str]:
        if explanation in self._explained:
            return []
        self._explained.add(explanation)
        return [explanation]

    def _short(self, labels: Sequence[str]) -> list[str]:
        return [
            text if cell_len(text) <= _LONGEST_LABEL else chop_cells(text, _LONGEST_LABEL - 1)[0] + "~"
            for text in map(self._safe, labels)
        ]

    def _safe(self, text: str) -> str:
        return printable(text).encode(self._encoding, "backslashreplace").decode(self._encoding)

    def _styled(self, text: str, colour: str) -> str:
        return click.style(text, fg=colour, bold=True) if self._colour else text


def _wrapped(line: str, room: int) -> Iterator[str]:
    """Break a line after its last clause that fits, or else its last word, or else anywhere."""
    while cell_len(line) > room and not line.startswith("watch at "):  # an address must stay whole
        fitting = len(chop_cells(line, room)[0])
        clause = max(line.rfind(stop, fitting // 2, fitting + 1) for stop in ("; ", ". ", "? ")) + 1
        end = clause or line.rfind(" ", fitting // 2, fitting + 1)
        end = end if end > 0 else fitting
        yield line[:end]
        line, room = line[end:].removeprefix(" "), _ROOM
    yield line
