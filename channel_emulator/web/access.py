"""Who may read the web port, and what a browser may do with its answers."""

import hmac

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


async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def require_key(key: str, public: set[str]) -> Middleware:
    """Turn away requests that lack the key, except on the routes named in `public`."""

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.match_info.route.name in public or _has_key(request, key):
            return await handler(request)
        return web.Response(status=401, text=_ADVICE, headers={"WWW-Authenticate": "Bearer"})

    return check


def _has_key(request: web.Request, key: str) -> bool:
    scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
    offers = (request.query.get("key", ""), bearer.strip() if scheme.lower() == "bearer" else "")
    return any(hmac.compare_digest(offer.encode(errors="replace"), key.encode()) for offer in offers)
