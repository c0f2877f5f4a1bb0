"""Finding a tick's advisories, from the header of its record in the downtimes topic."""

from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import orjson
from aiokafka import TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from schemas.messages import ADVISORIES_HEADER
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetcher

_CONTINUE = b'"action":"continue"'


class Found(NamedTuple):
    text: bytes
    fields: dict[str, Any]  # of one that says `continue`, perhaps only as far as that


async def tick_advisories(
    fetcher: Fetcher,
    topic: str,
    downtime: Mapping[str, Any],
    headers: Mapping[str, bytes | None],
    is_wanted: Callable[[dict[str, Any]], bool] = lambda fields: True,
) -> AsyncIterator[list[Found]]:
    """A fetch at a time. Others lie between them. They are fewer than the downtime counts if Kafka has deleted some."""
    tick, group = downtime.get("tick"), downtime.get("group")
    stretches, partitions = dict(_stretches(headers, topic)), await fetcher.partitions(topic)
    starts, ends = await fetcher.starts(partitions), await fetcher.ends(partitions)
    for partition in filter(stretches.__contains__, partitions):
        first, count = stretches[partition]
        offset = max(first, starts[partition])
        # Each deleted offset may have held one of them. To look for more could find a later answer to the same tick.
        count -= offset - first
        with suppress(OffsetOutOfRangeError):  # deleted just now
            while count > 0 and offset < ends[partition]:
                fetched = await fetcher.fetch(partition, offset, wait_seconds=0.1)
                own = (
                    one
                    for one in _skimmed(fetched.records)
                    if one.fields.get("tick") == tick and group in (None, one.fields.get("group"))
                )
                found = [*islice((one for one in own if is_wanted(one.fields)), count)]
                offset, count = fetched.following, count - len(found)
                yield found


def parsed(content: bytes | None) -> dict[str, Any]:
    """Empty for what is not a JSON object, as somebody else's record may be."""
    try:
        value = orjson.loads(content or b"")
    except orjson.JSONDecodeError:
        return {}
    return value if isinstance(value, dict) else {}


def _skimmed(records: Records) -> Iterator[Found]:
    """Most say `continue` and are only counted, so they are parsed only that far if their tick and group came first."""
    data = records.data.tobytes()
    for at, size in records.index[["at", "size"]].tolist():
        text = data[at : at + max(size, 0)]
        head = parsed(text[:cut] + _CONTINUE + b"}") if (cut := text.find(_CONTINUE)) > 0 else {}
        yield Found(text, head if "tick" in head and "group" in head else parsed(text))


def _stretches(headers: Mapping[str, bytes | None], topic: str) -> Iterator[tuple[TopicPartition, tuple[int, int]]]:
    """The first offset and the count of the tick's advisories in each partition."""
    for number, stretch in parsed(headers.get(ADVISORIES_HEADER)).items():
        match stretch:
            case [int(first), int(count)] if number.isdecimal():
                yield TopicPartition(topic, int(number)), (first, count)
