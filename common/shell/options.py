"""The command-line options that commands share, and their types."""

import functools
import math
import os
import ssl
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from common.channel import Channel
from common.link.handshake import DEFAULT_LINK, MAX_LINK_NAME, Credentials
from common.link.peer import DEFAULT_TIMEOUT, MAX_TIMEOUT, MIN_TIMEOUT
from common.scheme.code import MAX_SEED
from common.scheme.rate import Rate
from common.shell.address import Address, Route
from common.shell.command import BadInput
from common.text import cause

F = TypeVar("F", bound=Callable[..., Any])

TOKEN_VARIABLE = "SHIFTMATCH_TOKEN"
DEFAULT_PORT = 7450
_MAX_TOKEN = 4096

EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
SEED = click.IntRange(0, MAX_SEED)


class Number(click.FloatRange):
    """A range of floats that, unlike click's, refuses NaN and infinity."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


class RateType(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic only in later clicks
    """A rate: in bits per use, or as a share of capacity followed by C."""

    name = "rate"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Rate:
        try:
            return Rate.parse(str(value))
        except ValueError as error:
            self.fail(f"{error}.", param, ctx)


def combine(*options: Callable[[F], F]) -> Callable[[F], F]:
    """Make one decorator of several options."""
    return lambda command: functools.reduce(lambda inner, option: option(inner), reversed(options), command)


def read_channel(spec: str) -> Channel:
    """Return the channel that a SPEC on the command line names, or raise BadInput."""
    try:
        return Channel.parse(spec)
    except ValueError as error:
        raise BadInput(str(error)) from None


def read_address(text: str, default_port: int, option: str) -> Address:
    try:
        return Address.parse(text, default_port)
    except ValueError as error:
        raise BadInput(f"{option}: {error}") from None


def read_token(path: Path | None) -> bytes | None:
    if path is None:
        return os.fsencode(os.environ.get(TOKEN_VARIABLE, "")).strip() or None
    try:
        with path.open("rb") as file:
            token = file.read(_MAX_TOKEN + 1).removeprefix(b"\xef\xbb\xbf")
    except OSError as error:
        raise BadInput(f"cannot read the token file {path}: {cause(error)}") from None
    if not token.strip() or len(token) > _MAX_TOKEN:
        raise BadInput(f"the token file {path} must hold a secret of 1 to {_MAX_TOKEN} bytes")
    return token.strip()


def read_route(
    emulator: str, link: str, tls_ca: Path | None, timeout: float, token_file: Path | None
) -> Route:
    address = read_address(emulator, DEFAULT_PORT, "--emulator")
    if not address.port:
        raise BadInput("--emulator: the port cannot be 0")
    link = os.fsencode(link).decode(errors="replace")
    if not 0 < len(link.encode()) <= MAX_LINK_NAME:
        raise BadInput(f"--link: a name has 1 to {MAX_LINK_NAME} bytes")
    try:
        tls = None if tls_ca is None else ssl.create_default_context(cafile=tls_ca)
    except OSError as error:
        raise BadInput(f"--tls-ca: {tls_ca} is not a certificate in PEM format: {cause(error)}") from None
    if tls:  # the defaults differ from one Python to the next
        tls.verify_flags &= ~ssl.VERIFY_X509_STRICT  # it rejects many self-signed certificates
        tls.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # trust the file's certificates, root or not
    return Route(address, Credentials(link, read_token(token_file), timeout), tls)


trust_options = combine(
    click.option(
        "--timeout",
        type=Number(MIN_TIMEOUT, MAX_TIMEOUT),
        default=DEFAULT_TIMEOUT,
        metavar="S",
        help="Give up on another program after it has been silent for this many seconds. In a transfer, "
        "the shortest timeout of the three programs holds.",
    ),
    click.option(
        "--token-file",
        type=EXISTING_FILE,
        metavar="F",
        help=f"A file with the password that all three programs share; or put it in {TOKEN_VARIABLE}.",
    ),
)

route_options = combine(
    click.option(
        "--emulator",
        default=f"127.0.0.1:{DEFAULT_PORT}",
        metavar="HOST:PORT",
        help="The address that the emulator listens on.",
    ),
    click.option(
        "--link",
        default=DEFAULT_LINK,
        metavar="NAME",
        help="A sender is paired with a receiver that gives the same name.",
    ),
    click.option(
        "--tls-ca",
        type=EXISTING_FILE,
        metavar="F",
        help="Encrypt the connection with TLS, and trust the certificate in this file.",
    ),
    trust_options,
)

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print each transfer's result as one line of JSON."
)
