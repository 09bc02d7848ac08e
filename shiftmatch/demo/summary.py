"""The rows with which the demo ends, each a label and a text."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from channel_emulator.watch.wording import excerpts
from common.channel import Channel
from common.text import counted, duration, isolated, probability
from shiftmatch.demo.sample import first_line, uncoded

Rows = list[tuple[str, str]]
Json = Mapping[str, Any]


def beside_uncoded(stored: Path, channel: Channel, seed: int) -> Rows:
    """If the file is text, show one line as it arrived, and as it would arrive with no code."""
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


def of_message(message: bytes, result: Json, listening: Json) -> Rows:
    """Summarise the transmitter's `result` for a single message. `listening` is the emulator's event."""
    decoded, sent = excerpts(bytes.fromhex(result["decoded_hex"]), message)
    outcome = "correct" if result["correct"] else "WRONG"
    return [
        ("message", f"{sent}, {result['bits']:,} bits"),
        ("decoded", f"{decoded}, with probability {probability(result['probability'])}: {outcome}"),
        _channel(result, listening),
        ("uses", f"{_uses(result)}, by the {result['scheme']} scheme, in {duration(result['seconds'])}"),
        ("rate", _rate(result, listening) + ", attempted" * (not result["correct"])),
    ]


def of_file(result: Json, listening: Json) -> Rows:
    """Summarise the transmitter's `result` for a file. `listening` is the emulator's event."""
    round_trips = counted(result["round_trips"], "round trip")
    rows = [
        ("file", f"{isolated(result['name'])}, {result['bytes']:,} bytes, SHA-256 verified"),
        _channel(result, listening),
        ("uses", f"{_uses(result)}, in {round_trips} and {duration(result['seconds'])}"),
        ("rate", _rate(result, listening)),
    ]
    if result["capacity"] is not None:
        return rows
    feedback = f"{result['feedback_bits']:,.0f} bits"
    if file_bits := 8 * result["bytes"]:
        feedback += f", or {result['feedback_bits'] / file_bits:.1f} for each bit of the file"
    return [*rows, ("slips", f"{result['slips']:,} found and corrected by the ends"), ("fed back", feedback)]


def _channel(result: Json, listening: Json) -> tuple[str, str]:
    name = isolated(listening["channel"])
    if listening["drift_to"]:
        name += f" drifting to {isolated(listening['drift_to'])}"
    if listening["assumed"]:
        name += f", taken for {isolated(listening['assumed'])}"
    elif listening["unknown"]:
        name += ", learnt on the way"
    if result["capacity"] is None:
        return "link", name
    return "channel", f"{name}, {_capacity(listening)} {result['capacity']:.4f} bits/use"


def _capacity(listening: Json) -> str:
    return "mean capacity" if listening["drift_to"] else "capacity"


def _uses(result: Json) -> str:
    guards = f" ({result['guard_uses']:,} of them guards)" if result["guard_uses"] else ""
    return f"{result['channel_uses']:,}{guards}"


def _rate(result: Json, listening: Json) -> str:
    rate = f"{result['rate']:.4f} bits/use"
    if result["capacity"]:
        return f"{rate} = {result['rate'] / result['capacity']:.2%} of {_capacity(listening)}"
    if (observed := result.get("observed_capacity")) is not None:
        return f"{rate}; a memoryless code could reach {observed:.4f} on the observed counts"
    return rate
