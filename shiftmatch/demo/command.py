"""``shiftmatch demo``."""

import json
import secrets
import subprocess
import sys
import tempfile
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click

from channel_emulator.options import Conditions, channel_options
from common.coding.choices import Choices
from common.link.peer import DEFAULT_TIMEOUT, MAX_TIMEOUT, MIN_TIMEOUT
from common.shell.command import FAILED, BadInput, Command, notice, print_json
from common.shell.options import Number, json_option
from common.text import printable
from shiftmatch.demo.following import LiveLog, Notices
from shiftmatch.demo.processes import Children
from shiftmatch.demo.sample import sample_text
from shiftmatch.demo.summary import beside_uncoded, figures
from transmitter.options import check_sendable, checked, coding_options

_ANY_PORT = "127.0.0.1:0"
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
    """Start a sender, a noisy channel and a receiver, and send FILE or a built-in text.

    \b
    Examples:
      shiftmatch demo --channel z:0.5 --stay
      shiftmatch demo --through examples/phone_call.py
    """
    choices = checked(Choices(**{field.name: options.pop(field.name) for field in fields(Choices)}))
    conditions = Conditions(**options)
    if conditions.learnt and (unfit := choices.for_lanes()):
        learning = "--unknown" if conditions.unknown else "--through without --assume"
        raise BadInput(f"{learning} takes sparse feedback, with which {unfit[0]} means nothing: drop it")
    if not (
        file or conditions.delay or conditions.learnt or choices.sparse or choices.block_bits or choices.rate
    ):
        choices = replace(choices, block_bits=_SAMPLE_BLOCK_BITS)
    channel = None if conditions.through else conditions.setup().medium.channel  # a link is loaded only once
    seed = secrets.randbits(64) if noise_seed is None else noise_seed
    with tempfile.TemporaryDirectory(prefix="shiftmatch-") as folder, Children() as children:
        inbox, source = Path(folder, "inbox"), _source(file, Path(folder))
        emulator = children.start(
            "channel_emulator",
            [
                *_as_arguments(conditions),
                *("--noise-seed", seed, "--timeout", timeout, *["--trace"] * trace),
                *("--listen", _ANY_PORT, "--http", _ANY_PORT, "--log-format", "json"),
            ],
        )
        log = LiveLog(emulator, conditions.through)
        route = ("--emulator", log.listening["address"], "--link", "demo", "--json")
        receiver = children.start(
            "receiver", [*route, "--once", "--no-resume", "--out", inbox, "--max-size", 2**62]
        )
        transmitter = children.start("transmitter", [*route, *_as_arguments(choices), source.absolute()])
        output, complaints = _wait_for(transmitter, receiver)
        log.finish(ran=bool(output))

        if output and as_json:
            print_json(json.loads(output))
        if transmitter.returncode:
            click.echo(complaints, err=True, nl=False)
        elif not as_json:
            result = json.loads(output)
            rows = beside_uncoded(inbox / result["stored_as"], channel, seed) if channel else []
            click.echo()
            for label, text in rows + figures(result, log.listening):
                click.echo(printable(f"  {label:<9}{text}".rstrip()))
        if not as_json:
            notice(
                f"A lesson in the scheme is at {log.listening['url']}lesson" + ", with --stay" * (not stay)
            )
        if stay:
            notice(f"The page stays at {log.listening['url']} until you press Ctrl-C.")
            emulator.wait()
    sys.exit(transmitter.returncode if transmitter.returncode >= 0 else FAILED)


def _as_arguments(chosen: Conditions | Choices) -> list[str]:
    given = (
        (name, value) for name, value in vars(chosen).items() if value is not None and value is not False
    )
    return [f"--{name.replace('_', '-')}" + f"={value}" * (value is not True) for name, value in given]


def _source(file: Path | None, folder: Path) -> Path:
    if file is None:
        file = folder / "capacities.txt"
        file.write_text(sample_text())
    check_sendable(file)
    return file


def _wait_for(transmitter: subprocess.Popen[str], receiver: subprocess.Popen[str]) -> tuple[str, str]:
    """Return the transmitter's result and its notices, of which the warnings are shown at once instead.

    It would wait for ever for a dead receiver, so that is watched too.
    """
    notices = Notices(transmitter, urgent="warning: ")
    while True:
        receiver_gone = receiver.poll() is not None
        if notices.ended(2):
            return transmitter.communicate()[0], notices.kept
        if receiver_gone:
            raise click.ClickException(f"the receiver stopped: {receiver.communicate()[1].strip()}")
