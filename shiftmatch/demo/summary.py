"""The demo ends with these rows, each a label and a text."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from common.channel import Channel
from common.text import counted, duration
from shiftmatch.demo.sample import first_line, uncoded

Rows = list[tuple[str, str]]


def beside_uncoded(stored: Path, channel: Channel, seed: int) -> Rows:
    """If the file is text, show one line as it arrived, and as it would with no code."""
    if not (line := first_line(stored)):
        return []
    plain = uncoded(line, channel, seed)
    damage = f"{plain.wrong_bytes} of {counted(len(line.encode()), 'byte')} wrong"
    return [
        ("uncoded", plain.text),
        ("", f"(with no code, at {counted(plain.bits_per_use, 'bit')} a use: {damage})"),
        ("arrived", line),
        ("", ""),
    ]


def figures(result: Mapping[str, Any], listening: Mapping[str, Any]) -> Rows:
    """Sum up the transmitter's `result`, over the channel that the emulator's `listening` event names."""
    round_trips = counted(result["round_trips"], "round trip")
    file = "file", f"{result['name']}, {result['bytes']:,} bytes, SHA-256 verified"
    uses = "uses", f"{result['channel_uses']:,}, in {round_trips} and {duration(result['seconds'])}"
    name, rate = _name(listening), f"{result['rate']:.4f} bits/use"
    if result["capacity"] is not None:
        channel = f"{name}, {'mean ' * bool(listening['drift_to'])}capacity {result['capacity']:.4f} bits/use"
        return [
            file,
            ("channel", channel),
            uses,
            ("rate", f"{rate} = {result['efficiency']:.2%} of capacity"),
        ]
    feedback = f"{result['feedback_bits']:,.0f} bits"
    if file_bits := 8 * result["bytes"]:
        feedback += f", or {result['feedback_bits'] / file_bits:.1f} for each bit of the file"
    return [
        file,
        ("link", name),
        uses,
        (
            "rate",
            f"{rate}; a memoryless code could reach {result['observed_capacity']:.4f} on the observed counts",
        ),
        ("slips", f"{result['slips']:,} found and mended"),
        ("fed back", feedback),
    ]


def _name(listening: Mapping[str, Any]) -> str:
    name: str = listening["channel"]
    if listening["drift_to"]:
        name += f" drifting to {listening['drift_to']}"
    if listening["assumed"]:
        return f"{name}, taken for {listening['assumed']}"
    return f"{name}, learnt on the way" if listening["unknown"] else name
