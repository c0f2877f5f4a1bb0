"""Keeping one receiver up to date with its jobs. After any fault, it starts again from what Kafka holds."""

import asyncio
import logging
from collections.abc import Iterable

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from schemas.errors import WearcastError
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import PROBE_SECONDS, explain
from stream_app.kafka.lease import Lease
from stream_app.kafka.topics import partition_counts
from stream_app.notifier.courier import Courier
from stream_app.notifier.feed import Feed
from stream_app.notifier.jobs.changes import JobListing, after_events, after_listing
from stream_app.notifier.jobs.ledger import ToldJobs, opened_ledger
from stream_app.notifier.jobs.listings import Listings
from stream_app.notifier.jobs.parts import LiveParts
from stream_app.notifier.receivers import Receiver

_LIVES_KEPT = 16  # no undo reaches further back, so an older job can never be needed again

log = logging.getLogger(__name__)


class JobFollower:
    def __init__(
        self,
        cluster: Cluster,
        admin: AIOKafkaAdminClient,
        fetcher: Fetcher,
        receiver: Receiver,
        lease: Lease,
        courier: Courier,
    ) -> None:
        self._cluster, self._admin, self._fetcher = cluster, admin, fetcher
        self._name, self._lease, self._courier = receiver.name, lease, courier
        self._parts, self._listings = LiveParts(cluster.state, fetcher), Listings(cluster, admin, fetcher, receiver)
        self._failures = Feed(cluster, cluster.advisories, receiver, admin, fetcher, lease)
        self._downtimes = Feed(cluster, cluster.downtimes, receiver, admin, fetcher, lease)
        self._trouble: str | None = None

    async def run(self) -> None:
        """Until cancelled. Whatever stands in its way, the other receivers go on."""
        await asyncio.gather(self._persist(), self._failures.renew(), self._downtimes.renew())

    async def _persist(self) -> None:
        while True:
            try:
                await self._follow()
            except (KafkaError, WearcastError, TimeoutError) as error:
                trouble = str(error if isinstance(error, WearcastError) else explain(self._cluster, error))
                if trouble != self._trouble:
                    log.warning("The jobs for %s wait, and are tried again. %s", self._name, trouble)
                self._trouble = trouble
                self._courier.watch.waits("jobs")
            await asyncio.sleep(PROBE_SECONDS)

    async def _follow(self) -> None:
        cluster, counts = self._cluster, await partition_counts(self._admin)
        if missing := [topic for topic in (cluster.state, cluster.downtimes) if topic not in counts]:
            raise WearcastError(f"Kafka has no topic {missing[0]} that we may see. Grant Read on it (docs/jobs.md).")
        await self._failures.open()  # first, so that its place is kept while the rest is mended
        await self._downtimes.open()
        async with opened_ledger(cluster, self._fetcher, self._name, self._lease) as ledger:
            for told in ledger.undelivered():
                await ledger.deliver(told, self._courier)
            await self._parts.catch_up()
            await self._tell_of_events(ledger, list(ledger.by_component))
            while True:
                await self._turn(ledger)
                if self._trouble:
                    self._trouble = None
                    self._courier.watch.goes_on("jobs")
                    log.info("The jobs for %s go on.", self._name)

    async def _turn(self, ledger: ToldJobs) -> None:
        downtimes = await self._downtimes.poll()
        while True:  # a failure that came before these downtimes must not be told after them
            for news in await self._failures.poll(rest=False):
                await self._tell_of_listings(ledger, await self._listings.of_failure(news))
            await self._failures.all_done()
            if self._failures.is_at_end:
                break
        for news in downtimes:
            if not news.value.get("replayed"):  # nobody can work at a downtime of the past
                await self._tell_of_listings(ledger, await self._listings.of_downtime(news, ledger.by_component))
            await self._downtimes.done(news)
        await self._downtimes.all_done()
        await self._tell_of_events(ledger, await self._parts.catch_up())

    async def _tell_of_listings(self, ledger: ToldJobs, listings: list[JobListing]) -> None:
        is_behind = True  # a message may take days, and parts are changed meanwhile
        for listing in listings:
            if is_behind:
                await self._tell_of_events(ledger, await self._parts.catch_up())
            component = listing.fields["component"]
            told = after_listing(self._name, ledger.of(component).get(listing.job), listing, self._parts[component])
            if told:
                await ledger.tell(told, self._courier)
            is_behind = told is not None

    async def _tell_of_events(self, ledger: ToldJobs, components: Iterable[str]) -> None:
        for component in sorted(filter(ledger.by_component.__contains__, components)):
            part = self._parts[component]
            # What is closed comes first, so that a component never has two open orders.
            for told in sorted(ledger.of(component).values(), key=lambda told: not told.is_open):
                if changed := after_events(told, part):
                    await ledger.tell(changed, self._courier)
                elif part.life > told.listing["life"] + _LIVES_KEPT:
                    await ledger.forget(told)
