"""Taking news to one receiver, at least once. Failures and downtimes go side by side, each in their own order."""

import logging
import time

from stream_app.notifier.bursts import Allowance, burst, thinned
from stream_app.notifier.courier import Courier
from stream_app.notifier.feed import Feed
from stream_app.notifier.messages import Failures
from stream_app.notifier.news import News
from stream_app.notifier.receivers import Receiver
from stream_app.notifier.work_list import WorkLists

log = logging.getLogger(__name__)


class Relay:
    """`failures` and `downtimes` run until cancelled."""

    def __init__(self, receiver: Receiver, lists: WorkLists, courier: Courier) -> None:
        self._receiver, self._lists, self._courier = receiver, lists, courier
        self._name, self._channel = receiver.name, receiver.channel

    async def failures(self, feed: Feed) -> None:
        allowance = Allowance()
        while True:
            if self._channel.is_for_people:
                await self._courier.deliver(await self._folded(feed, allowance))
                allowance.spend(time.monotonic())
            else:
                for news in await feed.poll():
                    await self._courier.deliver(Failures(news.id, [news.value]))
                    await feed.done(news)
            await feed.all_done()

    async def downtimes(self, feed: Feed) -> None:
        allowance = Allowance()
        while True:
            for news in await (self._thinned(feed, allowance) if self._channel.is_for_people else feed.poll()):
                if downtime := await self._lists.downtime_for(self._receiver, news):
                    await self._courier.deliver(downtime)
                await feed.done(news)
            await feed.all_done()

    async def _folded(self, feed: Feed, allowance: Allowance) -> Failures:
        first: list[News] = []
        count = 0
        async for news in burst(feed, allowance):
            if (count := count + 1) <= self._channel.most_listed:
                first.append(news)
        return Failures(first[0].id, [news.value for news in first], count)

    async def _thinned(self, feed: Feed, allowance: Allowance) -> list[News]:
        found = [news async for news in burst(feed, allowance)]
        kept = thinned(found)
        if left_out := len(found) - len(kept):
            log.info("Left out for %s: %d downtimes in a rush, of which it gets the last.", self._name, left_out + 1)
            allowance.spend(time.monotonic())
        return kept
