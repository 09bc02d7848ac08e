"""Usage text for all commands: the options in --help, and messages for invalid values."""

import os
import re
from collections.abc import Iterable

import click

CHANNEL = "SPEC"
"""The metavar that marks an option as taking a channel."""

CHANNELS = {
    "bsc:P": "Binary symmetric: a bit flips with probability P.",
    "bec:P": "Binary erasure: a bit is lost with probability P.",
    "z:P": "0 is safe, and 1 becomes 0 with probability P.",
    "bac:P:Q": "0 flips with probability P, and 1 with probability Q.",
    "qsc:Q:P": "Q symbols; one arrives as another with probability P.",
    "typewriter:N": "N symbols; each arrives as itself or as the next.",
    "awgn:SNR_DB:LEVELS": "BPSK in Gaussian noise, quantised to LEVELS outputs.",
    "FILE": "A table of p(y|x), or a log of what was sent and received.",
}


def write_options(
    parameters: Iterable[click.Parameter], ctx: click.Context, page: click.HelpFormatter
) -> None:
    """List the options with their defaults. Ranges are omitted, since the error message gives them."""
    rows = []
    for option in parameters:
        if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
            text, extra = option.help or "", option.get_help_extra(ctx)
            if (
                default := option.show_default
                if isinstance(option.show_default, str)
                else extra.get("default")
            ):
                text += f"  [default: {default.removesuffix('.0')}]"
            rows.append((record[0], (text + "  [required]" * option.required).strip()))
    with page.section("Options"):
        page.write_dl(rows)


def write_channels(page: click.HelpFormatter) -> None:
    """List the forms of a channel spec."""
    with page.section(f"Channels ({CHANNEL}, as in --channel bsc:0.1)"):
        page.write_dl(list(CHANNELS.items()))


def check_commas(option: click.Option, text: str, ctx: click.Context) -> None:
    """Raise BadParameter, with advice, if a number or a channel spec contains a misplaced comma."""
    items = [item.strip() for item in text.split(",") if item.strip()]
    if "," not in text or not items or not all(_could_take(option, item) for item in items):
        return
    if option.metavar == CHANNEL and os.path.lexists(text):
        return
    if option.multiple:
        repeated = " ".join(f"{option.opts[0]} {item}" for item in items)
        advice = f"For several values, repeat the option: {repeated}"
    else:
        advice = "This option takes one value, and not a list"
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text):
        advice += f". For one number, write {text.replace(',', '')}"
    elif re.fullmatch(r"\d+,\d+[cC]?", text) and not isinstance(option.type, click.types.IntParamType):
        advice += f". For a fraction, write {text.replace(',', '.')}"
    raise click.BadParameter(f"{text!r} has a comma. {advice}", ctx, option)


def _could_take(option: click.Option, item: str) -> bool:
    """Return whether the item looks like one value for the option, rather than part of a name."""
    if option.metavar == CHANNEL:
        name, colon, _ = item.lower().partition(":")
        return os.path.lexists(item) or (
            bool(colon) and any(form.startswith(f"{name}:") for form in CHANNELS)
        )
    return not isinstance(option.type, click.Path | click.types.StringParamType)


def in_words(error: click.BadParameter) -> str:
    """Return the error's message, with click's wording of ranges and types in plain English."""
    kind = error.param.type if error.param else None
    if error.param and error.param.envvar and isinstance(kind, click.types.BoolParamType):
        return f"set {error.param.envvar} to 1 or 0."
    if not isinstance(kind, click.IntRange | click.FloatRange):
        return error.message
    if refused := re.match(r"(.*) is not a valid ", error.message):
        return f"{refused[1]} is not a {'whole number' if isinstance(kind, click.IntRange) else 'number'}."
    if not (refused := re.match(r"(\S+) is not in the range ", error.message)):
        return error.message
    if kind.min is not None and float(refused[1]) <= kind.min:
        limit = f"{'more than' if kind.min_open else 'at least'} {kind.min}"
    else:
        limit = f"{'less than' if kind.max_open else 'at most'} {kind.max}"
    return f"it must be {limit.removesuffix('.0')}, not {refused[1].removesuffix('.0')}."
