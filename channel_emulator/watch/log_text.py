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
            return f"on {r['address']}; {_channel(r)}{page}"
        case "connected":
            return f"{r['role']} at {r['peer']}"
        case "left":
            return f"{r['role']} at {r['peer']}: {r['reason']}"
        case "refused":
            return f"{r['peer']}: {r['reason']}"
        case "started":
            return f"{size(r['payload_bytes'])} with its name and hash, {_plan(r)}"
        case "progress":
            left = "?" if r["seconds_left"] is None else duration(r["seconds_left"])
            blocks = f"{r['blocks_done']}/{r['blocks']} {'segments' if r['sparse'] else 'blocks'}"
            return f"{r['fraction']:4.0%}  {blocks}  {_figures(r)}  {left} left"
        case "finished":
            file = f"{r['name']}, {size(r['bytes'])}, in {duration(r['seconds'])}"
            return f"{file}  {_figures(r)}  digest {r['state_digest']}"
        case "use" if r["block"] is None:
            return f"{r['phase']}  x={r['x']}  y={r['y']}"
        case "use":
            return f"block {r['block']}  i={r['i']}  u={r['u']:.6f}  x={r['x']}  y={r['y']}"
    return str(r["reason"])


def _channel(r: Mapping[str, Any]) -> str:
    text = f"{r['channel']}, capacity {r['capacity']:.4g} bits/use"
    if r.get("drift_to"):
        how = (
            "ramping to {} and back, in {} each way"
            if r["drift_shape"] == "ramp"
            else "switching with {}, after {} on average"
        )
        text += ", " + how.format(r["drift_to"], counted(r["drift_uses"], "use"))
    if r.get("unknown"):
        return f"{text}, unknown to the ends"
    return f"{text}, announced as {r['assumed']}" if r["assumed"] else text


def _plan(r: Mapping[str, Any]) -> str:
    if r["sparse"]:
        return f"by sparse feedback, in {counted(r['blocks'], 'segment')}"
    stop = f"epsilon {r['epsilon']:g}" if r["epsilon"] else f"{r['block_length']:,} uses each"
    blocks = f"{counted(r['blocks'], 'block')} of {counted(r['block_bits'], 'bit')}"
    return f"in {blocks}, {counted(r['lanes'], 'lane')}, {stop}"


def _figures(r: Mapping[str, Any]) -> str:
    uses = f"{r['channel_uses']:,} uses" + (
        f", {counted(r['round_trips'], 'round trip')}" if r["sparse"] else ""
    )
    rate = f"rate {r['rate']:.4f} = {r['efficiency']:.1%} of C"
    return f"{uses}  {rate}  {_noise(r)}  {size(r['bytes_per_second'])}/s"


def _noise(r: Mapping[str, Any]) -> str:
    if r["capacity_now"] is None:
        return f"noise {r['observed_noise']:.2%} (nominal {r['nominal_noise']:.2%})"
    real = f"now: noise {r['noise_now']:.1%}, C {r['capacity_now']:.3f}"
    if r["believed_capacity"] is None:
        return f"{real} (the ends are sounding it)"
    return f"{real} (believed: {r['believed_noise']:.1%}, {r['believed_capacity']:.3f})"
