"""The log's events are put into lines for people."""

import time
from collections.abc import Mapping
from typing import Any

import click

from channel_emulator.channel.drift import in_words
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
    """Return one line, with the time, the event, the link and the details."""
    event = record["event"]
    label = f"{event:<9}"
    if colour and event in _COLOURS:
        label = click.style(label, fg=_COLOURS[event], bold=True)
    link = f"[{record['link']}] " if "link" in record else ""
    clock = time.strftime("%H:%M:%S", time.localtime(record["time"]))
    return f"{clock} {label} {printable(link + details(record))}"


def details(r: Mapping[str, Any]) -> str:
    """Return what an event says, besides its time, kind and link."""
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
        case "started" if r.get("resumed_bytes"):
            return f"resuming after {size(r['resumed_bytes'])}: {size(r['payload_bytes'])} more, {_plan(r)}"
        case "started":
            return f"{size(r['payload_bytes'])} with its name and hash, {_plan(r)}"
        case "progress":
            blocks = "" if r["sparse"] else f"{r['blocks_done']}/{r['blocks']} blocks  "
            left = "" if r["seconds_left"] is None else f"  {duration(r['seconds_left'])} left"
            return f"{min(r['fraction'], 0.99):4.0%}  {blocks}{_figures(r)}{left}"
        case "finished":
            resumed = f" (resumed after {size(r['resumed_bytes'])})" if r["resumed_bytes"] else ""
            file = f"{r['name']}, {size(r['bytes'])}{resumed}, in {duration(r['seconds'])}"
            return f"{file}  {_figures(r)}  digest {r['state_digest']}"
        case "use" if r["block"] is None:
            return f"{r['phase']}  x={r['x']}  y={r['y']}"
        case "use":
            return f"block {r['block']}  i={r['i']}  u={r['u']:.6f}  x={r['x']}  y={r['y']}"
    return str(r["reason"])


def _channel(r: Mapping[str, Any]) -> str:
    text = (
        f"through {r['channel']}"
        if r.get("through")
        else f"{r['channel']}, capacity {r['capacity']:.4g} bits/use"
    )
    if r.get("drift_to"):
        text += ", " + in_words(r["drift_shape"], r["drift_to"], r["drift_uses"])
    if r.get("unknown"):
        return f"{text}, unknown to the ends"
    return f"{text}, announced as {r['assumed']}" if r["assumed"] else text


def _plan(r: Mapping[str, Any]) -> str:
    if r["sparse"]:
        return "by sparse feedback"
    stop = f"epsilon {r['epsilon']:g}" if r["epsilon"] else f"{r['block_length']:,} uses each"
    blocks = f"{counted(r['blocks'], 'block')} of {counted(r['block_bits'], 'bit')}"
    return f"in {blocks}, {counted(r['lanes'], 'lane')}, {stop}"


def _figures(r: Mapping[str, Any]) -> str:
    trips = f", {counted(r['round_trips'], 'round trip')}" if r["sparse"] else ""
    capacity = "C" if r["capacity_now"] is None else "mean C"
    rate = "rate unknown" if r["overrated"] else f"rate {r['rate']:.4f} = {r['efficiency']:.2%} of {capacity}"
    return f"{r['channel_uses']:,} uses{trips}  {rate}  {_noise(r)}  {size(r['bytes_per_second'])}/s"


def _noise(r: Mapping[str, Any]) -> str:
    if r["capacity_now"] is None:
        return f"noise {r['observed_noise']:.2%} (nominal {r['nominal_noise']:.2%})"
    real = f"real now: noise {r['noise_now']:.1%}, C {r['capacity_now']:.3f}"
    if r["believed_capacity"] is None:
        return f"{real} (the ends have no model yet)"
    return f"{real} (believed: {r['believed_noise']:.1%}, {r['believed_capacity']:.3f})"
