"""The ticks topic: `announce` places each tick behind every reading that was acknowledged before it.

Where it has to go ahead without a source, it says so in the tick's copies. So the log alone decides what is said.
"""

import logging
import time
from collections.abc import Iterator

import orjson
from aiokafka import TopicPartition
from aiokafka.errors import TopicAuthorizationFailedError

from schemas.config import Config
from schemas.lacks import LACKING_FIELD
from schemas.messages import WORK_HEADER, Kind
from schemas.rejections import Reason, RejectedError
from schemas.versions import VERSION_FIELD
from stream_app.core.decoding.decode import UNOPENED_BATCH, parts
from stream_app.core.decoding.parse import Message, essentials
from stream_app.core.inputs import WHOLE
from stream_app.core.output import Rejection
from stream_app.core.records import NULL, UNOPENED, Records
from stream_app.core.routing import homes
from stream_app.kafka.client.transactions import Headed
from stream_app.kafka.topics import warn_of_going_without
from stream_app.worker.claim import Claim, StartAgainError
from stream_app.worker.downtimes import Finished, finished_downtimes
from stream_app.worker.schedule import Timetable
from stream_app.worker.stalls import lacks_of
from stream_app.worker.waiting import wait_for_readings, wait_for_sources
from stream_app.worker.work_lists import work_records

BYTES_AT_ONCE = 64 << 10
_NOT_A_TICK = RejectedError(Reason.MISSING_FIELD, "A message here needs `tick`. Send readings to the readings topic.")

log = logging.getLogger(__name__)


class TicksClaim(Claim):
    """Its one owner also keeps the schedule, says when a downtime's advisories are all out, and lists its work."""

    async def restore(self) -> int | None:
        offset = await super().restore()
        self._deleted: set[bytes] = set()  # answers whose deletion has yet to be read back
        self.version, self._config = await self.context.versions.newest_solved(self.fetcher, self.health)
        self.timetable = Timetable(self._config.schedule if self.source.partition == 0 else None)
        for name in self.timetable.names:
            self.timetable.resume(name, self.bookmarks.get(name))
        return offset

    async def between_fetches(self) -> None:
        if self.source.partition != 0:
            return
        await self._publish_downtimes()
        self._send_scheduled()
        versions = self.context.versions
        if self.version != (newest := versions.newest) and versions.is_solved(newest):
            self.version, before, self._config = newest, self._config, await versions.solved(newest)
            if self._config.schedule != before.schedule:  # it starts now, so none of its earlier stops was missed
                self.timetable = Timetable(self._config.schedule)
                self._send_scheduled()

    def _send_scheduled(self) -> None:
        for name, place, tick in self.timetable.due(time.time()):
            self.set_bookmark(name, place)
            if tick:
                self.outbox.add(self.cluster.ticks, 0, Records.of([None], [orjson.dumps(tick)]))

    async def _publish_downtimes(self) -> None:
        shared = self.context.bookmarks
        await shared.read(self.fetcher, wait=False)
        self._deleted &= shared.answers.keys()
        answers = {key: value for key, value in shared.answers.items() if key not in self._deleted}
        partition, unpublished = TopicPartition(self.cluster.work, 0), list[Finished]()
        for downtime in finished_downtimes(answers, self.context.partitions):
            unpublished.append(downtime)
            config = await self._config_of(downtime)
            if config.plans_work and self.cluster.work in self.context.partition_counts:
                parts = await work_records(self, config, downtime)
                # Each list has a transaction of its own, so it is the first after this offset.
                downtime.headers.append((WORK_HEADER, b"%d" % (await self.fetcher.ends([partition]))[partition]))
                self.outbox.add(self.cluster.work, 0, Records.of([None] * len(parts), parts))
                await self._publish(unpublished)
                unpublished = []
        await self._publish(unpublished)

    async def _config_of(self, downtime: Finished) -> Config:
        versions = self.context.versions
        is_another = downtime.version != self.version and versions.has(downtime.version)
        return await versions.solved(downtime.version, self.health) if is_another else self._config

    async def _publish(self, finished: list[Finished]) -> None:
        if not finished:
            return
        cluster, counts = self.cluster, self.context.partition_counts
        for one in finished if cluster.downtimes in counts else ():
            self.outbox.add_headed(cluster.downtimes, 0, Headed(None, orjson.dumps(one.content), one.headers))
        keys = [key for one in finished for key in one.keys]
        self.outbox.add(cluster.state, 0, Records.of(keys, [None] * len(keys)))
        self._deleted.update(keys)
        try:
            await self.commit()
        except TopicAuthorizationFailedError as error:
            named = {name for one in error.args for name in ([one] if isinstance(one, str) else one)}
            if not (refused := named & {cluster.downtimes, cluster.work} & counts.keys()):
                raise
            for topic in refused:
                del counts[topic]
                warn_of_going_without(cluster, topic, "Kafka refuses to let this worker write to it")
            raise StartAgainError from None


async def announce(claim: TicksClaim, records: Records) -> None:
    # One after the other: a machine's reading from a source has yet to be copied to every partition.
    unread = await wait_for_sources(claim)
    await wait_for_readings(claim)
    version, config = await claim.context.versions.newest_solved(claim.fetcher, claim.health)
    added: dict = {"placed": True}
    if lacks := lacks_of(config, unread):
        log.warning("A tick goes ahead. %s `wearcast status` says why.", " ".join(one.sentence for one in lacks))
        added[LACKING_FIELD] = [one.model_dump() for one in lacks]
    added |= {VERSION_FIELD: version} if version else {}
    for piece in records.pieces(BYTES_AT_ONCE):
        if ticks := list(_ticks(claim, piece, added)):
            _place(claim, Records.of(*zip(*ticks, strict=True)))
        claim.position = int(piece.index["offset"][-1]) + 1
        await claim.commit_if_full()
    await claim.commit()


def _ticks(claim: TicksClaim, records: Records, added: dict) -> Iterator[tuple[bytes | None, bytes, int]]:
    """The key, value and timestamp of each tick's copy. All else is rejected."""
    places = records.index[["size", "offset", "stamp_ms"]].tolist()
    for (key, value), (size, offset, stamp_ms) in zip(records, places, strict=True):
        for element, text, meaning in [(WHOLE, b"", UNOPENED_BATCH)] if size == UNOPENED else parts(value):
            own = value if element == WHOLE else text
            if isinstance(meaning, Message) and meaning.kind == Kind.TICK:
                yield meaning.component or None, orjson.dumps(essentials(own or b"") | added), stamp_ms
            else:
                refusal = meaning if isinstance(meaning, RejectedError) else _NOT_A_TICK
                claim.reject([Rejection.of(refusal, offset, key, own, stamp_ms, element)])


def _place(claim: TicksClaim, copies: Records) -> None:
    """A component's tick goes to its home, and any other to every partition."""
    is_wide, own = copies.index["key_size"] == NULL, homes(copies, claim.context.partitions)
    for partition in range(claim.context.partitions):
        claim.outbox.add(claim.cluster.readings, partition, copies[is_wide | (own == partition)])
