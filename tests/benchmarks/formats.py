"""Each format's rate beside a bare loop of its library's decoder, on the same records and in CPU time."""

import argparse
import asyncio
import gc
import sys
import tempfile
import time
from collections import Counter, deque
from io import BytesIO
from pathlib import Path

import fastavro
import orjson
import psutil
import tomlkit
from google.protobuf.json_format import MessageToDict
from google.protobuf.message_factory import GetMessageClass
from line_protocol_parser import parse_line

from schemas.config import Config
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.local.java import find_java
from stream_app.kafka.local.server import local_kafka
from stream_app.kafka.log_reader import LogReader
from stream_app.sources.birth_log import BirthLog
from stream_app.sources.fetches import mapped, prepare_for
from stream_app.sources.formats.proto_files import described
from stream_app.sources.formats.registry import Schema
from stream_app.sources.formats.sparkplug_payload import Payload
from stream_app.sources.reader import Readers
from stream_app.worker.ingest import BYTES_AT_ONCE
from tests.benchmarks.rig import Worker, new_topic, producer, readings, running
from tests.registry import apicurio_jar, local_registry
from tests.wire import FLOAT, metric, payload, wire_sample

COMPONENTS = 10_000
PLAIN = {"component": "asset", "time": "ts", "damage": "wear"}


def avro(registry, messages):
    """Each format gives its source's keys, its records, and bare loops by name."""
    text = wire_sample("avro").schemas["1"]["schema"]
    frame, schema = registry.register("avro", "AVRO", text), fastavro.parse_schema(orjson.loads(text))

    def written(component, ms, damage):
        fastavro.schemaless_writer(body := BytesIO(), schema, {"asset": component, "ts": ms, "wear": damage})
        return component, frame + body.getvalue()

    loops = {"schemaless_reader": lambda value: fastavro.schemaless_reader(BytesIO(value[5:]), schema)}
    return PLAIN, [written(*message) for message in messages], loops


def protobuf(registry, messages):
    text = wire_sample("protobuf").schemas["3"]["schema"]
    frame = registry.register("protobuf", "PROTOBUF", text) + b"\2\2"
    wear = GetMessageClass(described(Schema("PROTOBUF", text)).message_types_by_name["Wear"])

    def written(component, ms, damage):
        message = wear(asset=component, ts={"seconds": ms // 1000, "nanos": ms % 1000 * 10**6}, wear=damage)
        return component, frame + message.SerializeToString()

    def read_fields(value):
        message = wear.FromString(value[7:])
        return message.asset, message.ts.seconds, message.ts.nanos, message.wear

    loops = {"MessageToDict": lambda value: MessageToDict(wear.FromString(value[7:])), "reading fields": read_fields}
    return PLAIN, [written(*message) for message in messages], loops


def sparkplug(_, messages):
    birth = payload(1, metric("wear", alias=1, datatype=FLOAT))
    records = [("spBv1.0/plant/NBIRTH/gw", payload(1))]
    records += [(f"spBv1.0/plant/DBIRTH/gw/{component}", birth) for component, *_ in messages[:COMPONENTS]]
    for component, ms, damage in messages:
        records.append((f"spBv1.0/plant/DDATA/gw/{component}", payload(ms, metric(value=damage, alias=1, time=ms))))

    def read_fields(value):
        return [(one.alias, one.timestamp, one.float_value) for one in Payload.FromString(value).metrics[:]]

    loops = {"MessageToDict": lambda value: MessageToDict(Payload.FromString(value)), "reading fields": read_fields}
    return {"format": "sparkplug", "where": {"name": "wear"}, "component": "device", "damage": "value"}, records, loops


def influx(_, messages):
    records = [(one, f"condition,asset={one} wear={damage} {ms}000000".encode()) for one, ms, damage in messages]
    return {"format": "influx", "component": "tags.asset", "damage": "fields.wear"}, records, {"parse_line": parse_line}


def cpu_seconds(work):
    began = time.process_time()
    deque(work, 0)
    return time.process_time() - began


async def loop_rates(cluster, config, topic, loops):
    """Ours, from fetched records to batches of our own messages, and the bare ones. They take turns at each fetch."""
    readers, seconds, count = Readers(config), Counter(), 0
    reader = readers.kafka[topic]
    if reader.is_sparkplug:
        await BirthLog(cluster, readers).recall([topic])
    async with fetching(cluster) as fetcher:
        for log in map(LogReader, await fetcher.partitions(topic)):
            async for records in log.catch_up(fetcher):
                await prepare_for(reader.decoder, topic, records)
                cpu_seconds(mapped(reader, topic, records[:100], BYTES_AT_ONCE))  # the first loads compiled code
                seconds["ours"] += cpu_seconds(mapped(reader, topic, records, BYTES_AT_ONCE))
                values = [value for _, value in records]
                seconds.update({name: cpu_seconds(map(decode, values)) for name, decode in loops.items()})
                count += len(records)
    return {name: count / taken for name, taken in seconds.items()}


def worker_rate(broker, prefix, count, scratch, settings):
    """Readings for each CPU second of the worker, from before it takes up any partition until all are applied."""
    with running(Worker(broker, prefix, scratch, settings)) as [worker]:
        while "Taking up" not in worker.log.read_text() and worker.poll() is None:
            time.sleep(0.005)
        began = sum(psutil.Process(worker.pid).cpu_times()[:2])
        while worker.metric("wearcast_readings_total") < count:
            time.sleep(0.5)
        return count / (sum(psutil.Process(worker.pid).cpu_times()[:2]) - began)


def measure(form, broker, registry, scratch, count):
    messages = [
        (one["component"], round(one["time"] * 1000), round(one["damage"] * 0.37 + 0.01, 2))
        for one in readings(count, COMPONENTS)
    ]
    keys, records, loops = form(registry, messages)
    topic, prefix, sender = f"{new_topic(broker)}.readings", new_topic(broker), producer(broker)
    for number, (key, value) in enumerate(records):
        sender.produce(topic, value, key)
        if number % 90_000 == 0:
            sender.flush()
    sender.flush()
    del messages, records
    gc.freeze()  # as the worker does
    settings = {"registry": {"url": registry.url}, "sources": [{"topic": topic, **keys}]}
    bare = asyncio.run(loop_rates(Cluster(broker, prefix), Config.model_validate(settings), topic, loops))
    ours, worker = bare.pop("ours"), worker_rate(broker, prefix, count, scratch, tomlkit.dumps(settings))
    for name, rate in bare.items():
        print(
            f"{form.__name__:10} {name:18} {rate:>10,.0f}/s   decoded and mapped {ours:>8,.0f}/s ({ours / rate:.2f})"
            f"   a whole worker {worker:>8,.0f}/s ({worker / rate:.2f})"
        )


def main():
    forms = {form.__name__: form for form in (avro, protobuf, sparkplug, influx)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formats", default=",".join(forms))
    parser.add_argument("--readings", type=int, default=1_000_000)
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    with (
        local_kafka() as kafka,
        tempfile.TemporaryDirectory() as scratch,
        local_registry([find_java(), "-jar", apicurio_jar()], Path(scratch)) as registry,
    ):
        for name in options.formats.split(","):
            measure(forms[name], kafka.address(), registry, Path(scratch), options.readings)


if __name__ == "__main__":
    main()
