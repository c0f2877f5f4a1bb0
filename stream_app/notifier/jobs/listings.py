"""What a downtime or a failure says of each component that has, or needs, a job."""

import logging
import sys
from collections.abc import Container
from dataclasses import dataclass

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from schemas.messages import ADVISORIES_HEADER, WORK_HEADER
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.partitioning import home
from stream_app.kafka.tick_advisories import parsed, tick_advisories
from stream_app.notifier.jobs.changes import JobListing
from stream_app.notifier.messages import Advisory
from stream_app.notifier.news import News
from stream_app.notifier.plant_list import read_plant_list
from stream_app.notifier.receivers import Receiver

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Listings:
    cluster: Cluster
    admin: AIOKafkaAdminClient
    fetcher: Fetcher
    receiver: Receiver

    async def of_failure(self, news: News) -> list[JobListing]:
        return [JobListing(news.value, await self._topic(), news.offset, True)] if _is_of_a_life(news.value) else []

    async def of_downtime(self, news: News, with_jobs: Container[str]) -> list[JobListing]:
        """Only what it says outright. It says nothing of other groups, nor where Kafka has lost an advisory."""
        cluster, fetcher, tick = self.cluster, self.fetcher, news.value.get("tick")
        found, planned = dict[str, Advisory](), None
        if has_list := WORK_HEADER in news.headers:
            planned = await read_plant_list(self.admin, fetcher, cluster.work, news, (), sys.maxsize)
        if planned:
            found = {entry["component"]: entry | {"tick": tick} for entry in planned.entries}
        # Without its list, a part's own advice cannot tell that a job was dropped: it may be one of opportunity.
        is_whole, count = bool(planned or not has_list), 0
        async for some in tick_advisories(fetcher, cluster.advisories, news.value, news.headers):
            count += len(some)
            for fields in filter(_is_of_a_life, (one.fields for one in some)):
                if fields["action"] != "continue" and not planned:
                    found[fields["component"]] = fields
                elif is_whole and fields["component"] in with_jobs:
                    found.setdefault(fields["component"], fields | {"action": "continue"})
        if count < sum(news.value["counts"].values()):
            log.warning("Kafka no longer has all advisories of the tick %r, so jobs may wait for the next.", tick)
        topic, starts = await self._topic(), await self._starts(news)
        return [
            JobListing(fields, topic, starts[home(component, len(starts))], self._is_wanted(fields))
            for component, fields in found.items()
        ]

    def _is_wanted(self, fields: Advisory) -> bool:
        return fields["action"] != "continue" and self.receiver.covers(fields.get("group"))

    async def _topic(self) -> str:
        """Offsets can be compared only within one topic, and not with one that was made again."""
        return f"{self.cluster.advisories} {await self.fetcher.topic_id(TopicPartition(self.cluster.advisories, 0))}"

    async def _starts(self, news: News) -> list[int]:
        """For each partition of the state, where its advisories of this downtime begin."""
        homes, count = [
            len(await self.fetcher.partitions(topic)) for topic in (self.cluster.state, self.cluster.advisories)
        ]
        stretches = parsed(news.headers.get(ADVISORIES_HEADER))
        return [stretches.get(str(number % count), [0])[0] for number in range(homes)]


def _is_of_a_life(fields: Advisory) -> bool:
    """Somebody else's record may not be."""
    is_whole = fields.keys() >= {"action", "time"}
    return is_whole and isinstance(fields.get("component"), str) and isinstance(fields.get("life"), int)
