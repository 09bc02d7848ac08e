"""The log's events, as lines for people."""

import time
from collections.abc import Mapping
from typing import Any

import click

from common.text import counted, duration, printable, size

_COLOURS = {
    "listening": "cyan",
    "started": "blue",
    "finished": "green",
    "warning": "yellow",
    "refused": "red",
    "failed": "red",
}


def describe(record: Mapping[str, Any], colour: bool = False) -> str:
    """One line: the time, the event, the link and the details."""
    event = record["event"]
    label = f"{event:<9}"
    if colour and event in _COLOURS:
        label = click.style(label, fg=_COLOURS[event], bold=True)
    link = f"[{record['link']}] " if "link" in record else ""
    clock = time.strftime("%H:%M:%S", time.localtime(record["time"]))
    return f"{clock} {label} {printable(link + details(record))}"


def details(r: Mapping[str, Any]) -> str:
    """What an event says, besides its time, kind and link."""
    match r["event"]:
        case "listening":
            page = f"; watch at {r['url']}" if r["url"] else ""
            assumed = f", announced as {r['assumed']}" if r["assumed"] else ""
            return f"on {r['address']}; {r['channel']}, capacity {r['capacity']:.4g} bits/use{assumed}{page}"
        case "connected":
            return f"{r['role']} at {r['peer']}"
        case "left":
            return f"{r['role']} at {r['peer']}: {r['reason']}"
        case "refused":
            return f"{r['peer']}: {r['reason']}"
        case "started":
            stop = f"epsilon {r['epsilon']:g}" if r["epsilon"] else f"{r['block_length']:,} uses each"
            blocks = f"{counted(r['blocks'], 'block')} of {counted(r['block_bits'], 'bit')}"
            return f"{size(r['payload_bytes'])} in {blocks}, {counted(r['lanes'], 'lane')}, {stop}"
        case "progress":
            left = "?" if r["seconds_left"] is None else duration(r["seconds_left"])
            blocks = f"{r['blocks_done']}/{r['blocks']} blocks"
            return f"{r['fraction']:4.0%}  {blocks}  {_figures(r)}  {left} left"
        case "finished":
            return f"in {duration(r['seconds'])}  {_figures(r)}  digest {r['state_digest']}"
        case "use":
            return f"block {r['block']}  i={r['i']}  u={r['u']:.6f}  x={r['x']}  y={r['y']}"
    return str(r["reason"])


def _figures(r: Mapping[str, Any]) -> str:
    rate = f"rate {r['rate']:.4f} = {r['efficiency']:.1%} of C"
    noise = f"noise {r['observed_noise']:.2%} (nominal {r['nominal_noise']:.2%})"
    return f"{r['channel_uses']:,} uses  {rate}  {noise}  {size(r['bytes_per_second'])}/s"
