"""Avro and Protobuf, given their schemas."""

import sys
import uuid
from datetime import date, datetime
from decimal import Decimal
from io import BytesIO

import fastavro
import orjson
import pytest

from schemas.errors import WearcastError
from stream_app.sources.formats import avro, protobuf
from stream_app.sources.formats.registry import Schema
from tests.stream_app.sources.formats.reading import read, reader_of, refusal, sample_reader
from tests.wire import MAPPINGS, fields, levels, varint, wire_sample

ID = (1).to_bytes(5)


def record_of(name="Wear", **types):
    return {"type": "record", "name": name, "fields": [{"name": key, "type": own} for key, own in types.items()]}


def avro_schema(schema):
    return Schema("AVRO", orjson.dumps(schema).decode())


def logical(kind, name, /, **more):
    return {"type": kind, "logicalType": name, **more}


def test_avro_s_types_become_what_a_mapping_can_read():
    cases = {
        "single": ("float", 12.3, 12.3),
        "nan": ("double", float("nan"), None),
        "decimal": (logical("bytes", "decimal", precision=6, scale=2), Decimal("-12.30"), -12.3),
        "fixed": (logical("fixed", "decimal", name="F", size=4, precision=6), Decimal(7), 7),
        "again": ("F", Decimal(8), 8),
        "time": (logical("long", "timestamp-millis"), 1772431200_500, 1772431200_500),
        "day": (logical("int", "date"), date(2026, 3, 2), "2026-03-02T00:00:00"),
        "local": (logical("long", "local-timestamp-millis"), datetime(2026, 3, 2, 6), "2026-03-02T06:00:00"),
        "never": (logical("long", "local-timestamp-millis"), 2**63 - 1, (2**63 - 1) / 1000),
        "uuid": (logical("string", "uuid"), str(uuid.UUID(int=1)), str(uuid.UUID(int=1))),
        "bytes": ("bytes", b"\xff", "/w=="),
        "enum": ({"type": "enum", "name": "E", "symbols": ["Good", "Bad"]}, "Bad", "Bad"),
        "map": ({"type": "map", "values": ["null", "float"]}, {"a": 0.1, "b": None}, {"a": 0.1, "b": None}),
        "tree": (record_of("Tree", next=["null", "Tree"]), {"next": {"next": None}}, {"next": {"next": None}}),
    }
    schema, body = record_of(**{name: case[0] for name, case in cases.items()}), BytesIO()
    fastavro.schemaless_writer(body, schema, {name: case[1] for name, case in cases.items()})
    decoded = orjson.loads(avro.body_reader(avro_schema(schema))(body.getvalue()))
    assert decoded == {name: case[2] for name, case in cases.items()}


@pytest.mark.parametrize(
    ("schema", "body", "said"),
    [
        (record_of(a="int"), b"\2\2", "bytes are left over"),
        (record_of(a="double"), b"\2\2", "it ends too soon"),
        (record_of(a=["null", "Wear"]), b"\2" * 1_000_000, "nested over 32 deep"),
        (record_of(a="Wear", b="Wear"), b"\2", "nested over 32 deep"),
        (record_of(a={"type": "array", "items": record_of("Empty", b="null")}), varint(1 << 60), "items are empty"),
        (record_of(a=logical("bytes", "decimal", precision=9)), varint(1_800_000) + b"\7" * 900_000, "over 128 bytes"),
        (record_of(a="Nothing"), b"\2", "unknown_schema: Cannot use schema 1: it is not valid"),
    ],
    ids=["long", "short", "deep", "endless", "empty", "decimal", "schema"],
)
def test_avro_that_is_wrong_or_past_a_limit_is_refused(schema, body, said):
    assert said in refusal(reader_of({"1": avro_schema(schema)}, level="a"), ID + body)


PROTO = """syntax = "proto3"; package plant;
import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto"; import "google/type/date.proto";
import "confluent/meta.proto"; import "confluent/type/decimal.proto";
message Outer {
  message Other { Other next = 1; }
  message Wear {
    enum State { IDLE = 0; RUNNING = 1; }
    float flank_wear = 1 [(confluent.field_meta).doc = "mm"];
    double zero = 2; optional double unset = 3; google.protobuf.Timestamp never = 4; int64 count = 5; State state = 6;
    google.protobuf.FloatValue wrapped = 7; confluent.type.Decimal exact = 8; map<int32, float> by_port = 9;
    repeated Other others = 10; google.type.Date day = 11;
  }
}
"""


@pytest.fixture(scope="module")
def read_proto():
    return protobuf.body_reader(Schema("PROTOBUF", PROTO + "".join(f"message M{n} {{}}" for n in range(1, 71))))


def test_protobuf_keeps_its_names_and_plain_zeros_and_leaves_out_what_is_unset(read_proto):
    body = fields((1, 12.3), (5, 2**60), (6, 1), (7, b""), (8, fields((1, b"\x04\xce"), (3, 2))))
    body += fields((9, fields((1, 3), (2, 0.1))), (10, fields((1, b""))))
    assert orjson.loads(read_proto(b"\4\0\2" + body)) == {
        **{"@type": "plant.Outer.Wear", "flank_wear": 12.3, "zero": 0, "count": 2**60, "state": "RUNNING"},
        **{"wrapped": 0, "exact": 12.3, "by_port": {"3": 0.1}, "others": [{"next": {}}]},
    }


def test_message_indexes_choose_the_type(read_proto):
    types = [orjson.loads(read_proto(indexes))["@type"] for indexes in (b"\0", b"\2\0", b"\2\2", b"\2" + varint(140))]
    assert types == ["plant.Outer", "plant.Outer", "plant.M1", "plant.M70"]


def test_protobuf_that_is_nested_past_the_library_s_limit_is_refused():
    body = b""
    for _ in range(200):
        body = fields((1, body))
    reader = reader_of({"1": Schema("PROTOBUF", 'syntax = "proto3"; message A { A a = 1; }')}, level="a")
    assert refusal(reader, ID + b"\0" + body).startswith("undecodable")
    assert "no message at the indexes [1]" in refusal(reader, ID + b"\2\2")


def test_a_proto_file_that_does_not_compile_is_named_with_its_line():
    reader = reader_of({"1": Schema("PROTOBUF", 'syntax = "proto3";\nmessage A { B b = 1; }')}, level="a")
    assert 'line:2:13: "B" is not defined' in refusal(reader, ID + b"\0")


def test_a_schema_may_come_compiled():
    sample = wire_sample("protobuf")
    reader = reader_of({"3": Schema("PROTOBUF", sample.schemas["3"]["serialized"])}, **MAPPINGS["protobuf"])
    assert levels(read(reader, *sample.records)[0]) == sample.readings


@pytest.mark.parametrize(("name", "indexes"), [("avro", 0), ("protobuf", 2)])
def test_the_id_may_be_a_number_or_a_guid_in_the_value_or_in_a_header(name, indexes):
    sample, guid = wire_sample(name), uuid.UUID(int=7)
    (own, schema), value = next(iter(sample.schemas.items())), sample.records[0][1]
    reader = reader_of(
        dict.fromkeys([own, str(guid)], Schema(schema["schemaType"], schema["schema"])), **MAPPINGS[name]
    )
    for frame in (value[:5], b"\1" + guid.bytes):
        in_header = None, value[5 + indexes :], ("trace", b"1"), ("__value_schema_id", frame + value[5 : 5 + indexes])
        for record in (frame + value[5:], in_header):
            assert levels(read(reader, record)[0]) == sample.readings[:1]


def test_a_framed_key_is_decoded_and_one_that_only_looks_so_is_no_fault():
    reader = reader_of({"1": avro_schema(record_of(id="string"))}, component="$key.id", level="wear")
    assert read(reader, (ID + b"\2a", b'{"wear": 1}')) == ([{"component": "a", "level": 1}], [])
    reader = reader_of({"1": avro_schema("string")}, component="id", level="wear")
    assert len(read(reader, ((7).to_bytes(8), b'{"id": "a", "wear": 1}'))[0]) == 1


@pytest.mark.parametrize(
    ("name", "module", "library", "command"),
    [
        ("avro", "avro", "fastavro", "pip install fastavro"),
        ("protobuf", "protobuf", "grpc_tools", "pip install protobuf grpcio-tools"),
        ("line-protocol", "influx", "line_protocol_parser", "pip install line-protocol-parser"),
        ("sparkplug", "sparkplug_payload", "google.protobuf.message", "pip install protobuf"),
    ],
)
def test_a_missing_library_names_its_install_command_and_rejects_nothing(monkeypatch, name, module, library, command):
    monkeypatch.setitem(sys.modules, library, None)
    for own in {module, module.partition("_")[0]}:
        monkeypatch.delitem(sys.modules, f"stream_app.sources.formats.{own}", raising=False)
        monkeypatch.delattr(f"stream_app.sources.formats.{own}", raising=False)
    with pytest.raises(WearcastError, match=command):
        read(sample_reader(name), *wire_sample(name).records)
