"""Mail and chat, through Apprise."""

import asyncio
import logging
import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import unquote

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType
from apprise.conversion import text_to_markdown
from apprise.plugins.email import NotifyEmail

from schemas.errors import WearcastError
from stream_app.notifier.digests import digest
from stream_app.notifier.messages import Downtime, Message, PartlyDeliveredError, UndeliveredError
from stream_app.notifier.wording import body, subject

_WORD = re.compile(r"[^\W_]{4,}")
_PARTIES = re.compile(r"[?&](?:to|from)=([^&]*)")
# These draw Markdown even in what Apprise sends them as plain text, and so leaves unescaped.
_ALWAYS_MARKDOWN = {"Discord", "Guilded", "Mattermost", "Zulip"}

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
        self._service, self._apprise = service, Apprise(service, asset=asset)
        self._thread = ThreadPoolExecutor(1)  # its own, so that one that hangs holds up nobody else
        private = _PARTIES.sub("", url).partition("://")[2]
        self._url_words = set(_WORD.findall(f"{private} {unquote(private)}"))
        public = _words(url) & _words(service.url(privacy=True))
        self.default_name = f"{service.url().partition('://')[0]}-{digest(sorted(public))[:8]}"

    async def send(self, message: Message) -> None:
        await asyncio.get_running_loop().run_in_executor(self._thread, self._send, message)

    def _send(self, message: Message) -> None:
        text = self._inert(body(message, room=self._service.body_maxlen * 2 // 3))  # escapes take the rest
        kind = NotifyType.INFO if isinstance(message, Downtime) else NotifyType.FAILURE
        with self._apprise.notify(text, subject(message), kind, NotifyFormat.TEXT, log_level=logging.DEBUG) as result:
            if result:
                return
            log = [(entry.level, entry.message) for entry in result.logs()]
        causes = [line for level, line in log if level in ("WARNING", "ERROR") or line.startswith("Socket Exception")]
        cause = self._without_secrets("; ".join(line.rstrip(".") for line in causes))[:400] or "no answer"
        is_partial = any(level == "INFO" and line.startswith("Sent ") for level, line in log)
        raise PartlyDeliveredError(cause) if is_partial else UndeliveredError(cause)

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


def _words(url: str) -> set[str]:
    """Of who is reached, which leaves out the options."""
    parts = [url.partition("?")[0], *_PARTIES.findall(url)]
    return set(re.findall(r"[^/:@,#]+", unquote("/".join(parts))))
