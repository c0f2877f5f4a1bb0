"""Advisories and downtimes, written as a worker writes them."""

import asyncio
import time
from collections import Counter

import orjson

from schemas.times import iso_text
from stream_app.kafka.publishing import publishing
from tests.stream_app.topic_tools import send

DAY = 86_400


def ago(seconds):
    return iso_text(int(time.time() - seconds))


def advisory(component, action="replace", **fields):
    usual = {"type": "pump", "group": None, "tick": None, "time": ago(0), "failure_risk": 0.1, "notes": []}
    return {"component": component} | usual | {"action": action, "summary": f"{component}: {action}."} | fields


def write(cluster, advisories, waited=0):
    """To the two partitions in turn, as if `waited` seconds ago. Gives each one's partition and offset."""

    async def write_all():
        async with publishing(cluster) as publisher:
            stamp = int((time.time() - waited) * 1000)
            sent = [
                await publisher.send(cluster.advisories, orjson.dumps(one), partition=number % 2, timestamp_ms=stamp)
                for number, one in enumerate(advisories)
            ]
        return [(delivery.result().partition, delivery.result().offset) for delivery in sent]

    return asyncio.run(write_all())


def fail(cluster, *components, waited=0, **fields):
    write(cluster, [advisory(component, "failed", **fields) for component in components], waited)


def answer(cluster, tick, advisories, group=None, when=None, waited=0, announce=True):
    """Those that already have another tick lie between this one's. Gives the downtime's record."""
    advisories = [one | {"tick": one["tick"] or tick} for one in advisories]
    stretches, counts = {}, Counter({"continue": 0, "replace": 0, "failed": 0})
    for one, (partition, offset) in zip(advisories, write(cluster, advisories, waited), strict=True):
        if one["tick"] == tick and group in (None, one["group"]):
            stretches.setdefault(str(partition), [offset, 0])[1] += 1
            counts[one["action"]] += 1
    value = {"tick": tick, "time": ago(waited) if when is None else when, "group": group, "counts": counts}
    record = {"value": orjson.dumps(value), "headers": [("advisories", orjson.dumps(stretches))]}
    if announce:
        send(cluster, cluster.downtimes, record | {"timestamp_ms": int((time.time() - waited) * 1000)})
    return record
