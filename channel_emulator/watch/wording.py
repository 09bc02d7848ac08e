"""The text of the log's events, shared by the terminal and the page."""

import math
from collections.abc import Mapping
from typing import Any

from channel_emulator.channel.drift import in_words
from common.text import counted, duration, isolated, probability, quoted, size

Fields = Mapping[str, Any]

_ENOUGH_BITS = 10_000  # after this many, chance moves the rate by 2% or less
_MOST_LUCK = 1.05
_QUOTED_BYTES = 32


def details(r: Fields) -> list[str]:
    """Return the lines that describe an event, without its time, kind and link."""
    match r["event"]:
        case "listening":
            return [f"on {r['address']}", _channel(r), *[f"watch at {r['url']}"] * bool(r["url"])]
        case "connected":
            return [f"{r['role']} at {r['peer']}"]
        case "left":
            return [f"{r['role']} at {r['peer']}: {r['reason']}"]
        case "refused":
            return [f"{r['peer']}: {r['reason']}"]
        case "started" if r.get("is_message"):
            return [f"the message {quoted(bytes.fromhex(r['message_hex']), _QUOTED_BYTES)}", _message_plan(r)]
        case "started" if r.get("resumed_bytes"):
            return [f"resuming after {size(r['resumed_bytes'])}: {size(r['payload_bytes'])} more", _plan(r)]
        case "started":
            return [f"a file of {size(r['payload_bytes'])}, with its name and hash", _plan(r)]
        case "progress":
            left = "" if r["seconds_left"] is None else f", {duration(max(r['seconds_left'], 0.1))} left"
            return [f"{min(r['fraction'], 0.99):.0%}{left}: {activity(r)}", *_so_far(r)]
        case "finished" if r.get("is_message"):
            return [*verdict(r), *_message_in_all(r)]
        case "finished":
            resumed = f" (resumed after {size(r['resumed_bytes'])})" if r["resumed_bytes"] else ""
            name = isolated(r["name"])
            return [f"{name}, {size(r['bytes'])}{resumed}, in {duration(r['seconds'])}", *_in_all(r)]
        case "use" if "log2_s" in r:
            return ["the message, continued"]
        case "use" if r["block"] is None:
            return [f"{r['phase']}  x={r['x']}  y={r['y']}"]
        case "use":
            return [f"block {r['block']}  i={r['i']}  u={r['u']:.6f}  x={r['x']}  y={r['y']}"]
    return [str(r["reason"])]


def activity(r: Fields) -> str:
    """Describe what a running transfer is doing."""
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


def verdict(r: Fields) -> list[str]:
    """Say what the receiver decoded, from a single message's ``finished`` event, and whether it is right."""
    guess, message = bytes.fromhex(r["decoded_hex"]), bytes.fromhex(r["message_hex"])
    decoded, sent = excerpts(guess, message)
    belief = f"probability {probability(r['probability'])}"
    if r["correct"]:
        return [f"decoded {decoded}: correct; {belief}"]
    wrong = bytes_right(guess, message) + 1
    return [f"decoded {decoded}: WRONG; {belief}", f"the message was {sent}; byte {wrong:,} differs"]


def excerpts(guess: bytes, message: bytes) -> tuple[str, str]:
    """Quote a guess and the message: if they are long, only their start, or their first difference."""
    around = 0 if guess == message else bytes_right(guess, message)
    return quoted(guess, _QUOTED_BYTES, around), quoted(message, _QUOTED_BYTES, around)


def bytes_right(guess: bytes, message: bytes) -> int:
    """Return how many leading bytes of a guess are those of the message."""
    return next((at for at, byte in enumerate(guess) if byte != message[at]), len(guess))


def running_share(r: Fields) -> float | None:
    """Return the share of capacity so far, or None while chance or a wrong model distorts it."""
    if r["efficiency"] is None or r["overrated"] or r["rate"] * r["channel_uses"] < _ENOUGH_BITS:
        return None
    return min(r["efficiency"], 1.0) if r["efficiency"] < _MOST_LUCK else None


def _channel(r: Fields) -> str:
    if r.get("through"):
        text = f"the channel is your own link, {isolated(r['channel'])}"
    else:
        text = f"the channel is {isolated(r['channel'])}, of capacity {r['capacity']:.4g} bits/use"
    if r.get("drift_to"):
        text += ", " + in_words(r["drift_shape"], r["drift_to"], r["drift_uses"])
    if r.get("unknown"):
        return f"{text}; the two ends must learn it"
    return f"{text}; the two ends assume {r['assumed']}" if r["assumed"] else text


def _plan(r: Fields) -> str:
    if r["sparse"]:
        return "by sparse feedback, in long bursts that each take one round trip"
    blocks = f"by the paper's scheme, in {counted(r['blocks'], 'block')} of {counted(r['block_bits'], 'bit')}"
    if r["blocks"] > 1:
        blocks += ", all at once" if r["lanes"] >= r["blocks"] else f", {r['lanes']:,} at a time"
    return f"{blocks}, {r['block_length']:,} uses each" if r["block_length"] else blocks


def _message_plan(r: Fields) -> str:
    plan = f"k = {r['block_bits']:,} bits"
    if length := r["block_length"]:
        return f"{plan} in n = {counted(length, 'use')}, by the {r['scheme']} scheme"
    return f"{plan}, by the {r['scheme']} scheme, at variable length: epsilon {r['epsilon']:g}"


def _message_in_all(r: Fields) -> list[str]:
    line = f"{r['block_bits']:,} bits in {_uses(r)}: rate {r['rate']:.4f}"
    if r["capacity"] is not None:
        line += f", {_capacity(r)} {r['capacity']:.4f}"
    lucky = r["correct"] and r["capacity"] is not None and r["efficiency"] > 1
    return [line + _noise(r), *_link(r), *["(a short block can beat capacity, by lucky noise)"] * lucky]


def _so_far(r: Fields) -> list[str]:
    if not r["channel_uses"]:
        return []
    line = _uses(r)
    if (share := running_share(r)) is not None:
        line += f" at about {share:.0%} of {_capacity(r)}"
    elif r["capacity"] is None and r["rate"] >= 0.005:
        line += f" at about {r['rate']:.2f} bits/use"
    drifted = [f"capacity has drifted to {r['capacity_now']:.3f} bits/use"] if _has_drifted(r) else []
    return [line + _noise(r), *_link(r), *drifted]


def _in_all(r: Fields) -> list[str]:
    traffic = f"{_uses(r)} in {counted(r['round_trips'], 'round trip')}{_noise(r)}"
    if r["padding_uses"]:
        traffic += f"; with an old peer, idle lanes sent {r['padding_uses']:,} more"
    rate = f"{r['rate']:.4f} bits/use"
    fed_back = f"{r['feedback_bits']:,.0f} bits fed back"
    if r["capacity"] is None:
        if r["observed_capacity"] is not None:
            rate += f"; the observed counts' memoryless capacity is {r['observed_capacity']:.4f}"
        return [traffic, *_link(r), rate, fed_back]
    luck = ", by lucky noise" * (r["efficiency"] > 1)
    return [traffic, f"{rate} = {r['efficiency']:.2%} of {_capacity(r)}{luck}; {fed_back}"]


def _uses(r: Fields) -> str:
    guards = f" ({r['guard_uses']:,} of them guards)" if r["guard_uses"] else ""
    return counted(r["channel_uses"], "use") + guards


def _link(r: Fields) -> list[str]:
    """Describe the lag, slips and lost calls of a user's link, if it has any."""
    facts = []
    if lag := r["lag"]:
        facts.append(
            f"the latest outputs came {counted(abs(lag), 'symbol')} {'late' if lag > 0 else 'early'}"
        )
    if r["slips"]:
        facts.append(f"about {counted(r['slips'], 'slip')}")
    if r["lost_calls"]:
        facts.append(counted(r["lost_calls"], "lost call"))
    return ["; ".join(facts)] if facts else []


def _noise(r: Fields) -> str:
    if r["corrupted"] is None:
        return ""
    share = r["observed_noise"]
    return "; under 0.1% corrupted" if 0 < share < 0.001 else f"; {share:.1%} corrupted"


def _capacity(r: Fields) -> str:
    return "mean capacity" if _has_drifted(r) else "capacity"


def _has_drifted(r: Fields) -> bool:
    return r["capacity_now"] is not None and not math.isclose(r["capacity_now"], r["capacity"])
