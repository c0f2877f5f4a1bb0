"""Sources of every format, while workers are killed and frozen and the schema registry comes and goes."""

import struct
import time
from itertools import count

import orjson
import pytest

from tests.faults.chaos import Chaos, under_load
from tests.faults.outside import eventually
from tests.faults.plant import PARTITIONS, Plant, metric, stop
from tests.wire import FLOAT, fields, json_schema, payload, varint
from tests.wire import metric as sparkplug_metric

SOURCES = {
    "framed": 'component = "id"\ndamage = "wear"',
    "lines": 'component = "id"\ndamage = "wear"',
    "influx": 'format = "influx"\ncomponent = "tags.id"\ndamage = "fields.wear"',
    "sparkplug": 'format = "sparkplug"\nwhere = { name = "*/wear" }\ncomponent = "device"\ndamage = "value"',
}
STALL_SECONDS = 8


class MixedPlant(Plant):
    """Each round of wear also goes through each format. Sparkplug's aliases keep changing places."""

    def add_formats(self, registry):
        self.registry, self._rounds, self._born = registry, count(), {}
        self.config += f'[registry]\nurl = "{registry.url}"\n'
        for name, keys in SOURCES.items():
            self.kafka.create(f"{self.prefix}.{name}", 6 if name == "framed" else 2)
            self.config += f'[[sources]]\ntopic = "{self.prefix}.{name}"\n{keys}\n'
        self.evolve(0)

    def evolve(self, version):
        """New schemas, which no worker has seen."""
        types = [{"name": "id", "type": "string"}, {"name": "wear", "type": "float"}]
        texts = {
            "AVRO": orjson.dumps({"type": "record", "name": f"V{version}", "fields": types}).decode(),
            "PROTOBUF": f'syntax = "proto3"; message V{version} {{ string id = 1; float wear = 2; }}',
            "JSON": json_schema(f"V{version}"),
        }
        self._frames = {kind: self.registry.register(kind, kind, text) for kind, text in texts.items()}

    def wear(self, components=60):
        super().wear(components)
        self.wear_in("framed", "lines", "influx", "sparkplug")

    def wear_in(self, *formats):
        turn = next(self._rounds)
        for name in formats:
            for number in range(12):
                component = f"{name}-{number + turn // 8}"
                damage = self.ledger.shock(component, self.random.randint(1, 4))["damage"]
                for key, value in getattr(self, f"_{name}")(component, float(damage), turn + number):
                    self.send(f"{self.prefix}.{name}", value, key, self._java)
            self.send_garbage(b"\xff garbage %d" % len(self.ledger.garbage), b"part-0", f"{self.prefix}.{name}")
        self.flush()

    def _framed(self, component, damage, turn):
        bodies = {
            "AVRO": varint(2 * len(component)) + component.encode() + struct.pack("<f", damage),
            "PROTOBUF": b"\0" + fields((1, component), (2, damage)),
            "JSON": orjson.dumps({"id": component, "wear": damage}),
        }
        kind = list(bodies)[turn % 3]
        yield component, self._frames[kind] + bodies[kind]

    def _lines(self, component, damage, _):
        yield component, b'{"other": 1}\n' + orjson.dumps({"id": component, "wear": damage})

    def _influx(self, component, damage, _):
        yield component, f"cpu idle=9\ncondition,id={component} wear={damage}".encode()

    def _sparkplug(self, component, damage, turn):
        """A birth and its data have different keys, and so often different partitions and owners."""
        born, wear = self._born, turn // 3 % 2
        now_ms = int(time.time() * 1000)
        if born.get(component) != wear:
            born[component] = wear
            names = {wear: "seal/wear", 1 - wear: "seal/heat"}
            metrics = [sparkplug_metric(name, alias=alias, datatype=FLOAT) for alias, name in names.items()]
            yield f"spBv1.0/plant/DBIRTH/gw/{component}", payload(now_ms, *metrics)
        metrics = sparkplug_metric(value=damage, alias=wear), sparkplug_metric(value=47.5, alias=1 - wear)
        yield f"spBv1.0/plant/DDATA/gw/{component}", payload(now_ms, *metrics)


@pytest.fixture
def mixed(broker, registry, prefix, wearcast, tmp_path):
    plant = MixedPlant(broker, prefix, wearcast, tmp_path)
    plant.add_formats(registry)
    yield plant
    plant.close()


def test_no_format_loses_or_repeats_a_reading_while_workers_and_the_registry_fail(mixed, registry):
    chaos = Chaos(mixed, [], seed=1)
    with under_load(mixed, components=40):
        chaos.kill("forwarding")
        chaos.recover()
        mixed.evolve(1)
        registry.stop()
        chaos.kill("commit")  # its successor knows no schema
        eventually(lambda: any("is paused" in worker.err for worker in chaos.running), "a pause")
        registry.start()
        chaos.freeze("forwarding")
        chaos.recover()
    mixed.check()


def test_a_source_that_waits_for_the_registry_is_no_stall_holds_up_no_other_and_lets_its_worker_stop(mixed, registry):
    registry.stop()
    mixed.wear_in("framed")
    worker = mixed.start("--stall-timeout", STALL_SECONDS)
    assert registry.url in worker.wait_for("is paused")
    time.sleep(STALL_SECONDS + 1)
    mixed.wear_in("framed", "lines", "influx", "sparkplug")
    eventually(lambda: metric(worker, "wearcast_readings_total") == 36, "the other sources' readings")
    eventually(lambda: metric(worker, "wearcast_lag_records", topic=f"{mixed.prefix}.framed") >= 24, "the lag")
    assert metric(worker, "wearcast_partitions") == PARTITIONS
    stop(worker)
    mixed.start().wait_for("is paused")
    registry.start()
    mixed.check()
