"""One spell of owning one input partition: from fencing the last owner until the first error."""

import logging
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from aiokafka import TopicPartition
from aiokafka.errors import KafkaError, OffsetOutOfRangeError
from numpy.typing import NDArray

from schemas.errors import WearcastError
from schemas.versions import VERSION_NOTE
from stream_app.core.output import Rejection
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetched, Fetcher
from stream_app.kafka.client.transactions import Outbox, Transactions
from stream_app.kafka.rejections import rejection_record
from stream_app.worker.agent_task import AgentTask
from stream_app.worker.bookmarks import Bookmarks, as_records
from stream_app.worker.context import Context
from stream_app.worker.health import Health

COMMIT_SECONDS = 1.0  # with a backlog
SOONEST_COMMIT_SECONDS = 0.1  # once the input has run dry, since a tick may be waiting for it
# Far behind, after a commit that wrote much state, the next waits for a record for each so many bytes of that.
STATE_BYTES_PER_RECORD, LATEST_COMMIT_SECONDS = 512, 5.0
OUTBOX_BYTES = 4 << 20
IDLE_SECONDS = 0.5
STAMP_LEAD_MS = 3_600_000

log = logging.getLogger(__name__)


class StartAgainError(Exception):
    """The claim cannot go on, and its reason has been dealt with."""


class Claim:
    """Fetches, has an agent fill the outbox, and commits. Subclasses say what is restored, done and stored."""

    def __init__(self, context: Context, source: TopicPartition, health: Health) -> None:
        self.context, self.cluster, self.source, self.health = context, context.cluster, source, health
        self.transactions = Transactions(self.cluster, f"{source.topic}-{source.partition}")
        self.fetcher = Fetcher(self.transactions.client, health.trouble)
        self.outbox = Outbox()
        self.tally: Counter[Any] = Counter()  # counters and their increments, which count once they are committed
        self.position = 0  # of the first record that is not wholly done
        self.stopping = False
        self.version = 0  # of the configuration that it goes by, if any
        self.changelog = TopicPartition(self.cluster.state, 0)
        self.bookmarks: Bookmarks = {}
        self._topic_id = 0
        self._committed, self._committed_at = 0, time.monotonic()
        self._stable = 0  # where the input ended at the last fetch
        self._rest_until = 0  # the offset before which a commit is not worth its state

    async def restore(self) -> int | None:
        """Take up the stored state, and give the offset that goes with it."""
        self.bookmarks = await self.context.bookmarks.read(self.fetcher)
        return self.bookmarks.get(f"source {self.health.name}")

    async def take(self, records: Records) -> None:
        """Have the topic's agent work through a fetch."""
        await AgentTask(self, records).run(partial(self.context.app.hand_over, self.source))

    def stored(self) -> Iterator[tuple[TopicPartition, Records]]:
        """The state that has changed since the last commit, with the position."""
        yield self.changelog, as_records({f"source {self.health.name}": self.position})

    def note(self) -> str:
        """What commands can read beside the committed offset."""
        return f"{VERSION_NOTE}{self.version}" if self.version else ""

    def most_uncommitted(self) -> int:
        """Offsets: what a crash can make the next owner do again."""
        return 100_000

    async def between_fetches(self) -> None:
        """A chance to write what no input causes."""

    async def open(self) -> None:
        # Fence first: only then are the state and the offset final.
        await self.transactions.start()
        committed = (await self.fetcher.committed(self.cluster.prefix, [self.source])).get(self.source)
        stored = await self.restore()
        is_new = await self._is_new_topic()
        start, end = [(await ask([self.source]))[self.source] for ask in (self.fetcher.starts, self.fetcher.ends)]
        self.position = 0 if is_new else self._resume_at(stored, committed, start, end)
        self._committed = committed or 0
        if committed != stored:
            self.commit_soon()

    async def serve(self) -> None:
        """Until `stopping` is set."""
        while not self.stopping:
            pending = self.position != self._committed
            fetched = await self._fetch(SOONEST_COMMIT_SECONDS / 2 if pending else IDLE_SECONDS)
            if len(fetched.records):
                await self.take(_with_sane_stamps(fetched.records))
            self.position, self._stable = fetched.following, fetched.stable
            self.context.metrics.lag.labels(*self.source).set(max(fetched.end - self.position, 0))
            await self.between_fetches()
            if self.position == self._committed and not self.outbox.entries:
                await self._confirm_topic()
                self.health.progress()
            elif self.stopping or self._is_due(dry=self.position >= fetched.stable):
                await self.commit()

    async def commit(self) -> None:
        outbox, tally, position = self.outbox, self.tally, self.position
        self.outbox, self.tally = Outbox(), Counter()
        await self._confirm_topic()
        offsets = {self.cluster.prefix: {self.source: (position, self.note())}}
        sizes: list[int] = []
        await self.transactions.commit(chain(outbox.entries, _noting_sizes(self.stored(), sizes)), offsets)
        self._committed, self._committed_at = position, time.monotonic()
        # A tick that is announced from now on waits for all that the input holds now, so this never delays it.
        self._rest_until = min(position + sum(sizes) // STATE_BYTES_PER_RECORD, self._stable)
        for counter, increment in tally.items():
            counter.inc(increment)
        self.health.progress()

    def commit_soon(self) -> None:
        """Even if no input comes."""
        self._committed = -1

    async def commit_if_full(self) -> None:
        if self.outbox.size >= OUTBOX_BYTES:
            await self.commit()

    def set_bookmark(self, name: str, number: int) -> None:
        self.outbox.entries.append((self.changelog, as_records({name: number})))

    def own_partition(self, topic: str) -> int:
        return self.source.partition % self.context.partition_counts[topic]

    def scatter(self, topic: str, records: Records, partitions: NDArray) -> None:
        """Put each record in the outbox for its own partition."""
        for partition in np.flatnonzero(np.bincount(partitions)).tolist():
            self.outbox.add(topic, partition, records[np.flatnonzero(partitions == partition)])

    def reject(self, rejections: Sequence[Rejection], headers: Sequence[tuple[str, bytes | None]] = ()) -> None:
        for rejection in rejections:
            record = rejection_record(rejection, f"{self.health.name}/{rejection.offset}", headers)
            self.outbox.add_headed(self.cluster.rejected, self.own_partition(self.cluster.rejected), record)
            self.tally[self.context.metrics.rejections[rejection.reason]] += 1

    async def close(self) -> None:
        await self.transactions.aclose()

    async def _is_new_topic(self) -> bool:
        """Whether the input was deleted and created again since its offset was stored."""
        # A copy of the state on another cluster has another id itself, and so finds no bookmark to contradict.
        name = f"id {self.health.name} in {await self.fetcher.topic_id(self.changelog)}"
        known, self._topic_id = self.bookmarks.get(name), await self.fetcher.topic_id(self.source)
        if known == self._topic_id:
            return False
        self.set_bookmark(name, self._topic_id)
        if known:
            log.error(
                "%s was deleted and created again. Reading it from its start. Whatever was still unread is lost.",
                self.health.name,
            )
        return bool(known)

    async def _confirm_topic(self) -> None:
        """Offsets of the old topic may exist in a new one too, so no fetch need ever have failed."""
        if await self.fetcher.topic_id(self.source) != self._topic_id:
            raise KafkaError("the topic was created again")

    def _resume_at(self, stored: int | None, committed: int | None, start: int, end: int) -> int:
        if stored is None:
            if committed:
                log.warning("%s has no stored state but a committed offset. Going on from there.", self.health.name)
            return start if committed is None else committed
        if stored <= end:
            if committed is None and stored:
                log.warning("%s has lost its committed offset. Going on from the stored one.", self.health.name)
            return stored
        if committed is not None and committed > end:
            raise WearcastError(
                f"{self.health.name} was read up to offset {stored} but now ends at {end}: Kafka has lost records. To "
                f"go on from its end, {self._how_to_reset('--to-latest')}."
            )
        # Deleting a topic deletes its committed offsets too.
        resumed = start if committed is None else committed
        log.error(
            "%s was read up to offset %d but now ends at %d. Going on from %d.", self.health.name, stored, end, resumed
        )
        return resumed

    def _how_to_reset(self, target: str) -> str:
        return (
            f"stop the workers and run `kafka-consumer-groups --group {self.cluster.prefix} "
            f"--topic {self.source.topic}:{self.source.partition} --reset-offsets {target} --execute`"
        )

    async def _fetch(self, wait_seconds: float) -> Fetched:
        try:
            return await self.fetcher.fetch(self.source, self.position, wait_seconds)
        except OffsetOutOfRangeError:
            start = (await self.fetcher.starts([self.source]))[self.source]
            if start <= self.position:
                raise
        log.error(
            "%s: offsets %d to %d were deleted before they were read, so damage may be missing. Raise the topic's "
            "retention, and send the current levels again.",
            *(self.health.name, self.position, start - 1),
        )
        self.tally[self.context.metrics.lost] += start - self.position
        self.position = start
        return await self._fetch(wait_seconds)

    def _is_due(self, dry: bool) -> bool:
        waited = time.monotonic() - self._committed_at
        if self.position < self._rest_until and not dry:
            return waited >= LATEST_COMMIT_SECONDS
        is_late = waited >= (SOONEST_COMMIT_SECONDS if dry else COMMIT_SECONDS)
        return is_late or self.position - self._committed >= self.most_uncommitted()


def _noting_sizes(
    entries: Iterator[tuple[TopicPartition, Records]], sizes: list[int]
) -> Iterator[tuple[TopicPartition, Records]]:
    for partition, records in entries:
        sizes.append(int(records.index["size"].sum()))
        yield partition, records


def _with_sane_stamps(records: Records) -> Records:
    """Timestamps vouch for the times in messages, so a missing or future one is replaced by the present."""
    stamps, now_ms = records.index["stamp_ms"], int(time.time() * 1000)
    np.putmask(stamps, (stamps <= 0) | (stamps > now_ms + STAMP_LEAD_MS), now_ms)
    return records
