"""Who may ask the dashboard for what."""

import hmac
import ipaddress
import os
import re
from pathlib import Path
from typing import NamedTuple

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from schemas.errors import WearcastError

TOKEN_VARIABLE, READ_TOKEN_VARIABLE = "WEARCAST_DASHBOARD_TOKEN", "WEARCAST_DASHBOARD_READ_TOKEN"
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


class AccessTokens(NamedTuple):
    """Without either, nobody is asked for one."""

    write: bytes | None
    read: bytes | None

    def lets_write(self, request: web.Request) -> bool:
        return _bears(request, self.write) or not any(self)


def find_tokens(host: str, token_file: Path | None, read_token_file: Path | None) -> AccessTokens:
    """The tokens to demand when listening on this host. Only loopback may go without."""
    tokens = AccessTokens(_token(token_file, TOKEN_VARIABLE), _token(read_token_file, READ_TOKEN_VARIABLE))
    if tokens.read and tokens.read == tokens.write:
        raise WearcastError(f"The read-only token is also the one that may write. Give it its own; {_MAKE_ONE}.")
    if not (any(tokens) or is_loopback(host)):
        raise WearcastError(
            f"Other machines can reach {host}, so the dashboard needs a token there. "
            f"Set {TOKEN_VARIABLE} or pass --token-file ({_MAKE_ONE}), or listen on 127.0.0.1."
        )
    return tokens


def _token(file: Path | None, variable: str) -> bytes | None:
    token = (file.read_bytes() if file else os.fsencode(os.environ.get(variable, ""))).strip()
    if (token or file) and not _TOKEN.fullmatch(token):
        raise WearcastError(
            f"The token in {file or variable} must be 16 to 1024 ASCII characters without spaces; {_MAKE_ONE}."
        )
    return token or None


def guard(tokens: AccessTokens) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        route = request.match_info.route.name
        if not any(tokens):
            _refuse_foreign_host(request)
        elif route not in _OPEN_ROUTES and not any(_bears(request, token) for token in tokens):
            challenge = {"WWW-Authenticate": "Bearer"}
            if route != "page":
                raise web.HTTPUnauthorized(text="Send the token as `Authorization: Bearer TOKEN`.", headers=challenge)
            page = await handler(request)
            page.set_status(web.HTTPUnauthorized.status_code)
            page.headers.update(challenge)
            return page
        if request.method not in ("GET", "HEAD"):
            _refuse_other_sites(request)
            if not tokens.lets_write(request):
                raise web.HTTPForbidden(text="This token is read-only.")
        return await handler(request)

    return check


async def add_security_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _bears(request: web.Request, token: bytes | None) -> bool:
    if token is None:
        return False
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
