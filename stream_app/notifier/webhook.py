"""JSON for other systems, signed as https://www.standardwebhooks.com specifies."""

import logging
import os
import re
from datetime import UTC, datetime
from typing import Any

import aiohttp
import orjson
from standardwebhooks import Webhook as Signer
from yarl import URL

from schemas.errors import WearcastError
from schemas.fields import FIELDS
from stream_app.kafka.tick_advisories import parsed
from stream_app.notifier.digests import digest
from stream_app.notifier.messages import Downtime, Failures, JobChange, Message, UndeliveredError

SEND_SECONDS = 30  # Standard Webhooks advises 15 to 30
_MOST_ANSWER_BYTES = 1 << 20
_SECRET = re.compile(r"(whsec_)?([A-Za-z0-9+/]{4})+([A-Za-z0-9+/]{2,3}={0,2})?")

log = logging.getLogger(__name__)


class Webhook:
    is_for_people = False
    most_listed, most_planned = 1000, 600  # about 700 kB, within the 1 MB that nginx takes by default

    def __init__(self, address: str, secret: str) -> None:
        try:
            self._url = URL(address)
            if self._url.scheme not in ("http", "https") or not self._url.host or re.search(r"\s", address):
                raise ValueError
        except ValueError:
            raise WearcastError("`webhook` is not a web address. Write one like https://example.com/hook.") from None
        if not _SECRET.fullmatch(secret):
            raise WearcastError(
                "The secret that `secret_env` names is not Base64. "
                "Use the receiver's, or make one with: echo whsec_$(openssl rand -base64 32)"
            )
        self._signer = Signer(secret)
        self.default_name = f"webhook-{digest(self._url.host, self._url.port, self._url.path)[:8]}"

    async def send(self, message: Message) -> str | None:
        body, now = orjson.dumps(_payload(message)), datetime.now(UTC)
        headers = {
            "content-type": "application/json",
            "webhook-id": message.id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": self._signer.sign(message.id, now, body),
        }
        try:
            async with (
                aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(SEND_SECONDS), trust_env=True) as session,
                session.post(self._url, data=body, headers=headers, allow_redirects=False) as response,
            ):
                status = response.status
                answer = await _content(response) if isinstance(message, JobChange) and response.ok else b""
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise UndeliveredError(_cause(error)) from None
        if 300 <= status < 400:
            raise UndeliveredError(f"it answered {status}, and a redirect is never followed; give the final address")
        if not 200 <= status < 300:
            raise UndeliveredError(f"it answered {status}")
        return _order_in(answer)


async def _content(response: aiohttp.ClientResponse) -> bytes:
    content = b""
    while len(content) < _MOST_ANSWER_BYTES and (piece := await response.content.readany()):
        content += piece
    return content


def _order_in(answer: bytes) -> str | None:
    """The message was taken whatever this is, so a bad number is no reason to send it again."""
    given, field = parsed(answer).get("order"), FIELDS["component"]
    if field.allows(order := str(given) if type(given) is int else given):
        return order
    if given is not None:
        log.warning("Left out the `order` of a receiver's answer. It must be a whole number or %s.", field.wanted)
    return None


def _payload(message: Message) -> dict[str, Any]:
    if isinstance(message, Failures):
        return {"type": "failure", "data": message.first[0]}
    payload = _downtime(message) if isinstance(message, Downtime) else _job(message)
    return payload | ({"test": True} if message.is_test else {})


def _job(message: JobChange) -> dict[str, Any]:
    own = message.told.model_dump(include={"job", "serial", "cause", "event_id", "order"})
    return {"type": f"job.{message.told.change}", "data": message.told.listing | own}


def _downtime(message: Downtime) -> dict[str, Any]:
    listed: dict[str, Any] = {
        "components": message.components,
        "omitted": max(0, message.jobs - len(message.components)),
    }
    if work := message.work:
        listed |= work.totals | {"machines": work.machines, "waiting": work.waiting}
    if message.lacks_work:
        listed["part_by_part"] = True
    return {"type": "downtime", "data": message.record | listed}


def _cause(error: Exception) -> str:
    """In our own words, since aiohttp's may quote the address."""
    match error:
        case TimeoutError():
            return f"no answer in {SEND_SECONDS} s"
        case aiohttp.ClientConnectorCertificateError():
            return "its certificate is not trusted; name a private authority's file in SSL_CERT_FILE"
        case aiohttp.ClientSSLError():
            return "it does not speak TLS with us"
        case aiohttp.ClientConnectorDNSError():
            return "no such host"
        case OSError(errno=int(number)):
            return os.strerror(number).lower()
    return f"the connection failed ({type(error).__name__})"
