"""Taking news to one receiver, at least once. Failures and downtimes go side by side, each in their own order."""

import asyncio
import logging
import time

from stream_app.notifier.bursts import Allowance, burst, thinned
from stream_app.notifier.feed import Feed
from stream_app.notifier.messages import Downtime, Failures, Message, PartlyDeliveredError, UndeliveredError
from stream_app.notifier.news import News
from stream_app.notifier.receivers import Receiver
from stream_app.notifier.wording import subject
from stream_app.notifier.work_list import WorkLists

FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 1, 120

log = logging.getLogger(__name__)


class Relay:
    """`failures` and `downtimes` run until cancelled."""

    def __init__(self, receiver: Receiver, lists: WorkLists) -> None:
        self._receiver, self._lists = receiver, lists
        self._name, self._channel = receiver.name, receiver.channel
        self._is_lost = False

    async def failures(self, feed: Feed) -> None:
        allowance = Allowance()
        while True:
            if self._channel.is_for_people:
                await self.deliver(await self._folded(feed, allowance))
                allowance.spend(time.monotonic())
            else:
                for news in await feed.poll():
                    await self.deliver(Failures(news.id, [news.value]))
                    await feed.done(news)
            await feed.all_done()

    async def downtimes(self, feed: Feed) -> None:
        allowance = Allowance()
        while True:
            for news in await (self._thinned(feed, allowance) if self._channel.is_for_people else feed.poll()):
                if downtime := await self._lists.downtime_for(self._receiver, news):
                    await self.deliver(downtime)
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

    async def deliver(self, message: Message) -> str | None:
        """As the channel's `send`, however long it takes. Even a 4xx is tried again: a wrong secret can be mended."""
        if isinstance(message, Downtime) and not message.is_complete:
            log.warning("Kafka no longer has all advisories of the tick %s.", message.record.get("tick"))
        answer = await self._persist(message)
        if self._is_lost:
            self._is_lost = False
            log.info("%s is back.", self._name)
        log.info("Sent to %s: %s", self._name, subject(message))
        return answer

    async def _persist(self, message: Message) -> str | None:
        seconds, name = FIRST_RETRY_SECONDS, self._name
        while True:
            try:
                return await self._channel.send(message)
            except PartlyDeliveredError as error:  # Trying again would flood the recipients who have it.
                log.warning("Only some recipients of %s got a message, and it is not sent again: %s.", name, error)
                return None
            except UndeliveredError as error:
                if not self._is_lost:
                    self._is_lost = True
                    log.warning("Lost %s: %s. Its messages wait in Kafka, and are tried again.", name, error)
            await asyncio.sleep(seconds)
            seconds = min(2 * seconds, LONGEST_RETRY_SECONDS)
