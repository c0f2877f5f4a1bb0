"""Copying the readings to their new homes, with each tick still behind all the readings that it saw."""

from collections.abc import AsyncIterator, Callable, Mapping
from typing import NamedTuple

import numpy as np
from aiokafka import TopicPartition
from numpy.typing import NDArray

from stream_app.core.decoding.decode import decode
from stream_app.core.inputs import REFUSED, WHOLE, is_of_machine, is_wide_tick
from stream_app.core.output import NO_RECORDS
from stream_app.core.records import RECORD, UNOPENED, Records, cut
from stream_app.core.routing import as_copy, as_sent, homes
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.deletions import without_marks
from stream_app.kafka.log_reader import LogReader
from stream_app.worker.repartition.target import EVERY_PARTITION, Target

_BYTES_AT_ONCE = 1 << 20


class _Run(NamedTuple):
    """Messages of one old partition, or else its copy of a tick of the fleet or a group."""

    messages: Records
    following: int  # the old offset after them
    tick: tuple[bytes | None, ...] | None = None  # its id and group
    of_machines: Records = NO_RECORDS  # their readings, which every partition needs


class ReadingsCopy:
    """It holds one fetch for each old partition, and goes on from the target's tallies."""

    def __init__(self, fetcher: Fetcher, target: Target, old_count: int) -> None:
        self._fetcher, self._target, self._old_count = fetcher, target, old_count
        self._names: dict[TopicPartition, str] = {}

    async def copy(
        self, ranges: Mapping[TopicPartition, range], report: Callable[[float], None], *, are_applied: bool
    ) -> None:
        """Every partition up to its copy of a tick, then the tick, and so on."""
        tallies, runs = self._target.tallies, {}
        for partition, offsets in ranges.items():
            self._names[partition] = name = "{}/{} ".format(*partition) + str(await self._fetcher.topic_id(partition))
            tallies[name] = max(tallies.get(name, 0), offsets.start)
            runs[partition] = self._runs(partition, range(tallies[name], offsets.stop), are_applied)
        ticks: dict[TopicPartition, _Run] = {}
        free, total = list(runs), max(sum(map(len, ranges.values())), 1)
        while True:
            for partition in free:
                async for run in runs[partition]:
                    if run.tick:
                        ticks[partition] = run
                        break
                    self._spread(run.of_machines)
                    await self._send(run.messages, homes(run.messages, self._target.partitions), {partition: run})
                    report(sum(tallies[self._names[one]] - own.start for one, own in ranges.items()) / total)
            if not ticks:
                return
            first = min(ticks.values(), key=lambda run: run.messages.index["stamp_ms"][0])
            free = [partition for partition, run in ticks.items() if run.tick == first.tick]
            await self._send(first.messages, EVERY_PARTITION, {partition: ticks.pop(partition) for partition in free})

    def _spread(self, readings: Records) -> None:
        target, stamps = self._target, readings.index["stamp_ms"].tolist()
        if sent := [as_sent(message) or b"" for _, message in readings]:
            for partition in range(target.partitions):
                messages = [as_copy(message) for message in sent] if partition else sent
                target.add(target.cluster.readings, Records.of([None] * len(sent), messages, stamps), partition)
            target.tallies["records"] = target.tallies.get("records", 0) + len(sent) * target.partitions

    async def _send(self, messages: Records, partitions: NDArray | int, done: Mapping[TopicPartition, _Run]) -> None:
        target = self._target
        target.add(target.cluster.readings, messages, partitions)
        target.tallies |= {self._names[partition]: run.following for partition, run in done.items()}
        count = len(messages) * (target.partitions if isinstance(partitions, int) else 1)
        target.tallies["records"] = target.tallies.get("records", 0) + count
        await target.commit_if_full()

    async def _runs(self, partition: TopicPartition, offsets: range, are_applied: bool) -> AsyncIterator[_Run]:
        """Each ends with a whole record, so that a later run can go on from there."""
        if not offsets:
            return
        async for fetched in LogReader(partition, offsets.start).catch_up(self._fetcher):
            wanted = without_marks(fetched[: int(np.searchsorted(fetched.index["offset"], offsets.stop))])
            for piece in wanted.pieces(_BYTES_AT_ONCE):
                for run in self._split(piece.trimmed(), partition.partition, are_applied):
                    yield run
            if fetched.index["offset"][-1] + 1 >= offsets.stop:
                return

    def _split(self, records: Records, partition: int, are_applied: bool) -> list[_Run]:
        inputs = decode(records)
        items = inputs.items
        index = np.empty(len(items), RECORD)
        index["key_at"], index["key_size"] = items["component_at"], items["component_size"]
        index["at"], index["size"] = items["at"], items["size"]
        index["offset"], index["stamp_ms"] = (records.index[name][items["record"]] for name in ("offset", "stamp_ms"))
        messages, is_valid = Records(inputs.data, index), items["kind"] != REFUSED
        is_own = is_valid & (items["component_size"] > 0)
        is_tick = is_wide_tick(items) & items["placed"] & (items["element"] == WHOLE)
        is_kept, is_spread = (index["size"] != UNOPENED) & ~is_of_machine(items), is_of_machine(items)
        if are_applied:  # then the others have been rejected, or forwarded and are in the topic twice
            is_kept = is_own & (homes(messages, self._old_count) == partition)
            is_spread &= ~items["placed"]
        runs, start = [], 0
        for stop in [*np.flatnonzero(is_tick).tolist(), len(items)]:
            own, spread = (messages[start + np.flatnonzero(chosen[start:stop])] for chosen in (is_kept, is_spread))
            if offsets := [*own.index["offset"][-1:], *spread.index["offset"][-1:]]:
                runs.append(_Run(own, int(max(offsets)) + 1, of_machines=spread))
            for tick in items[stop : stop + 1]:
                names = tuple(cut(inputs.data, tick[f"{text}_at"], tick[f"{text}_size"]) for text in ("tick", "group"))
                copy = Records.of([None], [cut(inputs.data, tick["at"], tick["size"])], int(index["stamp_ms"][stop]))
                runs.append(_Run(copy, int(index["offset"][stop]) + 1, names))
            start = stop + 1
        return runs
