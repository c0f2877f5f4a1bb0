"""A downtime's work list, read from the advisories that its record points to. Memory does not grow with the fleet."""

import heapq
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress

from aiokafka import TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from schemas.messages import ADVISORIES_HEADER
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.notifier.digests import digest
from stream_app.notifier.messages import Advisory, Downtime
from stream_app.notifier.news import News, parsed
from stream_app.notifier.receivers import Receiver

_WORK = ("replace", "failed")
_CONTINUE = b'"action":"continue"'


async def downtime_for(receiver: Receiver, news: News, fetcher: Fetcher, topic: str) -> Downtime | None:
    """None if the receiver's groups have no part in it."""
    record = news.value
    groups = () if record.get("group") else receiver.groups
    if not groups and not any(map(record["counts"].get, _WORK)):
        return Downtime(news.id, record, [])
    work: list[Advisory] = []
    counts, found = Counter[str](), 0
    async for advisories in _advisories(news, fetcher, topic):
        found += len(advisories)
        ours = [advisory for advisory in advisories if advisory.get("group") in groups] if groups else advisories
        counts.update(advisory.get("action", "") for advisory in ours)
        work += [advisory for advisory in ours if advisory.get("action") in _WORK]
        work = heapq.nlargest(receiver.channel.most_listed, work, _urgency)
    is_complete = found >= sum(record["counts"].values())
    if not groups:
        return Downtime(news.id, record, work, is_complete=is_complete)
    if is_complete and not counts:
        return None
    record = record | {"counts": {action: counts[action] for action in ("continue", *_WORK)}}
    return Downtime(digest(news.id, groups), record, work, groups, is_complete)


def _urgency(advisory: Advisory) -> tuple[bool, float, float]:
    risk, cost = advisory.get("failure_risk") or 0, advisory.get("cost_of_waiting")
    return advisory["action"] == "failed", risk if cost is None else cost, risk


async def _advisories(news: News, fetcher: Fetcher, topic: str) -> AsyncIterator[list[Advisory]]:
    """The tick's, a fetch at a time. Others lie between them."""
    tick, group = news.value.get("tick"), news.value.get("group")
    stretches, partitions = dict(_stretches(news, topic)), await fetcher.partitions(topic)
    starts, ends = await fetcher.starts(partitions), await fetcher.ends(partitions)
    for partition in filter(stretches.__contains__, partitions):
        first, count = stretches[partition]
        offset = max(first, starts[partition])
        # Each deleted offset may have held one of them. To look for more could find a later answer to the same tick.
        count -= offset - first
        with suppress(OffsetOutOfRangeError):  # deleted just now
            while count > 0 and offset < ends[partition]:
                fetched = await fetcher.fetch(partition, offset, wait_seconds=0.1)
                advisories = [
                    advisory
                    for advisory in _skimmed(fetched.records)
                    if advisory.get("tick") == tick and group in (None, advisory.get("group"))
                ][:count]
                offset, count = fetched.following, count - len(advisories)
                yield advisories


def _skimmed(records: Records) -> Iterator[Advisory]:
    """Most say `continue` and are only counted, so they are parsed only that far if their tick and group came first."""
    data = records.data.tobytes()
    for at, size in records.index[["at", "size"]].tolist():
        cut = data.find(_CONTINUE, at, at + size) if size > 0 else -1
        head = parsed(data[at:cut] + _CONTINUE + b"}") if cut > 0 else {}
        yield head if "tick" in head and "group" in head else parsed(data[at : at + max(size, 0)])


def _stretches(news: News, topic: str) -> Iterator[tuple[TopicPartition, tuple[int, int]]]:
    """The first offset and the count of the tick's advisories in each partition."""
    for number, stretch in parsed(news.headers.get(ADVISORIES_HEADER)).items():
        match stretch:
            case [int(first), int(count)] if number.isdecimal():
                yield TopicPartition(topic, int(number)), (first, count)
