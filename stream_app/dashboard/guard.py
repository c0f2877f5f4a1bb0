"""Who may ask the dashboard for what."""

import hmac
import ipaddress
import os
import re
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from schemas.errors import WearcastError

TOKEN_VARIABLE = "WEARCAST_DASHBOARD_TOKEN"
_TOKEN = re.compile(rb"[!-~]{16,1024}")
_MAKE_ONE = "`openssl rand -hex 16` makes one"
_HOST_HEADER = re.compile(r"(?:\[([^]]+)\]|([^:]+))(?::\d+)?")
# Routes that hold no data. The page asks for the token, so a browser must be able to load it without one.
_OPEN_ROUTES = ("static", "health")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def find_token(host: str, token_file: Path | None) -> bytes | None:
    """The token to demand when listening on this host. Only loopback may go without."""
    token = (token_file.read_bytes() if token_file else os.fsencode(os.environ.get(TOKEN_VARIABLE, ""))).strip()
    if token or token_file:
        if not _TOKEN.fullmatch(token):
            raise WearcastError(
                f"The token in {token_file or TOKEN_VARIABLE} must be 16 to 1024 ASCII characters without spaces; "
                f"{_MAKE_ONE}."
            )
        return token
    if not is_loopback(host):
        raise WearcastError(
            f"Other machines can reach {host}, so the dashboard needs a token there. "
            f"Set {TOKEN_VARIABLE} or pass --token-file ({_MAKE_ONE}), or listen on 127.0.0.1."
        )
    return None


def guard(token: bytes | None) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        route = request.match_info.route.name
        if token is None:
            _refuse_foreign_host(request)
        elif route not in _OPEN_ROUTES and not _bears(request, token):
            challenge = {"WWW-Authenticate": "Bearer"}
            if route != "page":
                raise web.HTTPUnauthorized(text="Send the token as `Authorization: Bearer TOKEN`.", headers=challenge)
            page = await handler(request)
            page.set_status(web.HTTPUnauthorized.status_code)
            page.headers.update(challenge)
            return page
        if request.method not in ("GET", "HEAD"):
            _refuse_other_sites(request)
        return await handler(request)

    return check


async def add_security_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _bears(request: web.Request, token: bytes) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    return scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode(errors="replace"), token)


def _refuse_foreign_host(request: web.Request) -> None:
    """Another site can point its own name at loopback, and the browser would then let its pages read ours."""
    found = _HOST_HEADER.fullmatch(request.headers.get("Host", ""))
    if not (found and is_loopback(found[1] or found[2])):
        raise web.HTTPForbidden(text=f"Open the dashboard as localhost, or set {TOKEN_VARIABLE} to use another name.")


def _refuse_other_sites(request: web.Request) -> None:
    """Browsers say where a write comes from, and send JSON to another site only with a consent that we never give."""
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    ours = site == "same-origin" if site else origin is None or origin.partition("://")[2] == request.host
    if not ours:
        raise web.HTTPForbidden(text="Pages of other sites may not write to the dashboard.")
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="Send JSON, with `Content-Type: application/json`.")
