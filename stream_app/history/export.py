"""The readings topic as JSON Lines: each valid message once, with a time, and each tick in its place."""

import inspect
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache
from typing import IO, Any

import orjson
from aiokafka import ConsumerRecord

from schemas.config import Config
from schemas.fields import OWN_FIELDS
from schemas.messages import Kind
from schemas.rejections import RejectedError
from schemas.times import iso_text
from stream_app.core.clock import READING_LEAD, TICK_LEAD, calendar_time
from stream_app.core.decoding.parse import Message, load, parse
from stream_app.core.inputs import Form
from stream_app.kafka.client.batch_reading import stamp_of
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.offset_ranges import held_offsets
from stream_app.kafka.partitioning import home
from stream_app.kafka.subscribing import subscribing

_SMALLEST_EPOCH = 1e8
_calendar_time = inspect.unwrap(calendar_time)  # as plain Python; the compiled form is only for compiled code


@dataclass(frozen=True)
class _Tick:
    """One partition's copy of a fleet's or group's tick, and how much of that partition's spool precedes it."""

    identity: tuple[bytes, bytes]
    stamp_ms: int
    fields: dict[str, Any]
    place: int


async def export(cluster: Cluster, config: Config, out: IO[bytes], progress: Callable[[float], None]) -> Counter[str]:
    """Gives the counts of what was "written" and what was "invalid"."""
    with ExitStack() as cleanup:
        async with subscribing(cluster, cluster.readings) as subscription:
            held = await held_offsets(subscription)
            spools = [cleanup.enter_context(tempfile.TemporaryFile()) for _ in held]
            exporter, done = _Exporter(config, spools), 0
            async for batch in subscription.to_end():
                for record in batch:
                    exporter.take(record)
                done += len(batch)
                progress(done / max(done, sum(map(len, held.values()))))
        exporter.write(out)
    return exporter.counts


class _Exporter:
    def __init__(self, config: Config, spools: Sequence[IO[bytes]]) -> None:
        self._config = config
        self._spools = spools
        self._ticks: list[list[_Tick]] = [[] for _ in spools]
        self._home = lru_cache(1 << 20)(lambda component: home(component, len(spools)))
        self._types: dict[str, str] = {}
        self._has_plain_times = False
        self.counts: Counter[str] = Counter()

    def take(self, record: ConsumerRecord) -> None:
        for fields, message in self._valid_messages(record):
            spool = self._spools[record.partition]
            if message.component:
                # The worker forwards what it finds elsewhere, so that is here twice.
                if self._home(fields["component"]) == record.partition:
                    spool.write(self._line(fields, message, stamp_of(record)))
            elif message.placed:
                tick = _Tick((message.tick, message.group), stamp_of(record), fields, spool.tell())
                self._ticks[record.partition].append(tick)

    def write(self, out: IO[bytes]) -> None:
        """Every partition up to its copy of a tick, then the tick, and so on."""
        for spool in self._spools:
            spool.seek(0)
        waiting, written = [ticks[::-1] for ticks in self._ticks], set()
        while heads := [ticks[-1] for ticks in waiting if ticks]:
            tick = min(heads, key=lambda head: head.stamp_ms)
            for spool, ticks in zip(self._spools, waiting, strict=True):
                if ticks and ticks[-1].identity == tick.identity:
                    place = ticks.pop().place
                    while spool.tell() < place:
                        out.write(spool.read(min(1 << 20, place - spool.tell())))
            if tick.identity not in written:
                written.add(tick.identity)
                out.write(self._line(tick.fields, parse(tick.fields), tick.stamp_ms))
        for spool in self._spools:
            out.writelines(spool)

    def _valid_messages(self, record: ConsumerRecord) -> Iterator[tuple[dict[str, Any], Message]]:
        try:
            content = load(record.value)
        except RejectedError:
            content = None
        for fields in content if isinstance(content, list) else [content]:
            try:
                yield fields, parse(fields)
            except RejectedError:
                self.counts["invalid"] += 1

    def _line(self, fields: dict[str, Any], message: Message, stamp_ms: int) -> bytes:
        """Nothing for a message that only its Kafka timestamp shows to be wrong."""
        kept = {name: fields[name] for name in OWN_FIELDS if fields.get(name) is not None}
        if message.kind != Kind.TICK:
            if message.type:
                self._types[kept["component"]] = kept["type"]
            elif kept["component"] in self._types:
                kept["type"] = self._types[kept["component"]]  # so that --where type=NAME finds all its rows
            self._has_plain_times |= message.time_form == Form.NUMBER and message.time < _SMALLEST_EPOCH
        if self._is_on_calendar(kept.get("type")):
            stamp, lead = stamp_ms / 1000, TICK_LEAD if message.kind == Kind.TICK else READING_LEAD
            kept.setdefault("time", iso_text(stamp))
            if _calendar_time(message.time, message.time_form, stamp) > stamp + lead:
                self.counts["invalid"] += 1
                return b""
        self.counts["written"] += 1
        return orjson.dumps(kept, option=orjson.OPT_APPEND_NEWLINE)

    def _is_on_calendar(self, type_name: str | None) -> bool:
        """Without a configuration, times are calendar times until a number too small for that turns up."""
        types = self._config.types
        if type_name in types:
            return types[type_name].on_calendar
        return any(part_type.on_calendar for part_type in types.values()) if types else not self._has_plain_times
