"""The ``shiftmatch emulator`` command."""

import secrets
import socket
import ssl
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from channel_emulator.channel.drift import SHAPES
from channel_emulator.options import Conditions, channel_options
from channel_emulator.sessions import sockets
from channel_emulator.sessions.context import Context
from channel_emulator.sessions.emulator import Emulator
from channel_emulator.watch.log import Log
from common.link.handshake import web_key
from common.link.host import Host
from common.shell import loop, machine
from common.shell.address import Address
from common.shell.command import BadInput, Command
from common.shell.options import (
    DEFAULT_PORT,
    EXISTING_FILE,
    TOKEN_VARIABLE,
    read_address,
    read_token,
    trust_options,
)
from common.text import cause

WEB_PORT = 7451


@click.command(cls=Command)
@channel_options
@click.option(
    "--listen",
    default=f"127.0.0.1:{DEFAULT_PORT}",
    metavar="HOST:PORT",
    help="The address that senders and receivers connect to.",
)
@click.option(
    "--http",
    default=f"127.0.0.1:{WEB_PORT}",
    metavar="HOST:PORT|off",
    help="The address of the live web page, or off.",
)
@click.option(
    "--http-host",
    multiple=True,
    metavar="NAME",
    help="A further host name that the web page answers to, as behind a proxy. Repeatable.",
)
@click.option(
    "--max-memory",
    type=click.IntRange(1),
    metavar="BYTES",
    show_default="half of the machine's or container's",
    help="The memory that all transfers may use together. One that does not fit waits.",
)
@click.option(
    "--log-format",
    type=click.Choice(["text", "json"]),
    default="text",
    help="Write the log as text for people, or as one JSON object a line.",
)
@click.option(
    "--allow-anyone", is_flag=True, help="Let other machines connect with no password (see --token-file)."
)
@click.option(
    "--tls-cert",
    type=EXISTING_FILE,
    metavar="F",
    help="Encrypt all connections with TLS, using the certificate in this file.",
)
@click.option(
    "--tls-key", type=EXISTING_FILE, metavar="F", help="The file with that certificate's private key."
)
@trust_options
@click.option("--first-stream", type=click.IntRange(0, 1), default=1, hidden=True)  # for the demo's opening
def emulator(
    listen: str,
    http: str,
    http_host: Sequence[str],
    noise_seed: int | None,
    max_memory: int | None,
    log_format: str,
    trace: bool,
    allow_anyone: bool,
    tls_cert: Path | None,
    tls_key: Path | None,
    timeout: float,
    token_file: Path | None,
    first_stream: int,
    **options: Any,
) -> None:
    """Run the noisy channel that senders and receivers connect to, with a live log and web page.

    \b
    Examples:
      shiftmatch emulator --channel z:0.5 --delay 20
      shiftmatch emulator --through examples/phone_call.py
    """  # noqa: D301
    conditions = Conditions(**options)
    setup = conditions.setup(timeout)
    token = read_token(token_file)
    tls = _read_tls(tls_cert, tls_key)
    guarded = bool(token or allow_anyone)
    port = _open(read_address(listen, DEFAULT_PORT, "--listen"), "--listen", guarded, timeout)
    web_port = (
        None
        if http.lower() == "off"
        else _open(read_address(http, WEB_PORT, "--http"), "--http", guarded, timeout)
    )
    log = Log(sys.stdout, log_format == "json")
    seed = secrets.randbits(64) if noise_seed is None else noise_seed

    def context(host: Host) -> Context:
        memory = max_memory or machine.memory() // 2
        return Context(host, log, setup, seed, token, timeout, trace, memory, first_stream)

    status = loop.run(_run(context, port, web_port, tls, conditions, http_host), service=True)
    log.drain(1)
    sys.exit(status)


Port = tuple[Address, list[socket.socket]]


async def _run(
    make_context: Callable[[Host], Context],
    port: Port,
    web_port: Port | None,
    tls: ssl.SSLContext | None,
    conditions: Conditions,
    web_names: Sequence[str],
) -> int:
    context = make_context(loop.LoopHost())
    medium = context.setup.medium
    web = None
    key = web_key(context.token) if context.token else None
    context.log.emit(
        "listening",
        address=str(port[0]),
        http=str(web_port[0]) if web_port else None,
        url=_page_address(web_port[0], key, secure=tls is not None) if web_port else None,
        channel=medium.spec,
        assumed=conditions.assume,
        capacity=medium.channel and medium.channel.capacity,
        max_memory=context.max_memory,
        unknown=conditions.learnt,
        through=conditions.through and medium.spec,
        drift_to=conditions.drift_to,
        drift_uses=conditions.drift_uses,
        drift_shape=medium.drift and (conditions.drift_shape or SHAPES[0]),
    )
    if web_port:
        from channel_emulator.web import serve  # slow to import; early clients wait in the listen queues

        web = await serve(context.overview, context.log, web_port[1], key, tls, hosts=web_names)
    try:
        await sockets.Server(Emulator(context), tls).serve(port[1])
    finally:
        if web:
            await web.close()
    return 0


def _page_address(address: Address, key: str | None, secure: bool) -> str:
    host = "localhost" if address.host in ("0.0.0.0", "::") else address.host
    return f"{'https' if secure else 'http'}://{Address(host, address.port)}/" + (
        f"?key={key}" if key else ""
    )


def _read_tls(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if certificate is None and key is None:
        return None
    if certificate is None or key is None:
        raise BadInput("--tls-cert and --tls-key go together: give both, or neither")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise BadInput(
            f"{certificate} and {key} must be a PEM certificate and its unencrypted key: {cause(error)}"
        ) from None
    return context


def _open(address: Address, option: str, guarded: bool, timeout: float) -> Port:
    try:
        places = sockets.resolve(address, timeout)
        if not (guarded or sockets.is_loopback(places)):
            raise BadInput(
                f"{option} {address} is open to other hosts. Give all three processes a token "
                f"(--token-file F, or {TOKEN_VARIABLE}), or add --allow-anyone."
            )
        listeners = sockets.listen(places)
    except OSError as error:
        raise BadInput(
            f"cannot listen on {address}: {cause(error)}. Give another address with {option}."
        ) from None
    return Address(address.host, listeners[0].getsockname()[1]), listeners
