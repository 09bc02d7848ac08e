"""Access control for the web port, and the security headers of its responses."""

import contextlib
import hmac
import ipaddress
import re
from collections.abc import Iterable

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Referrer-Policy": "no-referrer",  # the page's address holds the key
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

_ADVICE = (
    "This emulator needs its key: open the address that it printed when it started, which ends in "
    "?key=KEY, or send the header 'Authorization: Bearer KEY'.\n"
)
_WRONG_HOST = (
    "This port does not answer to that name. Use localhost or an IP address, or start the emulator with "
    "--http-host NAME (under compose, set SHIFTMATCH_HTTP_HOST=NAME).\n"
)


async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    """Add the security headers to a response."""
    response.headers.update(_HEADERS)


def require_key(key: str, public: set[str]) -> Middleware:
    """Return middleware that rejects requests without the key, except on the routes named in `public`."""

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.match_info.route.name in public or _has_key(request, key):
            return await handler(request)
        return web.Response(status=401, text=_ADVICE, headers={"WWW-Authenticate": "Bearer"})

    return check


def require_host(hosts: Iterable[str]) -> Middleware:
    """Return middleware that rejects requests addressed to a name other than localhost or `hosts`.

    Any web site can point its own name at 127.0.0.1 (DNS rebinding), and so have a visitor's browser
    read a loopback port. The browser still sends that name as the Host. An IP address cannot be rebound.
    """
    allowed = {"localhost", *map(_name_in, hosts)}

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        name = _name_in(request.headers.get("Host", "localhost"))  # no browser leaves it out
        if name in allowed or name.endswith(".localhost") or _is_ip_address(name):
            return await handler(request)
        return web.Response(status=403, text=_WRONG_HOST)

    return check


def _name_in(host: str) -> str:
    """Return the name in NAME or NAME:PORT, spelt as a browser spells it."""
    name = re.sub(r":[0-9]*$", "", host).lower().removesuffix(".")
    with contextlib.suppress(UnicodeError):
        return name.encode("idna").decode()
    return name


def _is_ip_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name.removeprefix("[").removesuffix("]"))
    except ValueError:
        return False
    return True


def _has_key(request: web.Request, key: str) -> bool:
    scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
    offers = (request.query.get("key", ""), bearer.strip() if scheme.lower() == "bearer" else "")
    return any(hmac.compare_digest(offer.encode(errors="replace"), key.encode()) for offer in offers)
