"""Mail and chat, through Apprise."""

import asyncio
import json
import logging
import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from urllib.parse import unquote

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType, OverflowMode
from apprise.conversion import text_to_markdown
from apprise.plugins.email import NotifyEmail
from apprise.plugins.workflows import NotifyWorkflows

from schemas.errors import WearcastError
from stream_app.notifier.digests import digest
from stream_app.notifier.mail import RECIPIENTS, Recipients
from stream_app.notifier.messages import DowntimeMessage, Message, PartlyDeliveredError, UndeliveredError
from stream_app.notifier.wording import body, subject

_WORD = re.compile(r"[^\W_]{4,}")
_PARTIES = re.compile(r"[?&](?:to|from)=([^&]*)")
# These draw Markdown even in what Apprise sends them as plain text, and so leaves unescaped.
_ALWAYS_MARKDOWN = {"Discord", "Guilded", "Mattermost", "Zulip"}
# Apprise says 1,000. Teams takes 28 KB, which it counts at two bytes a character, and the card and title need some.
_TEAMS_CHARACTERS = 12_000

# We read its log for the cause of a failure, but never show it as it is, since it may quote a URL.
logging.getLogger("apprise").setLevel(logging.DEBUG)
logging.getLogger("apprise").propagate = False


class People:
    is_for_people = True
    most_listed = most_planned = 50

    def __init__(self, url: str) -> None:
        # With its own timeout, Apprise would send from a shared pool of threads. Its sockets time out all the same.
        asset = AppriseAsset(
            app_id="wearcast", app_desc="wearcast", http_redirects=False, async_mode=False, service_timeout=0
        )
        service = Apprise.instantiate(url, asset)
        if not service:
            raise WearcastError(
                "Apprise cannot use `url`. Write one like mailtos://USER:PASSWORD@example.com?to=planner@example.com, "
                "with any of @ / ? # % in a password percent-encoded. For plain JSON over HTTP, use `webhook`."
            )
        if isinstance(service, NotifyWorkflows):
            service.body_maxlen = _TEAMS_CHARACTERS
        if isinstance(service, NotifyEmail):
            service.overflow_mode = OverflowMode.UPSTREAM  # one mail, since each recipient gets only one
        self._service, self._apprise = service, Apprise(service, asset=asset)
        self._thread = ThreadPoolExecutor(1)  # its own, so that one that hangs holds up nobody else
        private = _PARTIES.sub("", url).partition("://")[2]
        self._url_words = set(_WORD.findall(f"{private} {unquote(private)}"))
        public = _words(url) & _words(service.url(privacy=True))
        self.default_name = f"{service.url().partition('://')[0]}-{digest(sorted(public))[:8]}"

    async def send(self, message: Message) -> None:
        await self._send(message, Recipients())

    async def _send(self, message: Message, recipients: Recipients) -> None:
        is_done, log = await asyncio.get_running_loop().run_in_executor(self._thread, self._notify, message, recipients)
        if is_done and not recipients.refusals:
            return
        causes = [] if is_done else [self._without_secrets(line.rstrip(".")) for line in _causes(log)]
        refusals = [
            f"{address} was refused with {code} {self._without_secrets(words.decode(errors='replace').rstrip('.'))}"
            for address, (code, words) in recipients.refusals.items()
        ]
        cause = "; ".join(refusals + causes)[:400] or "no answer"
        if recipients.reached:
            raise PartlyDeliveredError(cause, None if is_done else partial(self._send, message, recipients))
        # A mail that all refuse is kept, since the fault is then more likely in our login or sender.
        is_mail = isinstance(self._service, NotifyEmail)
        is_partial = not is_mail and any(level == "INFO" and line.startswith("Sent ") for level, line in log)
        raise PartlyDeliveredError(cause) if is_partial else UndeliveredError(cause)

    def _notify(self, message: Message, recipients: Recipients) -> tuple[bool, list[tuple[str, str]]]:
        """Whether no more can be done, and Apprise's log."""
        RECIPIENTS.set(recipients)
        text, kind = (
            self._text(message),
            NotifyType.INFO if isinstance(message, DowntimeMessage) else NotifyType.FAILURE,
        )
        with self._apprise.notify(text, subject(message), kind, NotifyFormat.TEXT, log_level=logging.DEBUG) as result:
            return bool(result), [(entry.level, entry.message) for entry in result.logs()]

    def _text(self, message: Message) -> str:
        room = self._service.body_maxlen * 2 // 3  # escapes take the rest
        text = self._inert(body(message, room))
        # Teams counts the JSON, in which Apprise writes six characters for each that is not ASCII.
        is_teams = isinstance(self._service, NotifyWorkflows)
        while is_teams and room and len(json.dumps(text_to_markdown(text))) > _TEAMS_CHARACTERS:
            text = self._inert(body(message, room := room * 3 // 4))
        return text

    def _inert(self, text: str) -> str:
        """Apprise escapes HTML and Markdown. A space of no width also breaks @everyone, <!channel> and their like."""
        if isinstance(self._service, NotifyEmail):
            return text
        text = re.sub(r"[@<](?=\S)", "\\g<0>\u200b", text)
        is_unescaped = self._service.resolve_format(NotifyFormat.TEXT) == NotifyFormat.TEXT
        return text_to_markdown(text) if is_unescaped and str(self._service.service_name) in _ALWAYS_MARKDOWN else text

    def _without_secrets(self, text: str) -> str:
        """Any word of the URL may be part of a token, but for who sends and who receives."""
        return _WORD.sub(lambda word: "***" if word[0] in self._url_words else word[0], text)


def _causes(log: list[tuple[str, str]]) -> list[str]:
    """Apprise's line on a failed mail names only its `To`, who may well have it."""
    lines = (line for level, line in log if level in ("WARNING", "ERROR") or line.startswith("Socket Exception"))
    return [line for line in lines if not line.startswith("Sending email to")]


def _words(url: str) -> set[str]:
    """Of who is reached, which leaves out the options."""
    parts = [url.partition("?")[0], *_PARTIES.findall(url)]
    return set(re.findall(r"[^/:@,#]+", unquote("/".join(parts))))
