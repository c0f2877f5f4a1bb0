"""Sending a history through the readings topic, so that the workers give the advisories that `advise` gives."""

import asyncio
import time
from collections.abc import Callable, Iterator

import orjson
import polars as pl

from schemas.config import Config
from schemas.messages import LONG_AGO_MS, Kind
from schemas.times import iso_text
from stream_app.history.batches import ROWS_AT_ONCE
from stream_app.history.history import MEASURE, History, measure_columns
from stream_app.history.timeline import as_announced, numbered, tick_ids
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.publishing import publishing
from stream_app.kafka.topics import wait_for_topics
from stream_app.sources.delivery import stamped

_VALUE_FIELDS = {Kind.DAMAGE: "damage", Kind.LEVEL: "level", Kind.CORRECTED: "to"}
Report = Callable[[float], None]


def is_paperwork(history: History, config: Config) -> bool:
    """Whether it has only events, for parts whose wear comes by another way. Then it tells of no downtime."""
    return _has_only_events(history.rows) and not any(one.goes_by_age for one in config.types.values())


def to_send(history: History, config: Config, with_ticks: bool) -> pl.DataFrame:
    if with_ticks:
        return numbered(as_announced(history, config, time.time()))
    rows = history.as_it_happened().rows.filter(pl.col("kind") != Kind.TICK.value).sort("time", maintain_order=True)
    # A copy of an event is known without a number, and ours would seem to restart the sensor's own counter.
    return rows if _has_only_events(rows) else numbered(rows)


def _has_only_events(rows: pl.DataFrame) -> bool:
    return rows["kind"].is_between(Kind.INSTALLED.value, Kind.REVERTED.value).all()


async def send(
    cluster: Cluster, history: History, config: Config, speed: float | None, report: Report, with_ticks: bool = True
) -> tuple[int, int]:
    """Gives the counts of rows and ticks. Ticks go straight to their place, past `announce`."""
    rows = to_send(history, config, with_ticks)
    partitions, began = await wait_for_topics(cluster), time.monotonic()
    headers = None if history.on_calendar else stamped(LONG_AGO_MS)
    async with publishing(cluster) as publisher:
        for number, (recorded, message) in enumerate(messages(rows, history.on_calendar)):
            if speed and (ahead := (recorded - rows["time"][0]) / speed - (time.monotonic() - began)) > 0:
                await asyncio.sleep(ahead)
            if "component" in message:
                await publisher.send(
                    cluster.readings, orjson.dumps(message), message["component"].encode(), headers=headers
                )
            else:
                for partition in range(partitions):
                    await publisher.send(cluster.readings, orjson.dumps(message), partition=partition)
            if speed or number % 1000 == 0:
                report(number / len(rows))
                await asyncio.sleep(0)
    ticks = int((rows["kind"] == Kind.TICK.value).sum())
    return len(rows) - ticks, ticks


def messages(rows: pl.DataFrame, on_calendar: bool) -> Iterator[tuple[float, dict]]:
    """Each row of a timeline as its time and its message."""
    measured = measure_columns(rows)
    for chunk in rows.drop("line").iter_slices(ROWS_AT_ONCE):
        for row in chunk.with_columns(tick=tick_ids(chunk, on_calendar)).iter_rows(named=True):
            kind, value = Kind(row.pop("kind")), row.pop("value")
            message = {name: field for name, field in row.items() if field is not None}
            measures = {name.removeprefix(MEASURE): message.pop(name) for name in measured if name in message}
            if measures or kind == Kind.MEASURES:
                message["measures"] = measures
            if kind in _VALUE_FIELDS:
                message[_VALUE_FIELDS[kind]] = value
            if kind == Kind.TICK:
                message |= {"placed": True, "replayed": True}
            elif kind > Kind.MEASURES:
                message["event"] = kind.name.lower()
            if on_calendar:
                message |= {name: iso_text(row[name]) for name in ("time", "next") if name in message}
            yield row["time"], message
