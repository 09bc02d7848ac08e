"""The ``shiftmatch demo`` command."""

import json
import os
import secrets
import sys
import tempfile
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click

from channel_emulator.options import Conditions, channel_options
from channel_emulator.watch.log_text import TextLog
from common.coding.choices import Choices
from common.link.peer import DEFAULT_TIMEOUT, MAX_TIMEOUT, MIN_TIMEOUT
from common.shell.command import FAILED, BadInput, Command, notice, print_json
from common.shell.options import Number, json_option
from common.text import printable
from shiftmatch.demo import opening, summary
from shiftmatch.demo.following import WARNING, LiveLog
from shiftmatch.demo.processes import Children
from shiftmatch.demo.sample import sample_text
from shiftmatch.demo.services import start_emulator, transfer
from transmitter.options import check_sendable, checked, coding_options

_SAMPLE_BLOCK_BITS = 1024  # a quarter of the round trips of the longest blocks, for 0.8% of capacity


@click.command(cls=Command)
@click.argument("file", required=False, type=click.Path(path_type=Path, readable=False))
@channel_options
@click.option(
    "--timeout",
    type=Number(MIN_TIMEOUT, MAX_TIMEOUT),
    default=DEFAULT_TIMEOUT,
    metavar="S",
    help="With --through: give up on a call of transmit(x) after this many seconds.",
)
@coding_options
@click.option("--stay", is_flag=True, help="Keep the live web page up afterwards, until Ctrl-C.")
@json_option
def demo(
    file: Path | None,
    noise_seed: int | None,
    trace: bool,
    timeout: float,
    stay: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Start a sender, a noisy channel and a receiver, and send FILE, a --message or a built-in text.

    \b
    Examples:
      shiftmatch demo --message Hello --block-length 160 --channel bsc:0.11
      shiftmatch demo --channel z:0.5 --stay
      shiftmatch demo --through examples/phone_call.py
    """  # noqa: D301
    choices = Choices(**{field.name: options.pop(field.name) for field in fields(Choices)})
    choices = checked(choices, [file] if file else [])
    conditions = Conditions(**options)
    _check(file, choices, conditions)
    is_message = choices.message is not None
    has_opening = not (file or as_json or trace) and opening.suits(conditions, choices)
    channel = None if conditions.through else conditions.setup().medium.channel  # a link is loaded only once
    seed = secrets.randbits(64) if noise_seed is None else noise_seed
    text = TextLog(not os.environ.get("NO_COLOR"), sys.stderr.encoding)
    with tempfile.TemporaryDirectory(prefix="shiftmatch-") as folder, Children() as children:
        inbox = Path(folder, "inbox")
        further = ["--noise-seed", seed, "--timeout", timeout, *["--trace"] * trace]
        emulator = start_emulator(children, conditions, [*further, *opening.EMULATOR_ARGUMENTS * has_opening])
        log = LiveLog(emulator, _relayed(conditions))
        if has_opening:
            opening.show(children, log, text, choices.seed, inbox)
        if not (file or is_message):
            file = Path(folder, "capacities.txt")
            file.write_text(sample_text())
            choices = _for_sample(choices, conditions)
        status, output, complaints = transfer(children, log, text.describe, "demo", choices, file, inbox)

        if output and as_json:
            print_json(json.loads(output))
        if status:
            click.echo(complaints, err=True, nl=False)
        if output and not as_json and is_message:
            _print(summary.of_message(choices.message_bytes, json.loads(output), log.listening))
        elif not (status or as_json):
            result = json.loads(output)
            rows = summary.beside_uncoded(inbox / result["stored_as"], channel, seed) if channel else []
            _print(rows + summary.of_file(result, log.listening))
        url = log.listening["url"]
        if (output or stay) and not as_json:
            notice(f"A lesson in the scheme is at {url}lesson" + ", with --stay" * (not stay))
        if stay:
            notice(f"The page stays at {url} until you press Ctrl-C.")
            emulator.wait()
    sys.exit(status if status >= 0 else FAILED)


def _check(file: Path | None, choices: Choices, conditions: Conditions) -> None:
    """Raise BadInput if the coding options do not suit the channel's, or the file cannot be sent."""
    learning = "--unknown" if conditions.unknown else "--through without --assume"
    if choices.message is not None and conditions.learnt:
        cure = "drop --unknown" if conditions.unknown else "name one with --assume SPEC"
        raise BadInput(f"--message needs a model of the channel, and {learning} announces none: {cure}")
    if conditions.learnt and (unfit := choices.for_lanes()):
        raise BadInput(f"{learning} takes sparse feedback, with which {unfit[0]} means nothing: drop it")
    if file:
        check_sendable(file)


def _for_sample(choices: Choices, conditions: Conditions) -> Choices:
    """Shorten the blocks of the built-in text, to be quick, unless the options decide their length."""
    if conditions.delay or conditions.learnt or choices.sparse or choices.block_bits or choices.rate:
        return choices
    return replace(choices, block_bits=_SAMPLE_BLOCK_BITS)


def _relayed(conditions: Conditions) -> str:
    """Return the prefix of the emulator's notices that are shown: what a link prints, or warnings."""
    return printable(f"{conditions.through.name}: ") if conditions.through else WARNING


def _print(rows: summary.Rows) -> None:
    click.echo()
    for label, text in rows:
        click.echo(printable(f"  {label:<9}{text}".rstrip()))
