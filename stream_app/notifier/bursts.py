"""Keeping a burst of news from flooding people."""

import time
from collections.abc import AsyncIterator

from stream_app.notifier.feed import Feed
from stream_app.notifier.news import News

AT_ONCE = 5  # messages
PAUSE_SECONDS = 300  # between further ones
_QUIET_SECONDS = 1  # ends a burst
_LONGEST_SECONDS = 10
_BURST_GAP_MS = 10_000  # no plant stops this often


class Allowance:
    """A token bucket: a few messages may go at once, and after those one for each pause."""

    def __init__(self) -> None:
        self._full_at = float("-inf")

    def spend(self, now: float) -> None:
        self._full_at = max(self._full_at, now) + PAUSE_SECONDS

    def allows(self, now: float) -> bool:
        return now >= self._full_at - (AT_ONCE - 1) * PAUSE_SECONDS


async def burst(feed: Feed, allowance: Allowance) -> AsyncIterator[News]:
    """The next news and all that comes on its heels, for as long as no message is allowed."""
    while not (found := await feed.poll()):
        await feed.all_done()
    began = latest = time.monotonic()
    while True:
        for news in found:
            yield news
        now = time.monotonic()
        latest = now if found else latest
        if allowance.allows(now) and (now - latest >= _QUIET_SECONDS or now - began >= _LONGEST_SECONDS):
            return
        found = await feed.poll()


def thinned(downtimes: list[News]) -> list[News]:
    """Of many downtimes of one group that reached Kafka in a rush, as in a replay, only the last."""
    runs: list[list[News]] = []
    latest: dict[str, list[News]] = {}
    for news in downtimes:
        group = str(news.value.get("group") or "")
        if group not in latest or news.stamp_ms - latest[group][-1].stamp_ms > _BURST_GAP_MS:
            latest[group] = []
            runs.append(latest[group])
        latest[group].append(news)
    kept = [news for run in runs for news in (run if len(run) <= AT_ONCE else run[-1:])]
    return sorted(kept, key=lambda news: news.offset)
