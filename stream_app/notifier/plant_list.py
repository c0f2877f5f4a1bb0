"""Reading the plant's work list that a downtime's record points to."""

import logging
import math
from collections import Counter
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError, OffsetOutOfRangeError, TopicAuthorizationFailedError

from schemas.errors import WearcastError
from schemas.messages import WORK_HEADER
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.tick_advisories import parsed
from stream_app.kafka.topics import partition_counts
from stream_app.notifier.messages import Advisory
from stream_app.notifier.news import News

Json = dict[str, Any]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PlantList:
    """As far as it is about some groups."""

    entries: list[Advisory]  # the most urgent
    counts: Counter[str]  # of all
    machines: list[Json]  # of the jobs among those entries
    totals: Json


async def read_plant_list(
    admin: AIOKafkaAdminClient, fetcher: Fetcher, topic: str, news: News, groups: tuple[str, ...], most: int
) -> PlantList | None:
    """None, with a warning, if it cannot be had."""
    try:
        return await _gathered(_parts(admin, fetcher, topic, news), groups, most)
    except TopicAuthorizationFailedError:
        cause = f"We may not read {topic}. Grant Read on it (docs/security.md)."
    except OffsetOutOfRangeError:
        cause = f"{topic} no longer holds it."
    except WearcastError as error:
        cause = str(error)
    log.warning("The tick %r is told part by part, for lack of its work list. %s", news.value.get("tick"), cause)
    return None


async def _gathered(parts: AsyncIterator[Json], groups: tuple[str, ...], most: int) -> PlantList:
    entries, machines, counts = list[Advisory](), list[Json](), Counter[str]()
    totals: Json = {"orders": [], "shortages": []}
    async for part in parts:
        ours = [one for one in part["components"] if not groups or one["group"] in groups]
        counts.update(one["action"] for one in ours)
        entries += ours[: most - len(entries)]
        machines += [one for one in part["machines"] if not groups or one["group"] in groups]
        totals = {name: totals[name] + part[name] for name in ("orders", "shortages")} | {"saving": part["saving"]}
    totals |= {name: round(math.fsum(one[name] for one in machines), 9) for name in ("hours", "cost")}
    listed = {entry["component"] for entry in entries}
    return PlantList(entries, counts, [one for one in machines if listed.intersection(one["components"])], totals)


async def _parts(admin: AIOKafkaAdminClient, fetcher: Fetcher, topic: str, news: News) -> AsyncIterator[Json]:
    if topic not in await _visible(admin):
        raise WearcastError(f"Kafka has no topic {topic} that we may see. Grant Read on it (docs/security.md).")
    partition, given, number = TopicPartition(topic, 0), news.headers[WORK_HEADER] or b"", 0
    end = (await fetcher.ends([partition]))[partition]
    offset = int(given) if given.isdigit() else end
    while offset < end:
        fetched = await fetcher.fetch(partition, offset, wait_seconds=0.1)
        for _, value in fetched.records:
            part, number = parsed(value), number + 1
            if part.get("part") != number or any(
                part.get(key) != news.value.get(key) for key in ("tick", "time", "group")
            ):
                raise OffsetOutOfRangeError  # the topic was made again
            if "error" in part:
                raise WearcastError(part["error"])
            yield part
            if number == part["parts"]:
                return
        offset = fetched.following
    raise OffsetOutOfRangeError


async def _visible(admin: AIOKafkaAdminClient) -> dict[str, int]:
    """It waits out an outage, as the fetcher does."""
    while True:
        try:
            return await partition_counts(admin)
        except KafkaError as error:
            if not error.retriable:
                raise
