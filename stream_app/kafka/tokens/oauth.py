"""A token by OAuth's client credentials grant (RFC 6749, section 4.4)."""

import base64
import re
import ssl
import time
import urllib.request
from contextlib import suppress
from http.client import HTTPException
from typing import Any
from urllib.error import URLError
from urllib.parse import quote_plus, urlencode

import orjson

from schemas.kafka import Login
from stream_app.kafka.security import reveal, tls_context
from stream_app.kafka.tokens.renewal import NoTokenError, Token

TIMEOUT_SECONDS = 8  # less than a connection to Kafka may take, so that the right server is blamed
_UNTOLD_LIFE_SECONDS = 300
_MOST_ANSWER_BYTES = 1 << 20
# Only these are repeated, since a server's own words may hold what it was sent.
_REFUSALS = {
    "invalid_client": "`client_id` and `client_secret`",
    "invalid_grant": "`client_id` and `client_secret`",
    "invalid_request": "`token_url` and `scope`",
    "invalid_scope": "`scope`",
    "unauthorized_client": "that the server allows client credentials to `client_id`",
    "unsupported_grant_type": "that the server allows client credentials to `client_id`",
}


class _AsItCame(urllib.request.HTTPErrorProcessor):
    """Raises no status, and follows no redirect: that would take the secret to another address."""

    def http_response(self, request: Any, response: Any) -> Any:
        return response

    https_response = http_response


class TokenServer:
    def __init__(self, login: Login, section: str) -> None:
        assert login.token_url and login.client_id and login.client_secret
        self._url, self._section = login.token_url, section
        secret = reveal(login.client_secret, f"{section}.client_secret")
        pair = f"{quote_plus(login.client_id)}:{quote_plus(secret)}"
        self._headers = {"Authorization": f"Basic {base64.b64encode(pair.encode()).decode()}"}
        self._form = {"grant_type": "client_credentials"} | ({"scope": login.scope} if login.scope else {})
        # A plant's own Kafka may well take a public server's tokens, so both kinds of authority count.
        tls = tls_context(login.ca_file, None, None)
        tls.load_default_certs()
        self._opener = urllib.request.build_opener(urllib.request.HTTPSHandler(context=tls), _AsItCame)

    def fetch(self) -> Token:
        status, answer = self._ask()
        text = answer.get("access_token")
        if status == 200 and isinstance(text, str) and re.fullmatch(r"[!-~]+", text):
            return Token(text, _lifetime(answer, text))
        if status >= 500 or status in (408, 429):
            raise self._failure(f"answers with status {status}", "that it is up, and `token_url`", may_pass=True)
        if (code := str(answer.get("error"))) in _REFUSALS:
            raise self._failure(f"refused the login ({code})", _REFUSALS[code])
        if status in (400, 401, 403):
            raise self._failure(f"refused the login (status {status})", "`client_id`, `client_secret` and `scope`")
        raise self._failure(f"gives no token (status {status})", "`token_url`")

    def _ask(self) -> tuple[int, dict[str, Any]]:
        headers = self._headers | {"Accept": "application/json"}
        request = urllib.request.Request(self._url, urlencode(self._form).encode(), headers)
        try:
            with self._opener.open(request, timeout=TIMEOUT_SECONDS) as response:
                return response.status, _object(response.read(_MOST_ANSWER_BYTES))
        except (OSError, HTTPException, ValueError) as error:
            cause = error.reason if isinstance(error, URLError) else error
            if isinstance(cause, ssl.SSLCertVerificationError):
                fault = f"has a certificate that is not trusted: {cause.verify_message.rstrip('.')}"
                raise self._failure(fault, "`ca_file` and `token_url`") from None
            fault = f"does not answer ({type(cause).__name__})"
            raise self._failure(fault, "that it is up, and `token_url`", may_pass=True) from None

    def _failure(self, fault: str, what: str, may_pass: bool = False) -> NoTokenError:
        place = self._url.partition("?")[0]
        message = f"The token server at {place} {fault}. Check {what} under [{self._section}]."
        return NoTokenError(message, may_pass=may_pass)


def _object(content: bytes) -> dict[str, Any]:
    with suppress(orjson.JSONDecodeError):
        if isinstance(found := orjson.loads(content), dict):
            return found
    return {}


def _lifetime(answer: dict[str, Any], text: str) -> float:
    """`expires_in` is only recommended, and some servers write it as text. A JWT tells its own end."""
    with suppress(LookupError, TypeError, ValueError):
        if 0 < (seconds := float(answer["expires_in"])) < 1e9:
            return seconds
    with suppress(LookupError, TypeError, ValueError):
        claims = _object(base64.urlsafe_b64decode(text.split(".")[1] + "=="))
        if 0 < (seconds := claims["exp"] - time.time()) < 1e9:
            return seconds
    return _UNTOLD_LIFE_SECONDS
