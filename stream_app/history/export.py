"""The readings topic as JSON Lines: each valid message once, with a time, and each tick in its place."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

import numpy as np

from schemas.config import Config
from stream_app.core.decoding.decode import decode
from stream_app.core.inputs import Inputs, is_bare_reporting, is_of_machine, is_wide_tick
from stream_app.core.outcomes import Outcome
from stream_app.core.processor import BYTES_AT_ONCE
from stream_app.core.records import Records, cut
from stream_app.core.routing import route
from stream_app.history.export_lines import LineWriter
from stream_app.history.export_span import Span
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.deletions import without_marks
from stream_app.kafka.log_reader import read_topic
from stream_app.kafka.topics import wait_for_topics


@dataclass(frozen=True)
class _Tick:
    """One partition's copy of a fleet's or group's tick, and how much of that partition's spool precedes it."""

    identity: tuple[bytes | None, ...]
    record: Records
    place: int


async def export(
    cluster: Cluster, config: Config, out: IO[bytes], progress: Callable[[float], None], span: Span | None = None
) -> Counter[str]:
    """Gives the counts of what was "written" and what was "invalid", and widens `span` to what was written."""
    await wait_for_topics(cluster, cluster.readings)
    with ExitStack() as cleanup:
        async with fetching(cluster) as fetcher:
            partitions = await fetcher.partitions(cluster.readings)
            spools = [cleanup.enter_context(tempfile.TemporaryFile()) for _ in partitions]
            exporter = _Exporter(config, spools, Span(config) if span is None else span)
            async for partition, records in read_topic(fetcher, cluster.readings, progress):
                for piece in without_marks(records).pieces(BYTES_AT_ONCE):
                    exporter.take(partition, piece.trimmed())
        exporter.write(out)
    return exporter.lines.counts


class _Exporter:
    def __init__(self, config: Config, spools: Sequence[IO[bytes]], span: Span) -> None:
        self.lines, self._spools, self._span = LineWriter(config.types), spools, span
        self._ticks: list[list[_Tick]] = [[] for _ in spools]

    def take(self, partition: int, records: Records) -> None:
        inputs, spool = decode(records), self._spools[partition]
        # The worker forwards what it finds away from home, so that is in the topic twice.
        route(inputs, records, partition, len(self._spools))
        outcomes = inputs.items["outcome"]
        self.lines.counts["invalid"] += int(np.count_nonzero(outcomes == Outcome.UNDECODED.value))
        items = inputs.items[outcomes == Outcome.PENDING.value]
        items = items[~(is_of_machine(items) & items["placed"]) & ~is_bare_reporting(items)]
        is_wide = is_wide_tick(items)
        lines = self.lines.of(Inputs(inputs.data, items[~is_wide]))
        self._span.widen(items, np.flatnonzero(~is_wide)[lines.size > 0])
        places = spool.tell() + np.append(lines.at, len(lines.data))[np.cumsum(~is_wide)[is_wide]]
        for tick, place in zip(items[is_wide], places.tolist(), strict=True):
            identity = tuple(cut(inputs.data, tick[f"{text}_at"], tick[f"{text}_size"]) for text in ("tick", "group"))
            record = Records.of([None], [cut(inputs.data, tick["at"], tick["size"])], round(tick["stamp"] * 1000))
            self._ticks[partition].append(_Tick(identity, record, place))
        spool.write(lines.data.data)

    def write(self, out: IO[bytes]) -> None:
        """Every partition up to its copy of a tick, then the tick, and so on."""
        for spool in self._spools:
            spool.seek(0)
        waiting, written = [ticks[::-1] for ticks in self._ticks], set()
        while heads := [ticks[-1] for ticks in waiting if ticks]:
            tick = min(heads, key=lambda head: head.record.index["stamp_ms"][0])
            for spool, ticks in zip(self._spools, waiting, strict=True):
                if ticks and ticks[-1].identity == tick.identity:
                    place = ticks.pop().place
                    while spool.tell() < place:
                        out.write(spool.read(min(1 << 20, place - spool.tell())))
            if tick.identity not in written:
                written.add(tick.identity)
                out.write(self.lines.of(decode(tick.record)).data.data)
        for spool in self._spools:
            shutil.copyfileobj(spool, out)
