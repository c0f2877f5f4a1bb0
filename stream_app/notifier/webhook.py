"""JSON for other systems, signed as https://www.standardwebhooks.com specifies."""

import logging
import os
import re
import time
from dataclasses import replace
from datetime import UTC, datetime
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from typing import Any

import aiohttp
import orjson
from standardwebhooks import Webhook as Signer
from yarl import URL

from schemas.errors import WearcastError
from schemas.fields import FIELDS
from stream_app.kafka.tick_advisories import parsed
from stream_app.notifier.digests import digest
from stream_app.notifier.messages import DowntimeMessage, Failures, GoneError, JobChange, Message, UndeliveredError

SEND_SECONDS = 30  # Standard Webhooks advises 15 to 30
LEAST_SECRET_BYTES = 24  # as it asks
_LONGEST_WAIT_SECONDS = 86_400
_MOST_ANSWER_BYTES = 1 << 20
_SECRET = re.compile(r"(whsec_)?([A-Za-z0-9+/]{4})+([A-Za-z0-9+/]{2,3}={0,2})?")

log = logging.getLogger(__name__)


class _TooLargeError(UndeliveredError):
    pass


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
        self.secret_bytes = len(secret.removeprefix("whsec_").rstrip("=")) * 3 // 4
        self.default_name = f"webhook-{digest(self._url.host, self._url.port, self._url.path)[:8]}"

    async def send(self, message: Message) -> str | None:
        """A list that is too large for the receiver is halved until it is taken."""
        sent = message
        while True:
            try:
                order = await self._post(sent)
                break
            except _TooLargeError:
                if not isinstance(sent, DowntimeMessage) or not _length(sent):
                    raise
                sent = _halved(sent)
        if isinstance(sent, DowntimeMessage) and sent is not message:
            log.warning(
                "A webhook answered 413 to the list of the tick %r, so it got only the %d most urgent entries. "
                "Raise its limit on a request's size to %d bytes.",
                *(sent.record.get("tick"), _length(sent), len(orjson.dumps(_payload(message)))),
            )
        return order

    async def _post(self, message: Message) -> str | None:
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
                answer = await _content(response) if isinstance(message, JobChange) and response.ok else b""
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise UndeliveredError(_cause(error)) from None
        if not 200 <= response.status < 300:
            raise _refusal(response.status, response.headers.get("retry-after", ""))
        return _order_in(answer)


def _refusal(status: int, retry_after: str) -> UndeliveredError:
    if 300 <= status < 400:
        return UndeliveredError(f"it answered {status}, and a redirect is never followed; give the final address")
    if status == HTTPStatus.GONE:
        return GoneError("it answered 410, which means that it wants no more messages")
    if status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
        return _TooLargeError("it answered 413 to the smallest message; raise its limit on a request's size")
    seconds = min(_seconds_in(retry_after), _LONGEST_WAIT_SECONDS)
    return UndeliveredError(f"it answered {status}{f', and asks for {seconds:.0f} s of rest' * (seconds > 0)}", seconds)


def _seconds_in(retry_after: str) -> float:
    """The header holds a number of seconds, or a date. Anything else asks for no rest."""
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", retry_after.strip()):
        return float(retry_after)
    try:
        return max(0, mktime_tz(date) - time.time()) if (date := parsedate_tz(retry_after)) else 0
    except (ValueError, OverflowError):
        return 0


def _length(downtime: DowntimeMessage) -> int:
    return len(downtime.components) + len(downtime.work.waiting if downtime.work else ())


def _halved(downtime: DowntimeMessage) -> DowntimeMessage:
    """The jobs come before what waits. The counts and totals stay those of the whole list."""
    most, work = _length(downtime) // 2, downtime.work
    jobs = downtime.components[:most]
    if work:
        listed = {job["component"] for job in jobs}
        machines = [machine for machine in work.machines if listed.intersection(machine["components"])]
        work = replace(work, machines=machines, waiting=work.waiting[: most - len(jobs)])
    return replace(downtime, components=jobs, work=work)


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
    payload = _downtime(message) if isinstance(message, DowntimeMessage) else _job(message)
    return payload | ({"test": True} if message.is_test else {})


def _job(message: JobChange) -> dict[str, Any]:
    own = message.told.model_dump(include={"job", "serial", "cause", "event_id", "order"})
    return {"type": f"job.{message.told.change}", "data": message.told.listing | own}


def _downtime(message: DowntimeMessage) -> dict[str, Any]:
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
