"""Each format through a real broker, registry and worker. One worker reads every topic."""

import random
import ssl
import threading
import tomllib
import urllib.error
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module
from itertools import accumulate
from pathlib import Path

import grpc_tools
import orjson
import pytest
import tomlkit
import trustme
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from grpc_tools import protoc

from tests.faults.outside import eventually
from tests.faults.plant import Plant, metric
from tests.wire import MAPPINGS, json_schema, levels, wire_sample

OTHER_SOURCES = {
    "serialized": {"component": "asset.id", "time": "ts", "level": "wear"},
    "keyed": {"component": "$key.id", "level": "wear"},
    "late-birth": MAPPINGS["sparkplug"],
}
SECONDS = 1_772_431_200


class Formats(Plant):
    def topic(self, name):
        return f"{self.prefix}-{name}"

    def publish(self, name, records):
        for key, value, *headers in records:
            self.send(self.topic(name), value, key, headers=headers)
        self.flush()

    def run(self, command, *arguments, config=None, prefix=None, **options):
        path = self._folder / f"{uuid.uuid4().hex}.toml"
        path.write_text(self.config if config is None else config)
        where = "--broker", self.broker, "--prefix", prefix or self.prefix
        return self._wearcast.run(command, *arguments, "-c", path, *where, **options)

    def settled(self, topic):
        """The records of one of our topics, once the worker has read all that was sent."""
        tick = self.tick()
        eventually(lambda: any(tick.encode() in one.value() for one in self.kafka.read(self.readings)), tick)
        return self.kafka.read(topic)

    def mapped(self, name):
        messages = (orjson.loads(record.value()) for record in self.settled(self.readings))
        return [message for message in messages if message.get("group") == name and "component" in message]

    def refused(self, name):
        records = [dict(record.headers()) for record in self.settled(self.rejected)]
        return [one["reason"].decode() for one in records if one["origin"].startswith(f"{self.topic(name)}/".encode())]


@pytest.fixture(scope="module")
def formats(broker, registry, module_wearcast, tmp_path_factory):
    """The samples lie in their topics before the worker starts. Each source's `group` tells its readings apart."""
    plant = Formats(broker, f"test-{uuid.uuid4().hex[:12]}", module_wearcast, tmp_path_factory.mktemp("formats"))
    sources = [
        {"topic": plant.topic(name), "group": f"={name}", **keys} for name, keys in (MAPPINGS | OTHER_SOURCES).items()
    ]
    plant.config += tomlkit.dumps({"registry": {"url": registry.url}, "sources": sources})
    for source in sources:
        plant.kafka.create(source["topic"], 3)
    for name in MAPPINGS:
        for own, schema in (sample := wire_sample(name)).schemas.items():
            assert registry.register(name, schema["schemaType"], schema["schema"]) == int(own).to_bytes(5)
        plant.publish(name, sample.records)
    plant.start(partitions=1)
    yield plant
    plant.close()


@pytest.mark.parametrize("name", MAPPINGS)
def test_each_sample_gives_its_readings(formats, name):
    assert levels(formats.mapped(name)) == wire_sample(name).readings
    assert not formats.kafka.read(formats.rejected)


@pytest.mark.parametrize("name", MAPPINGS)
def test_the_source_that_is_drafted_from_a_topic_alone_gives_its_readings(formats, registry, name):
    drafted = formats.run("sources", formats.topic(name), "--registry", registry.url, config="").out
    assert "pump-1" in drafted and tomllib.loads(drafted)["sources"][0].get("format") == MAPPINGS[name].get("format")
    results = map(orjson.loads, formats.run("sources", "--last", 100, "--json", config=drafted).out.splitlines())
    messages = [message for result in results for message in result["messages"]]
    assert (levels(messages), len(messages)) == (wire_sample(name).readings, len(wire_sample(name).readings))


@pytest.mark.parametrize("name", ["avro", "sparkplug"])
def test_a_source_s_history_is_exported_without_a_worker(formats, name):
    exported = formats.run("export", "--source", formats.topic(name), prefix=f"{formats.prefix}-unserved").out
    assert levels(map(orjson.loads, exported.splitlines())) == wire_sample(name).readings


def test_an_export_of_a_source_leaves_out_the_bad_reading_beside_a_good_one(formats):
    formats.kafka.create(topic := formats.topic("mixed"), 1)
    formats.publish("mixed", [(None, b'[{"id": "a", "wear": 1}, {"id": "b", "wear": "worn"}]')])
    config = f'[[sources]]\ntopic = "{topic}"\ncomponent = "id"\nlevel = "wear"\n'
    done = formats.run("export", "--source", topic, config=config)
    assert [orjson.loads(line)["component"] for line in done.out.splitlines()] == ["a"]
    assert "Wrote 1 messages" in done.err and "left out 1" in done.err


def test_history_in_a_source_can_be_calibrated_on(formats, module_wearcast, tmp_path):
    rng = random.Random(1)
    lives = [list(accumulate(rng.expovariate(1) for _ in range(30))) for _ in range(20)]
    points = [
        f"condition,asset=pump-{number} wear={level} {SECONDS - 86_400 * (30 - day)}000000000".encode()
        for number, life in enumerate(lives)
        for day, level in enumerate(life)
    ]
    formats.kafka.create(topic := formats.topic("history"), 3)
    formats.publish("history", [(None, point) for point in (*points, b"garbage")])
    assert "drafts one" in formats.run("export", "--source", topic, status=1).err
    config, history = formats.run("sources", topic, config="").out, tmp_path / "history.jsonl"
    said = formats.run("export", "--source", topic, "-o", history, config=config).err
    assert "Wrote 600 messages" in said and "left out 1" in said
    flags = "--threshold", 25, "--interval", "1d", "--cost-failure", 5, "--policy", "bayes", "-o", tmp_path / "w.toml"
    module_wearcast.run("calibrate", history, *flags)
    assert [one["threshold"] for one in tomllib.loads((tmp_path / "w.toml").read_text())["types"].values()] == [25]


def test_a_framed_topic_without_a_registry_says_what_to_give(formats):
    assert "Give --registry URL" in formats.run("sources", formats.topic("avro"), config="", status=1).err


def avro_record(name, /, **types):
    fields = [{"name": field, "type": own} for field, own in types.items()]
    return orjson.dumps({"type": "record", "name": name, "namespace": "plant", "fields": fields}).decode()


def avro_serializer(client):
    """Wear refers to Asset, which refers to Site."""
    references = []
    for name, types in (("Site", {"name": "string"}), ("Asset", {"id": "string", "site": ["null", "plant.Site"]})):
        client.register_schema(f"parts/{name}", Schema(avro_record(name, **types), "AVRO", references))
        references = [SchemaReference(f"plant.{name}", f"parts/{name}", 1)]
    time = {"type": "long", "logicalType": "timestamp-micros"}
    return AvroSerializer(
        client, Schema(avro_record("Wear", asset="plant.Asset", ts=time, wear="float"), "AVRO", references)
    )


def protobuf_class(folder, monkeypatch):
    head = 'syntax = "proto3"; package serialized;'
    (folder / "asset.proto").write_text(head + "message Asset { string id = 1; }")
    (folder / "measured.proto").write_text(
        head + 'import "asset.proto"; import "google/protobuf/timestamp.proto"; message Other { double wear = 3; }'
        "message Wear { Asset asset = 1; google.protobuf.Timestamp ts = 2; float wear = 3; }"
    )
    paths = f"-I{folder}", f"-I{Path(grpc_tools.__file__).with_name('_proto')}"
    assert protoc.main(["protoc", *paths, f"--python_out={folder}", "asset.proto", "measured.proto"]) == 0
    monkeypatch.syspath_prepend(folder)
    return import_module("measured_pb2").Wear


def test_confluent_s_serializers_are_read_with_their_references_in_one_topic(formats, registry, tmp_path, monkeypatch):
    client, wear = SchemaRegistryClient({"url": registry.url}), protobuf_class(tmp_path, monkeypatch)
    written = {
        avro_serializer(client): {"asset": {"id": "avro", "site": {"name": "n"}}, "ts": SECONDS * 10**6, "wear": 12.3},
        ProtobufSerializer(wear, client): wear(asset={"id": "protobuf"}, ts={"seconds": SECONDS}, wear=12.3),
        JSONSerializer(json_schema("Wear"), client): {"asset": {"id": "json"}, "ts": SECONDS, "wear": 12.3},
    }
    values = [
        serialize(message, SerializationContext(f"subject{number}", MessageField.VALUE))
        for number, (serialize, message) in enumerate(written.items())
    ]
    in_headers = [
        (None, value[size:], ("__value_schema_id", value[:size])) for value, size in zip(values, (5, 7, 5), strict=True)
    ]
    bad = values[0][:-1], (999).to_bytes(5) + b"{}", b"\0\xff\xff\xff\xff\2", b"\1" + bytes(17)
    formats.publish("serialized", [*((None, value) for value in (*bad, *values)), *in_headers])
    assert levels(formats.mapped("serialized")) == sorted(
        [(name, SECONDS, 12.3) for name in ("avro", "json", "protobuf")] * 2
    )
    assert sorted(formats.refused("serialized")) == ["undecodable", *["unknown_schema"] * 3]


def test_a_key_is_decoded_and_a_record_whose_schema_came_late_can_be_resent(formats, registry):
    frame = registry.register("key", "AVRO", avro_record("Key", id="string"))
    following = (int.from_bytes(frame) + 1).to_bytes(5)
    formats.publish("keyed", [(frame + b"\2a", b'{"wear": 1}'), (frame + b"\2b", following + b"\4")])
    assert formats.refused("keyed") == ["unknown_schema"]
    assert registry.register("late", "AVRO", avro_record("Late", wear="int")) == following
    formats.run("rejected", "--resend", "--reason", "unknown_schema")
    assert [(message["component"], message["level"]) for message in formats.mapped("keyed")] == [("a", 1), ("b", 2)]


def test_sparkplug_data_before_its_birth_can_be_resent_and_aliases_outlast_a_restart_and_retention(formats):
    sample = wire_sample("sparkplug")
    births, early, middle, late = sample.records[:4], sample.records[4:7], sample.records[7:-3], sample.records[-3:]
    formats.publish("late-birth", early)
    assert formats.refused("late-birth") == ["no_birth"] * 3
    formats.publish("late-birth", births + middle)
    formats.settled(formats.readings)
    formats.run("rejected", "--resend", "--reason", "no_birth")
    formats.workers[-1].end()
    ends = enumerate(formats.kafka.ends(topic := formats.topic("late-birth")))
    formats.kafka.delete_before(topic, dict(ends))
    formats.publish("late-birth", late)
    worker = formats.start(partitions=1)
    assert levels(formats.mapped("late-birth")) == sample.readings
    assert not metric(worker, "wearcast_rejections_total", reason="no_birth")


@pytest.fixture
def guarded(registry, tmp_path):
    """The registry behind mutual TLS and a login, as a company's gateway would have it. Gives its `[registry]`."""

    class Gateway(BaseHTTPRequestHandler):
        def do_GET(self):
            status, content = 401, b""
            if self.headers["Authorization"] in ("Basic cmVhZGVyOmh1c2g=", "Bearer hush"):
                try:
                    status, content = 200, orjson.dumps(registry.ask(self.path[1:]))
                except urllib.error.HTTPError as error:
                    status, content = error.code, error.read()
            self.send_response(status)
            self.send_header("Content-Length", len(content))
            self.end_headers()
            self.wfile.write(content)

    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.configure_trust(context)
    context.verify_mode = ssl.CERT_REQUIRED
    files = {"ca_file": tmp_path / "ca.pem", "certificate_file": tmp_path / "reader.pem"}
    authority.cert_pem.write_to_path(files["ca_file"])
    authority.issue_cert("reader").private_key_and_cert_chain_pem.write_to_path(files["certificate_file"])
    with ThreadingHTTPServer(("127.0.0.1", 0), Gateway) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever).start()
        yield {"url": f"https://127.0.0.1:{server.server_port}"} | {key: str(path) for key, path in files.items()}
        server.shutdown()


def test_a_registry_behind_tls_and_a_login_is_read_and_each_mistake_is_named(formats, guarded):
    def tried(secret="hush", **keys):
        config = tomlkit.dumps({"registry": {key: value for key, value in (guarded | keys).items() if value}})
        command = formats.run("sources", formats.topic("avro"), config=config, env={"SECRET": secret}, status=None)
        assert secret not in command.err
        return command.out + command.err

    login = {"username": "reader", "password": {"env": "SECRET"}}
    assert "is Avro" in tried(**login) and "is Avro" in tried(token={"env": "SECRET"})
    assert "status 401. Check `username` and `password`" in tried("mistaken", **login)
    assert "not trusted" in tried(**login, ca_file=None)
    assert "`certificate_file`" in tried(**login, certificate_file=None)
    assert "status 404. Check it, and `url`" in tried(**login, url=guarded["url"] + "/elsewhere")
