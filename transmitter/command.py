"""``shiftmatch send``."""

import asyncio
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from common.coding.planner import Choices
from common.link.events import Closed, Declined, Outcome, Unusable
from common.shell import loop
from common.shell.address import Route
from common.shell.command import FAILED, BadInput, Command, notice
from common.shell.dialler import Dialler
from common.shell.display import show_outcome
from common.shell.options import json_option, read_route, route_options
from common.text import cause
from transmitter.options import check_sendable, checked, coding_options
from transmitter.outbox import Outbox
from transmitter.service import Transmitter
from transmitter.source import Source, SourceError

_SCAN_INTERVAL = 0.25


@click.command(cls=Command)
@click.argument("files", nargs=-1, type=click.Path(path_type=Path, readable=False), metavar="[FILE]...")
@click.option(
    "--watch",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="Keep running, and send each file that appears here.",
)
@route_options
@coding_options
@json_option
def send(
    files: Sequence[Path],
    watch: Path | None,
    emulator: str,
    link: str,
    tls_ca: Path | None,
    timeout: float,
    token_file: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Send files through the emulator's channel.

    \b
    Example:
      shiftmatch send paper.pdf --emulator 127.0.0.1:7450
    """
    if bool(files) == bool(watch):
        raise BadInput("name the files to send, or else give --watch DIR")
    route, choices = read_route(emulator, link, tls_ca, timeout, token_file), checked(Choices(**options))
    if watch:
        sys.exit(loop.run(_watch(Outbox(watch), route, choices, as_json), service=True))
    for path in files:
        check_sendable(path)
    sys.exit(loop.run(_send_all(files, route, choices, as_json), service=False))


async def _send_one(dialler: Dialler[Transmitter], path: Path, choices: Choices) -> Outcome:
    try:
        with Source(path) as source:
            await asyncio.to_thread(source.seal)
            return await dialler.transfer(lambda end: end.offer(source, choices), path.name)
    except SourceError as error:
        return Declined(str(error))
    except MemoryError as error:
        return Declined(f"the transmitter ran {cause(error)}")


async def _send_all(files: Sequence[Path], route: Route, choices: Choices, as_json: bool) -> int:
    status = 0
    async with Dialler(route, Transmitter, service=False) as dialler:
        for count, path in enumerate(files, 1):
            outcome = await _send_one(dialler, path, choices)
            if not show_outcome(outcome, "sent", str(path), as_json):
                status = FAILED
            if isinstance(outcome, Closed):  # the receiver may be gone for good, so do not wait for it
                for unsent in files[count:]:
                    notice(f"not sent: {unsent}")
                break
    return status


async def _watch(outbox: Outbox, route: Route, choices: Choices, as_json: bool) -> int:
    notice(f"watching {outbox.folder} for files to send")
    trouble = None
    async with Dialler(route, Transmitter, service=True) as dialler:
        while True:
            await dialler.connected()
            try:
                for folder in await asyncio.to_thread(outbox.scan, time.monotonic()):
                    notice(
                        f"{folder} is a folder, and will not be sent: move its files up, or pack it with tar"
                    )
                path, trouble = outbox.next_due(time.monotonic()), None
            except (OSError, MemoryError) as error:
                if trouble != cause(error):
                    notice(f"cannot read {outbox.folder}: {cause(error)}; still watching")
                path, trouble = None, cause(error)
            if path is None:
                await asyncio.sleep(_SCAN_INTERVAL)
                continue
            outcome = await _send_one(dialler, path, choices)
            if isinstance(outcome, Unusable):  # perhaps only for this file, or this emulator
                outcome = Declined(outcome.reason)
            if show_outcome(outcome, "sent", str(path), as_json):
                outbox.delivered(path)
            else:
                notice(f"will send {path} again in {outbox.failed(path, time.monotonic()):g} s")
