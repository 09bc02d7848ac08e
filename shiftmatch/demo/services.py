"""The demo's three services, started as child processes."""

import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import click

from channel_emulator.options import Conditions
from common.coding.choices import Choices
from shiftmatch.demo.following import WARNING, Describe, LiveLog, Output
from shiftmatch.demo.processes import Children

_ANY_PORT = "127.0.0.1:0"


class Sent(NamedTuple):
    """The transmitter's exit status, its JSON result if it has one, and its notices other than warnings."""

    status: int
    output: str
    complaints: str


def start_emulator(
    children: Children, conditions: Conditions, further: Iterable[object]
) -> subprocess.Popen[str]:
    """Start an emulator on free ports, with a JSON log and any `further` arguments."""
    arguments = ["--listen", _ANY_PORT, "--http", _ANY_PORT, "--log-format", "json", *further]
    return children.start("channel_emulator", [*_as_arguments(conditions), *arguments])


def transfer(
    children: Children,
    log: LiveLog,
    describe: Describe,
    link: str,
    choices: Choices,
    file: Path | None,
    inbox: Path,
) -> Sent:
    """Send the file, or the message in the `choices`, and show the `log` as `describe` formats it.

    Warnings are shown as they come. The receiver is watched too, since the transmitter would wait for
    ever for one that has died.
    """
    log.follow(link, describe)
    route = ["--emulator", log.listening["address"], "--link", link, "--json"]
    receiver = children.start(
        "receiver", [*route, "--once", "--no-resume", "--out", inbox, "--max-size", 2**62]
    )
    files = [file.absolute()] if file else []
    transmitter = children.start("transmitter", [*route, *_as_arguments(choices), *files])
    Output(receiver.stdout)  # a long message's result would fill the pipe
    receiver_notices = Output(receiver.stderr)
    result = Output(transmitter.stdout)
    notices = Output(transmitter.stderr, WARNING, log.show_unless_logged)
    while True:
        receiver_gone = receiver.poll() is not None
        if notices.ended(2):
            break
        if receiver_gone:
            raise click.ClickException(f"the receiver stopped: {receiver_notices.kept.strip()}")
    result.ended()
    log.finish(ran=bool(result.kept))
    return Sent(transmitter.wait(), result.kept, notices.kept)


def _as_arguments(chosen: Conditions | Choices) -> list[str]:
    given = (
        (name, value) for name, value in vars(chosen).items() if value is not None and value is not False
    )
    return [f"--{name.replace('_', '-')}" + f"={value}" * (value is not True) for name, value in given]
