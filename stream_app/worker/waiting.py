"""A tick's wait until all that the inputs hold now is committed, and so lies in its home partition."""

import asyncio
import logging
import time
from collections.abc import Collection, Mapping
from contextlib import closing
from functools import partial

from aiokafka import TopicPartition

from stream_app.kafka.client.source_ends import UNKNOWN, WHOLE_TOPIC, SourceEnds
from stream_app.worker.claim import Claim
from stream_app.worker.source_claim import least_end

POLL_SECONDS = 0.02
LOOK_AGAIN_SECONDS = 1
STALL_SECONDS = 30
LONGEST_POLL_SECONDS = 10  # for any longer, Kafka was away or this process was frozen, which is no source's trouble

log = logging.getLogger(__name__)


async def wait_for_readings(claim: Claim) -> None:
    """For as long as it takes."""
    fetcher = claim.fetcher
    inputs = await fetcher.partitions(claim.cluster.readings)
    ends, starts = await fetcher.ends(inputs), await fetcher.starts(inputs)
    behind = {partition: end for partition, end in ends.items() if starts[partition] < end}
    with closing(_Wait(claim)) as wait:
        while places := await _still_behind(claim, behind):
            behind = {partition: ends[partition] for partition in places}
            await wait.rest(min(behind))


async def wait_for_sources(claim: Claim) -> set[str]:
    """For as long as they make progress. Gives those that have made none for their `tick_wait`."""
    if not (topics := claim.context.readers.kafka.keys()):
        return set()
    ends = await _source_ends(claim, topics)
    first_ends, looked_at = dict(ends), time.monotonic()
    polled_at = looked_at
    with closing(_Wait(claim)) as wait:
        while True:
            places = await _still_behind(claim, ends)
            last, polled_at = polled_at, time.monotonic()
            standing = {one: (offset, ends[one] == UNKNOWN) for one, offset in places.items()}
            if claim.context.stalls.are_all_stuck(standing, min(polled_at - last, LONGEST_POLL_SECONDS)):
                return {partition.topic for partition in places}
            await wait.rest(min(places))
            ends = {partition: ends[partition] for partition in places}
            if polled_at - looked_at > LOOK_AGAIN_SECONDS:  # a topic may go, or come back shorter
                ends, looked_at = await _source_ends(claim, {one.topic for one in places}), time.monotonic()
                ends = {partition: min(end, first_ends.get(partition, end)) for partition, end in ends.items()}
                first_ends |= ends


async def _source_ends(claim: Claim, topics: Collection[str]) -> dict[TopicPartition, float]:
    # The bookmarks first, or a source that grows meanwhile would seem to end before them.
    bookmarks = await claim.context.bookmarks.read(claim.fetcher, wait=False)
    return await SourceEnds(claim.transactions.client, claim.health.trouble).of(topics, partial(least_end, bookmarks))


async def _still_behind(claim: Claim, ends: Mapping[TopicPartition, float]) -> dict[TopicPartition, int]:
    """With the offsets that they have reached."""
    asked = [partition for partition, end in ends.items() if end and partition.partition != WHOLE_TOPIC]
    committed = await claim.fetcher.committed(claim.cluster.prefix, asked) if asked else {}
    return {partition: offset for partition, end in ends.items() if (offset := committed.get(partition, 0)) < end}


class _Wait:
    """Shows in the metrics and the log."""

    def __init__(self, claim: Claim) -> None:
        self._health, self._gauge = claim.health, claim.context.metrics.tick_waiting
        self._began, self._warn_after = time.monotonic(), STALL_SECONDS

    async def rest(self, awaited: TopicPartition) -> None:
        self._gauge.set(waited := time.monotonic() - self._began)
        self._health.busy()  # whoever holds it up answers for that
        if waited > self._warn_after:
            self._warn_after *= 2
            log.warning(
                "A tick has waited %.0f s for %s to be read. Its worker is behind or down, a producer has left a "
                "transaction open there, or it is a source in trouble. `wearcast status` says more.",
                *(waited, f"{awaited.topic}/{awaited.partition}".removesuffix(f"/{WHOLE_TOPIC}")),
            )
        await asyncio.sleep(POLL_SECONDS * (1 + min(waited, 10)))

    def close(self) -> None:
        self._gauge.set(0)
