"""``shiftmatch demo``."""

import json
import os
import secrets
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click

from channel_emulator.options import Conditions, channel_options
from channel_emulator.watch.log_text import describe
from common.channel import Channel
from common.coding.choices import Choices
from common.shell.command import FAILED, BadInput, Command, notice, print_json
from common.shell.options import SEED, Number, json_option
from common.text import counted, duration, printable
from shiftmatch.demo.processes import Children
from shiftmatch.demo.sample import first_line, sample_text, uncoded
from transmitter.options import check_sendable, checked, coding_options

_ANY_PORT = "127.0.0.1:0"
_SAMPLE_BLOCK_BITS = 1024  # a quarter of the round trips of the longest blocks, for 0.8% of capacity


@click.command(cls=Command)
@click.argument("file", required=False, type=click.Path(path_type=Path, readable=False))
@channel_options
@click.option(
    "--noise-seed",
    type=SEED,
    metavar="N",
    show_default="random",
    help="Fix the channel's noise, to repeat a run.",
)
@click.option(
    "--delay",
    type=Number(0, 10_000),
    default=0,
    metavar="MS",
    help="Add this many milliseconds to each wait for feedback, as a long link would.",
)
@coding_options
@click.option("--stay", is_flag=True, help="Keep the live web page up afterwards, until Ctrl-C.")
@json_option
def demo(
    file: Path | None,
    noise_seed: int | None,
    stay: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Start a sender, a noisy channel and a receiver, and send FILE or a built-in text.

    \b
    Example:
      shiftmatch demo --channel z:0.5 --stay
    """
    choices = checked(Choices(**{field.name: options.pop(field.name) for field in fields(Choices)}))
    conditions = Conditions(**options)
    if conditions.unknown and (unfit := choices.for_lanes()):
        raise BadInput(f"--unknown takes sparse feedback, with which {unfit[0]} means nothing: drop it")
    if not (
        file or conditions.delay or conditions.unknown or choices.sparse or choices.block_bits or choices.rate
    ):
        choices = replace(choices, block_bits=_SAMPLE_BLOCK_BITS)
    channel = conditions.setup().reference
    seed = secrets.randbits(64) if noise_seed is None else noise_seed
    with tempfile.TemporaryDirectory(prefix="shiftmatch-") as folder, Children() as children:
        inbox, source = Path(folder, "inbox"), _source(file, Path(folder))
        emulator = children.start(
            "channel_emulator",
            [
                *_as_arguments(conditions),
                *("--noise-seed", seed),
                *("--listen", _ANY_PORT, "--http", _ANY_PORT, "--log-format", "json"),
            ],
        )
        log = LiveLog(emulator)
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
            _summarise(json.loads(output), inbox, conditions, channel, seed)
        if not as_json:
            notice(
                f"A lesson in the scheme is at {log.listening['url']}lesson" + ", with --stay" * (not stay)
            )
        if stay:
            notice(f"The page stays at {log.listening['url']} until you press Ctrl-C.")
            emulator.wait()
    sys.exit(transmitter.returncode if transmitter.returncode >= 0 else FAILED)


class LiveLog:
    """This shows the emulator's log on standard error, until the transfer is over."""

    def __init__(self, emulator: subprocess.Popen[str]) -> None:
        assert emulator.stdout
        first = emulator.stdout.readline()
        if not first:
            raise click.ClickException(f"the emulator did not start: {emulator.communicate()[1].strip()}")
        self.listening: dict[str, Any] = json.loads(first)
        self._over = threading.Event()
        self._show(self.listening)
        threading.Thread(target=self._follow, args=[emulator.stdout], daemon=True).start()

    def finish(self, ran: bool) -> None:
        self._over.wait(2 if ran else 0.1)
        self._over.set()

    def _follow(self, lines: Iterable[str]) -> None:
        for line in lines:
            if line.endswith("\n") and not self._over.is_set():
                record = json.loads(line)
                self._show(record)
                if record["event"] in ("finished", "failed"):
                    self._over.set()

    @staticmethod
    def _show(record: dict[str, Any]) -> None:
        click.echo(describe(record, colour=not os.environ.get("NO_COLOR")), err=True)  # plain off a terminal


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
    notices: list[str] = []

    def listen() -> None:
        for line in transmitter.stderr or ():
            if line.startswith("warning: "):
                notice(line.rstrip())
            else:
                notices.append(line)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    while True:
        receiver_gone = receiver.poll() is not None
        listener.join(2)
        if not listener.is_alive():
            return transmitter.communicate()[0], "".join(notices)
        if receiver_gone:
            raise click.ClickException(f"the receiver stopped: {receiver.communicate()[1].strip()}")


def _name(conditions: Conditions) -> str:
    learnt = "learnt on the way, " * conditions.unknown
    if conditions.drift_to:
        return f"{conditions.channel} drifting to {conditions.drift_to}, {learnt}mean "
    return f"{conditions.channel}, {learnt}"


def _summarise(
    result: dict[str, Any], inbox: Path, conditions: Conditions, channel: Channel, seed: int
) -> None:
    rows, round_trips = [], counted(result["round_trips"], "round trip")
    if line := first_line(inbox / result["stored_as"]):
        plain = uncoded(line, channel, seed)
        damage = f"{plain.wrong_bytes} of {counted(len(line.encode()), 'byte')} wrong"
        rows += [
            ("uncoded", plain.text),
            ("", f"(with no code, at {counted(plain.bits_per_use, 'bit')} a use: {damage})"),
            ("arrived", line),
            ("", ""),
        ]
    rows += [
        ("file", f"{result['name']}, {result['bytes']:,} bytes, SHA-256 verified"),
        ("channel", f"{_name(conditions)}capacity {result['capacity']:.4f} bits/use"),
        ("uses", f"{result['channel_uses']:,}, in {round_trips} and {duration(result['seconds'])}"),
        ("rate", f"{result['rate']:.4f} bits/use = {result['efficiency']:.2%} of capacity"),
    ]
    click.echo()
    for label, text in rows:
        click.echo(printable(f"  {label:<9}{text}".rstrip()))
