"""The ticks topic: `announce` places each tick behind every reading that was acknowledged before it."""

import asyncio
import logging
import time

import orjson
from aiokafka import TopicPartition

from schemas.messages import Kind
from schemas.rejections import Reason, RefusedError
from stream_app.core.decode import parts
from stream_app.core.inputs import WHOLE
from stream_app.core.output import Rejection
from stream_app.core.parse import Message, essentials
from stream_app.core.records import Records
from stream_app.kafka.partitioning import home
from stream_app.worker.claim import Claim
from stream_app.worker.schedule import Timetable

POLL_SECONDS = 0.02
STALL_SECONDS = 30
_NOT_A_TICK = RefusedError(Reason.MISSING_FIELD, "A message here needs `tick`. Send readings to the readings topic.")

log = logging.getLogger(__name__)


class TicksClaim(Claim):
    """Its one owner also keeps the schedule."""

    async def restore(self) -> int | None:
        self.timetable = Timetable(self.context.config.schedule if self.source.partition == 0 else None)
        for name in self.timetable.names:
            self.timetable.resume(name, await self.context.bookmarks.read(self.logs, name))
        return await super().restore()

    async def between_fetches(self) -> None:
        for name, place, tick in self.timetable.due(time.time()):
            self.outbox.entries.append(self.context.bookmarks.entry(name, place))
            if tick:
                self.outbox.add(self.cluster.ticks, 0, Records.of([None], [orjson.dumps(tick)]))


async def announce(claim: TicksClaim, records: Records) -> None:
    await _wait_for_inputs(claim)
    for (key, value), offset, stamp_ms in zip(
        records, *(records.index[name].tolist() for name in ("offset", "stamp_ms")), strict=True
    ):
        for element, text, meaning in parts(value):
            own = value if element == WHOLE else text
            if isinstance(meaning, Message) and meaning.kind == Kind.TICK:
                _place(claim, meaning, own or b"", stamp_ms)
            else:
                refusal = meaning if isinstance(meaning, RefusedError) else _NOT_A_TICK
                claim.reject([Rejection.of(refusal, offset, key, own, stamp_ms, element)])
        claim.position = offset + 1
        await claim.commit_if_full()
    await claim.commit()


def _place(claim: TicksClaim, tick: Message, text: bytes, stamp_ms: int) -> None:
    partitions = claim.context.partitions
    copy = Records.of([tick.component or None], [orjson.dumps(essentials(text) | {"placed": True})], stamp_ms)
    for partition in [home(tick.component.decode(), partitions)] if tick.component else range(partitions):
        claim.outbox.add(claim.cluster.readings, partition, copy)


async def _wait_for_inputs(claim: TicksClaim) -> None:
    """Until all that the inputs hold now is committed, and so lies in its home partition."""
    logs, cluster, waiting = claim.logs, claim.cluster, claim.context.metrics.tick_waiting
    topics = [cluster.readings, *claim.context.mappings]
    inputs = [partition for topic in topics for partition in await logs.partitions(topic)]
    ends, starts = await logs.ends(inputs), await logs.starts(inputs)
    behind = [partition for partition in inputs if starts[partition] < ends[partition]]
    began, warn_after = time.monotonic(), STALL_SECONDS
    try:
        while behind := _still_behind(behind, ends, await logs.committed(cluster.prefix, behind) if behind else {}):
            waiting.set(waited := time.monotonic() - began)
            claim.health.busy()  # whoever holds it up answers for that
            if waited > warn_after:
                warn_after *= 2
                log.warning(
                    "A tick has waited %.0f s for %s to be read up to offset %d. Its worker is behind or down, or a "
                    "producer has left a transaction open there.",
                    *(waited, "/".join(map(str, behind[0])), ends[behind[0]]),
                )
            await asyncio.sleep(POLL_SECONDS * (1 + min(waited, 10)))
    finally:
        waiting.set(0)


def _still_behind(
    partitions: list[TopicPartition], ends: dict[TopicPartition, int], committed: dict[TopicPartition, int]
) -> list[TopicPartition]:
    return [partition for partition in partitions if committed.get(partition, 0) < ends[partition]]
