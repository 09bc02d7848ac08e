"""The ``shiftmatch send`` command."""

import asyncio
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from common.coding.choices import Choices
from common.link.events import Closed, Declined, Outcome, Unusable
from common.shell import loop
from common.shell.address import Route
from common.shell.command import FAILED, BadInput, Command, notice
from common.shell.dialler import Dialler
from common.shell.display import show_outcome
from common.shell.options import Number, json_option, read_route, route_options
from common.text import cause
from transmitter.options import check_sendable, checked, coding_options
from transmitter.outbox import DEFAULT_SETTLE, POLL_INTERVAL, Outbox
from transmitter.service import Transmitter
from transmitter.source import MessageSource, Source, SourceError

_STDIN = "-"
_STDIN_NAME = "stdin"


@click.command(cls=Command)
@click.argument("files", nargs=-1, type=click.Path(readable=False, allow_dash=True), metavar="[FILE]...")
@click.option(
    "--name",
    metavar="NAME",
    show_default=_STDIN_NAME,
    help="The file name that standard input arrives under.",
)
@click.option(
    "--watch",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="Keep running, and send each file that appears or changes in this folder.",
)
@click.option(
    "--settle",
    type=Number(0),
    metavar="S",
    show_default=f"{DEFAULT_SETTLE:g}",
    help="With --watch: the seconds for which a file must stay the same before it is sent.",
)
@route_options
@coding_options
@json_option
def send(
    files: Sequence[str],
    name: str | None,
    watch: Path | None,
    settle: float | None,
    emulator: str,
    link: str,
    tls_ca: Path | None,
    timeout: float,
    token_file: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Send files, or a single message, through the emulator's channel. The FILE - is standard input.

    \b
    Example:
      shiftmatch send --message Hello --block-length 160
      shiftmatch send paper.pdf --emulator 127.0.0.1:7450
      tar c docs | shiftmatch send - --name docs.tar
    """  # noqa: D301
    is_message = options["message"] is not None
    if is_message and watch:
        raise BadInput("--message sends one message, and --watch a folder's files: give one or the other")
    if not is_message and bool(files) == bool(watch):
        raise BadInput("name the files to send, or else give --watch DIR or --message TEXT")
    if settle is not None and not watch:
        raise BadInput("--settle says how long --watch waits for a file: give it with --watch DIR")
    if files.count(_STDIN) > 1:
        raise BadInput("standard input (-) can be sent only once")
    if name is not None and not (name and _STDIN in files):
        raise BadInput("--name gives standard input a name, as in: send - --name docs.tar")
    route = read_route(emulator, link, tls_ca, timeout, token_file)
    choices = checked(Choices(**options), files)
    if is_message:
        sys.exit(loop.run(_send_message(route, choices, as_json), service=False))
    if watch:
        outbox = Outbox(watch, DEFAULT_SETTLE if settle is None else settle, notice)
        sys.exit(loop.run(_watch(outbox, route, choices, as_json), service=True))
    for file in files:
        if file != _STDIN:
            check_sendable(Path(file))
    items = [_read_standard_input(name or _STDIN_NAME) if file == _STDIN else Path(file) for file in files]
    sys.exit(loop.run(_send_all(items, route, choices, as_json), service=False))


def _read_standard_input(name: str) -> Source:
    if os.isatty(0):
        notice("reading standard input: end it with Ctrl-D")
    try:
        return Source.from_standard_input(name)
    except SourceError as error:
        raise BadInput(str(error)) from None


def _label(item: Path | Source) -> str:
    return str(item) if isinstance(item, Path) else "standard input"


async def _send_one(dialler: Dialler[Transmitter], item: Path | Source, choices: Choices) -> Outcome:
    try:
        with Source.open(item) if isinstance(item, Path) else item as source:
            await asyncio.to_thread(source.seal)
            return await dialler.transfer(lambda end: end.offer(source, choices), source.name)
    except SourceError as error:
        return Declined(str(error))
    except MemoryError as error:
        return Declined(f"the transmitter ran {cause(error)}")


async def _send_message(route: Route, choices: Choices, as_json: bool) -> int:
    source = MessageSource(choices.message_bytes)
    async with Dialler(route, Transmitter, service=False) as dialler:
        outcome = await dialler.transfer(lambda end: end.offer(source, choices), "message")
        return 0 if show_outcome(outcome, "sent", "the message", as_json) else FAILED


async def _send_all(items: Sequence[Path | Source], route: Route, choices: Choices, as_json: bool) -> int:
    status = 0
    async with Dialler(route, Transmitter, service=False) as dialler:
        for count, item in enumerate(items, 1):
            outcome = await _send_one(dialler, item, choices)
            if not show_outcome(outcome, "sent", _label(item), as_json):
                status = FAILED
            if isinstance(outcome, Closed):  # the receiver may be gone for good, so do not wait for it
                for unsent in items[count:]:
                    notice(f"not sent: {_label(unsent)}")
                break
    return status


async def _watch(outbox: Outbox, route: Route, choices: Choices, as_json: bool) -> int:
    notice(f"watching {outbox.folder} for files to send")
    trouble = None
    async with Dialler(route, Transmitter, service=True) as dialler:
        while True:
            await dialler.connected()
            try:
                path = await asyncio.to_thread(outbox.next_due)
                trouble = None
            except (OSError, MemoryError) as error:
                if trouble != cause(error):
                    notice(f"cannot read {outbox.folder}: {cause(error)}; still watching")
                path = None
                trouble = cause(error)
            if path is None:
                await asyncio.sleep(POLL_INTERVAL)
                continue
            outcome = await _send_one(dialler, path, choices)
            if isinstance(outcome, Unusable):  # perhaps only for this file, or this emulator
                outcome = Declined(outcome.reason)
            if not show_outcome(outcome, "sent", str(path), as_json):
                notice(f"will send {path} again in {outbox.failed(path):g} s")
