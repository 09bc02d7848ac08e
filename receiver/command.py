"""The ``shiftmatch receive`` command."""

import os
import sys
from pathlib import Path

import click

from common.link.events import MessageResult
from common.shell import loop
from common.shell.address import Route
from common.shell.command import FAILED, BadInput, Command, notice
from common.shell.dialler import Dialler
from common.shell.display import show_outcome
from common.shell.options import json_option, read_route, route_options
from common.text import cause, size
from receiver.inbox import DEFAULT_MAX_SIZE, Inbox, Unwelcome
from receiver.pipe import Pipe, check_output, private_folder
from receiver.service import Receiver


@click.command(cls=Command)
@click.option(
    "--out",
    type=click.Path(file_okay=False, allow_dash=True),
    default="inbox",
    metavar="DIR|-",
    help="The folder to store files in; or -, to write one file to standard output.",
)
@click.option(
    "--once",
    is_flag=True,
    help="Exit after one transfer: with status 0 if a file arrived whole, or a message was decoded.",
)
@click.option("--keep-damaged", is_flag=True, help="Keep a file that arrives damaged, as NAME.damaged.")
@click.option(
    "--no-resume",
    is_flag=True,
    help="Start every file from its beginning, and keep nothing of an interrupted transfer.",
)
@click.option(
    "--max-size",
    type=click.IntRange(0),
    default=DEFAULT_MAX_SIZE,
    metavar="BYTES",
    show_default=size(DEFAULT_MAX_SIZE),
    help="Decline files that are larger than this.",
)
@route_options
@json_option
def receive(
    out: str,
    once: bool,
    keep_damaged: bool,
    no_resume: bool,
    max_size: int,
    emulator: str,
    link: str,
    tls_ca: Path | None,
    timeout: float,
    token_file: Path | None,
    as_json: bool,
) -> None:
    """Receive files from the emulator's channel. A single message is printed, and not stored.

    \b
    Example:
      shiftmatch receive --out inbox --emulator 127.0.0.1:7450
      shiftmatch receive --out - | tar x
    """  # noqa: D301
    route = read_route(emulator, link, tls_ca, timeout, token_file)
    piped = out == "-"
    if piped and keep_damaged:
        raise BadInput("--out - writes only a verified file, so it cannot --keep-damaged: drop one of them")
    try:
        if piped:
            check_output()
        kind, folder = (Pipe, private_folder()) if piped else (Inbox, Path(out))
    except (Unwelcome, OSError) as error:
        raise click.ClickException(cause(error)) from None
    inbox = kind(folder, max_size, keep_damaged, resume=not no_resume, notify=notice)
    once = once or piped
    try:
        inbox.prepare()
    except OSError as error:
        raise BadInput(f"--out: cannot use the folder {folder}: {cause(error)}") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise BadInput(f"--out: cannot write to the folder {folder}")
    sys.exit(loop.run(_receive(inbox, route, once, as_json), service=not once))


async def _receive(inbox: Inbox, route: Route, once: bool, as_json: bool) -> int:
    async with Dialler(route, Receiver, service=not once) as dialler:
        while True:
            outcome = await dialler.transfer(lambda end: end.expect(inbox), "receiving")
            piped = isinstance(inbox, Pipe)
            delivered = show_outcome(outcome, "received", "the incoming transfer", as_json, err=piped)
            if piped and isinstance(outcome, MessageResult):
                notice("nothing was written to standard output: --out - writes only a verified file")
                return FAILED
            if once:
                return 0 if delivered else FAILED
