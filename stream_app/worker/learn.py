"""A partition of the readings: `learn` applies them, and at a downtime `decide` advises on every component."""

import logging
import time
from collections.abc import Iterator
from functools import partial

from aiokafka import TopicPartition

from schemas.errors import WearcastError
from stream_app.core.output import Output, TickStage
from stream_app.core.processor import Processor
from stream_app.core.records import Records
from stream_app.core.routing import TO_ANNOUNCE
from stream_app.core.state.table import StateTable
from stream_app.kafka.log_reader import LogReader
from stream_app.worker.agent_task import AgentTask
from stream_app.worker.bookmarks import bookmarks_in
from stream_app.worker.claim import Claim
from stream_app.worker.downtimes import TickTally
from stream_app.worker.versions.switching import first_stamp

log = logging.getLogger(__name__)


class ReadingsClaim(Claim):
    processor: Processor

    async def open(self) -> None:
        await super().open()
        if self.version:  # `apply` waits to see it beside the offset
            self.commit_soon()

    async def restore(self) -> int | None:
        began, number, versions, table = time.monotonic(), self.source.partition, self.context.versions, StateTable()
        if number >= self.context.partitions:
            raise WearcastError(
                f"{self.source.topic} has been given more partitions, so components would lose their state. "
                "Stop the workers, and move it to a new --prefix with `wearcast repartition`."
            )
        self.changelog = TopicPartition(self.cluster.state, number)
        async for records in LogReader(self.changelog).catch_up(self.fetcher):
            table.restore(records)
            self.bookmarks |= bookmarks_in(records)
            self.health.busy()
        await versions.read(self.fetcher)
        offset = int(table.progress["offset"][0])
        version, self._next_tick = await versions.next_tick(self.fetcher, self.source, offset, self.health)
        await self._go_by(version, table)
        self.tick_tally = TickTally(self.bookmarks)
        self.context.metrics.restore_seconds.observe(seconds := time.monotonic() - began)
        if self.health.fault is None:  # or an outage would say it at every attempt
            log.info("%s: restored %d components in %.2f s.", self.health.name, sum(table.census().values()), seconds)
        return self.processor.offset if self.processor.has_begun else None

    async def take(self, records: Records) -> None:
        self.processor.skip_to(self.position)
        outputs, app = self.processor.process(records), self.context.app
        while await AgentTask(self, outputs).run(partial(app.hand_over, self.source)):
            if not (has_switched := await self._switch_for(records[records.index["offset"] == self.position])):
                await AgentTask(self, outputs).run(self.context.downtimes.put)
            if has_switched or await self._switch_if_free():
                outputs = self.processor.process(records)

    async def between_fetches(self) -> None:
        await self._switch_if_free()

    async def _switch_for(self, tick: Records) -> bool:
        """To the version that it names."""
        if not (stamp := first_stamp(tick)) or stamp[0] == self.version:
            return False
        await self.context.versions.read(self.fetcher)
        self._next_tick = stamp[1]
        return self.context.versions.has(stamp[0]) and await self._switch(stamp[0])

    async def _switch_if_free(self) -> bool:
        """To the newest version, if that is solved and no tick needs an older one."""
        versions = self.context.versions
        if (
            self.version == (newest := versions.newest)
            or self.position <= self._next_tick
            or not versions.is_solved(newest)
        ):
            return False
        version, self._next_tick = await versions.next_tick(self.fetcher, self.source, self.position, self.health)
        return version == newest and await self._switch(version)

    async def _switch(self, version: int) -> bool:
        await self._go_by(version, self.processor.table)
        log.info("%s goes by version %d from offset %d.", self.health.name, version, self.position)
        self.commit_soon()
        return True

    async def _go_by(self, version: int, table: StateTable) -> None:
        """The state stays where it is, and is taken up as it would be after a restart."""
        config, home = (
            await self.context.versions.solved(version, self.health),
            (self.source.partition, self.context.partitions),
        )
        self.processor = Processor(config.types, *home, register=config.plant, schedule=config.schedule, table=table)
        self.processor.finish_restore()
        self.version, self.context.components.held[self.source.partition] = version, self
        for name in (census := table.census()).keys() - config.types.keys():
            log.warning(
                "%s: %d components are of the type %r, which is not configured. Their state is kept, but they get no "
                "advice until the type is back.",
                *(self.health.name, census[name], name),
            )

    def stored(self) -> Iterator[tuple[TopicPartition, Records]]:
        self.processor.skip_to(self.position)
        return ((self.changelog, records) for records in self.processor.table.changes())

    def most_uncommitted(self) -> int:
        # Each commit writes the changed rows, so a large fleet commits less often.
        return max(super().most_uncommitted(), 4 * self.processor.table.ids.count)

    async def close(self) -> None:
        self.context.components.held.pop(self.source.partition, None)
        await super().close()

    def collect(self, output: Output) -> None:
        cluster, metrics = self.cluster, self.context.metrics
        self.position = self.processor.offset
        self.outbox.add(cluster.advisories, self.own_partition(cluster.advisories), output.advisories)
        if len(output.forwards):
            ticks = output.destinations == TO_ANNOUNCE
            self.outbox.add(cluster.ticks, 0, output.forwards[ticks])
            self.scatter(cluster.readings, output.forwards[~ticks], output.destinations[~ticks])
        self.reject(output.rejections)
        self.tally.update({metrics.readings: output.readings, metrics.repeats: output.repeats})
        self.tally[metrics.forwarded] += len(output.forwards)
        self.tally.update({metrics.advisories.labels(action): count for action, count in output.actions.items()})


async def learn(claim: ReadingsClaim, outputs: Iterator[Output]) -> bool:
    """Goes to the end of the fetch, or to a downtime of the fleet or a group, and tells whether it met one."""
    for output in outputs:
        claim.collect(output)
        if output.tick == TickStage.BEGINS:
            return True
        await claim.commit_if_full()
    return False


async def decide(claim: ReadingsClaim, outputs: Iterator[Output]) -> None:
    """A large fleet takes many transactions. Each holds the advisories and the state of the same components."""
    began = time.monotonic()
    topic, tally = claim.cluster.advisories, claim.tick_tally
    advisories = TopicPartition(topic, claim.own_partition(topic))
    tally.begin((await claim.fetcher.ends([advisories]))[advisories])
    for output in outputs:
        claim.collect(output)
        tally.add(output.actions)
        if output.finished:
            serial = int(claim.processor.table.progress["serial"][0])
            answer = tally.answer(output.finished, claim.source.partition, serial, advisories.partition, claim.version)
            claim.outbox.add(claim.cluster.state, 0, answer)
        claim.outbox.add(claim.cluster.state, claim.source.partition, tally.stored())
        if output.finished:
            break
        await claim.commit_if_full()
    await claim.commit()
    claim.context.metrics.tick_seconds.observe(time.monotonic() - began)
    claim.context.metrics.last_tick.set_to_current_time()
