"""The log's events are put into words here, for the terminal and the page alike."""

import math
from collections.abc import Mapping
from typing import Any

from channel_emulator.channel.drift import in_words
from common.text import counted, duration, size

Fields = Mapping[str, Any]

_TELLING_BITS = 10_000  # after so many, luck moves the rate by 2% or less
_MOST_LUCK = 1.05


def details(r: Fields) -> list[str]:
    """Return the lines that an event has to say, besides its time, kind and link."""
    match r["event"]:
        case "listening":
            return [f"on {r['address']}", _channel(r), *[f"watch at {r['url']}"] * bool(r["url"])]
        case "connected":
            return [f"{r['role']} at {r['peer']}"]
        case "left":
            return [f"{r['role']} at {r['peer']}: {r['reason']}"]
        case "refused":
            return [f"{r['peer']}: {r['reason']}"]
        case "started" if r.get("resumed_bytes"):
            return [f"resuming after {size(r['resumed_bytes'])}: {size(r['payload_bytes'])} more", _plan(r)]
        case "started":
            return [f"a file of {size(r['payload_bytes'])}, with its name and hash", _plan(r)]
        case "progress":
            left = "" if r["seconds_left"] is None else f", {duration(max(r['seconds_left'], 0.1))} left"
            return [f"{min(r['fraction'], 0.99):.0%}{left}: {activity(r)}", *_so_far(r)]
        case "finished":
            resumed = f" (resumed after {size(r['resumed_bytes'])})" if r["resumed_bytes"] else ""
            return [f"{r['name']}, {size(r['bytes'])}{resumed}, in {duration(r['seconds'])}", *_in_all(r)]
        case "use" if r["block"] is None:
            return [f"{r['phase']}  x={r['x']}  y={r['y']}"]
        case "use":
            return [f"block {r['block']}  i={r['i']}  u={r['u']:.6f}  x={r['x']}  y={r['y']}"]
    return [str(r["reason"])]


def activity(r: Fields) -> str:
    """Say what a running transfer is doing."""
    match r["phase"]:
        case "pilots":
            doing = "pilots, to learn the channel"
        case "report":
            doing = "a report of what is left"
        case "burst":
            doing = f"burst {max(r['bursts'], 1):,}"
        case "blocks":
            to_go = r["blocks"] - r["blocks_done"]
            doing = counted(min(to_go, r["lanes"]), "block") + " under way" if to_go else "all blocks are in"
            doing += f", {to_go - r['lanes']:,} to come" * (to_go > r["lanes"])
        case _:
            doing = "the first symbols"
    return f"{doing}; waiting for the {r['waiting_for']}" if r["waiting_for"] else doing


def running_share(r: Fields) -> float | None:
    """Return the share of capacity so far, unless luck or a wrong model still has much to do with it."""
    if r["efficiency"] is None or r["overrated"] or r["rate"] * r["channel_uses"] < _TELLING_BITS:
        return None
    return min(r["efficiency"], 1.0) if r["efficiency"] < _MOST_LUCK else None


def _channel(r: Fields) -> str:
    if r.get("through"):
        text = f"the channel is your own link, {r['channel']}"
    else:
        text = f"the channel is {r['channel']}, of capacity {r['capacity']:.4g} bits/use"
    if r.get("drift_to"):
        text += ", " + in_words(r["drift_shape"], r["drift_to"], r["drift_uses"])
    if r.get("unknown"):
        return f"{text}; the two ends must learn it"
    return f"{text}; the two ends are told that it is {r['assumed']}" if r["assumed"] else text


def _plan(r: Fields) -> str:
    if r["sparse"]:
        return "by sparse feedback, in long bursts that each take one round trip"
    blocks = f"by the paper's scheme, in {counted(r['blocks'], 'block')} of {counted(r['block_bits'], 'bit')}"
    if r["blocks"] > 1:
        blocks += ", all at once" if r["lanes"] >= r["blocks"] else f", {r['lanes']:,} at a time"
    return f"{blocks}, {r['block_length']:,} uses each" if r["block_length"] else blocks


def _so_far(r: Fields) -> list[str]:
    if not r["channel_uses"]:
        return []
    line = counted(r["channel_uses"], "use")
    if (share := running_share(r)) is not None:
        line += f" at about {share:.0%} of {_capacity(r)}"
    elif r["capacity"] is None and r["rate"] >= 0.005:
        line += f" at about {r['rate']:.2f} bits/use"
    drifted = [f"capacity has drifted to {r['capacity_now']:.3f} bits/use"] if _has_drifted(r) else []
    return [line + _noise(r), *drifted]


def _in_all(r: Fields) -> list[str]:
    traffic = f"{counted(r['channel_uses'], 'use')} in {counted(r['round_trips'], 'round trip')}{_noise(r)}"
    if r["padding_uses"]:
        traffic += f"; with an old peer, idle lanes sent {r['padding_uses']:,} more"
    rate, fed_back = f"{r['rate']:.4f} bits/use", f"{r['feedback_bits']:,.0f} bits fed back"
    if r["capacity"] is None:
        beside = f"the observed counts' memoryless capacity is {r['observed_capacity']:.4f}"
        return [traffic, f"{rate}; {beside}", fed_back]
    luck = ", by lucky noise" * (r["efficiency"] > 1)
    return [traffic, f"{rate} = {r['efficiency']:.2%} of {_capacity(r)}{luck}; {fed_back}"]


def _noise(r: Fields) -> str:
    """A share would mislead on a user's link, whose outputs may be out of step with its inputs."""
    if r["capacity"] is None or r["corrupted"] is None:
        return ""
    share = r["observed_noise"]
    return "; under 0.1% corrupted" if 0 < share < 0.001 else f"; {share:.1%} corrupted"


def _capacity(r: Fields) -> str:
    return "mean capacity" if _has_drifted(r) else "capacity"


def _has_drifted(r: Fields) -> bool:
    return r["capacity_now"] is not None and not math.isclose(r["capacity_now"], r["capacity"])
