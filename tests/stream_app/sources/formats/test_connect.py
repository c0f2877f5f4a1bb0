"""What Kafka Connect, Debezium and Confluent's Java libraries write."""

from io import BytesIO
from pathlib import Path

import avro.io
import avro.schema
import orjson
import pytest

from stream_app.sources.formats import protobuf
from stream_app.sources.formats.registry import Schema
from tests.stream_app.sources.formats.reading import read, reader_of, refusal
from tests.stream_app.sources.formats.test_framed import ID, avro_schema, logical, record_of
from tests.wire import fields

KEY, BASE64, NUMERIC = (Path(__file__).parents[3] / "fixtures/connect/records.jsonl").read_bytes().splitlines()
BERLIN = {"timezone": "Europe/Berlin"}
AT_SIX, AT_MIDNIGHT, AT_SIX_MS = "2026-03-02T06:00:00+01:00", "2026-03-02T00:00:00+01:00", 1772427600_000
WALL_CLOCK_MS = AT_SIX_MS + 3600_000


@pytest.mark.parametrize("value", [BASE64, NUMERIC], ids=["base64", "numeric"])
def test_connect_s_decimals_are_numbers_wherever_they_stand(value):
    paths = "decimal", "oracle", "variable", "list[0]", "by_name.left", "by_port[0][1]"
    measures = {path: f"after.{path}" for path in (*paths, "unset")}
    reader = reader_of(component="$key.id", level="after.decimal", measures=measures)
    assert read(reader, (KEY, value)) == (
        [{"component": "7", "level": 10.5, "measures": dict.fromkeys(paths, 10.5)}],
        [],
    )


@pytest.mark.parametrize(
    ("names", "time"),
    [
        ("millis micros nanos iso", AT_SIX),
        ("day date iso_day", AT_MIDNIGHT),
        ("instant", AT_SIX_MS),
        ("zoned", "2026-03-02T05:00:00+00:00"),
    ],
)
def test_a_database_s_wall_clock_is_in_the_source_s_zone_and_an_instant_is_not(names, time):
    for name in names.split():
        reader = reader_of(component="=a", damage="=1", time=f"after.{name}", **BERLIN)
        assert read(reader, BASE64)[0][0]["time"] == time, name


def test_a_value_that_does_not_fit_its_logical_type_spoils_no_other():
    broken = BASE64.replace(b'"decimal":"BBo="', b'"decimal":"B?o="')
    assert refusal(reader_of(component="after.id", level="after.decimal"), broken).startswith("bad_value")
    assert read(reader_of(component="after.id", level="after.oracle"), broken)[0] == [{"component": "7", "level": 10.5}]


def named(kind, name, **more):
    return {"type": kind, "connect.name": name, **more}


def avro_body(types, values):
    """By Apache's library, from the plain types."""
    body = BytesIO()
    avro.io.DatumWriter(avro.schema.parse(orjson.dumps(record_of(**types)))).write(values, avro.io.BinaryEncoder(body))
    return body.getvalue()


@pytest.mark.parametrize(
    ("scale", "whole", "number"),
    [(127, 105 * 10**126, 10.5), (127, (2**53 + 1) * 10**127, 2**53 + 1), (127, 10**164, 1e37), (-127, 0, 0)],
    ids=["wear", "id", "38 digits", "negative"],
)
def test_avro_is_read_though_its_scale_and_defaults_break_the_specification(scale, whole, number):
    schema = record_of(id="string", wear=["null", logical("bytes", "decimal", scale=scale, precision=64)])
    schema["fields"][0] |= {"default": None}
    digits = whole.to_bytes(whole.bit_length() // 8 + 1)
    body = avro_body({"id": "string", "wear": ["null", "bytes"]}, {"id": "a", "wear": digits})
    reader = reader_of({"1": avro_schema(schema)}, component="id", measures={"wear": "wear"})
    assert read(reader, ID + body) == ([{"component": "a", "measures": {"wear": number}}], [])


@pytest.mark.parametrize(("path", "time"), [("at", AT_SIX), ("day", AT_MIDNIGHT)])
def test_debezium_s_types_are_read_in_avro(path, time):
    variable = record_of("VariableScaleDecimal", scale="int", value="bytes") | {"namespace": "io.debezium.data"}
    plain = {"heat": variable, "wear": ["null", "io.debezium.data.VariableScaleDecimal"], "at": "long", "day": "int"}
    types = plain | {"at": named("long", "io.debezium.time.Timestamp"), "day": named("int", "io.debezium.time.Date")}
    number = {"scale": 2, "value": b"\x04\x1a"}
    body = avro_body(plain, {"heat": number, "wear": number, "at": WALL_CLOCK_MS, "day": 20514})
    reader = reader_of({"1": avro_schema(record_of(**types))}, component="=a", level="wear", time=path, **BERLIN)
    assert read(reader, ID + body) == ([{"component": "a", "time": time, "level": 10.5}], [])


def test_debezium_s_types_are_read_under_a_json_schema():
    wear = {"title": "org.apache.kafka.connect.data.Decimal", "connect.parameters": {"scale": "2"}}
    row = {"properties": {"wear": wear, "at": {"type": "integer", "title": "io.debezium.time.Timestamp"}}}
    schema = Schema("JSON", orjson.dumps({"properties": {"after": {"oneOf": [{"type": "null"}, row]}}}).decode())
    reader = reader_of({"1": schema}, component="=a", level="after.wear", time="after.at", **BERLIN)
    value = orjson.dumps({"after": {"wear": "BBo=", "at": WALL_CLOCK_MS}})
    assert read(reader, ID + value) == ([{"component": "a", "time": AT_SIX, "level": 10.5}], [])


LAX = """syntax = "proto3";
import "confluent/type/variant.proto";
option (confluent.file_meta).doc = "a ; and a ] in a text";  // nor does a " in a comment count
message Value {
  option (confluent.message_meta) = { tags: ["a", "b"] };
  int32 line = 1 [(confluent.field_meta) = { params: [{ key: "connect.type", value: "int16" }] }];
  repeated int32 ports = 2 [(a) = 1, packed = false, (confluent.field_meta) = { rules: [{ name: "n" }] }, (b).c = 2];
  repeated TagsEntry tags = 3;
  confluent.type.Variant extra = 4 [(a) = 1, (b) = 2];
  VariableScaleDecimal wear = 5;
  message TagsEntry { option map_entry = true; optional string key = 1; optional string value = 2; }
  message VariableScaleDecimal { int32 scale = 1; bytes value = 2; }
}
"""


def test_a_proto_text_that_only_confluent_s_parser_accepts_is_read():
    body = fields((1, 3), (2, 4), (3, fields((1, "k"), (2, "v"))), (4, b""), (5, fields((1, 2), (2, b"\x04\x1a"))))
    assert orjson.loads(protobuf.body_reader(Schema("PROTOBUF", LAX))(b"\0" + body)) == {
        **{"@type": "Value", "line": 3, "ports": [4], "tags": {"k": "v"}},
        **{"extra": {"metadata": "", "value": ""}, "wear": 10.5},
    }


def test_a_nested_message_after_a_map_is_found_whether_or_not_the_producer_counts_the_map():
    text = """syntax = "proto3"; message Outer { map<string, string> tags = 1;
        message Wear { string id = 1; float wear = 2; } message Count { string id = 1; int32 count = 2; } }"""
    reader = reader_of({"1": Schema("PROTOBUF", text)}, component="@type", measures={"wear": "wear", "count": "count"})
    wear, count = fields((1, "a"), (2, 1.5)), fields((1, "a"), (2, 3))
    as_java, as_go = (b"\4\0\0" + wear, b"\4\0\2" + count), (b"\4\0\2" + wear, b"\4\0\4" + count)
    for bodies in (as_java, as_go):
        assert read(reader, *(ID + body for body in bodies))[0] == [
            {"component": "Outer.Wear", "measures": {"wear": 1.5}},
            {"component": "Outer.Count", "measures": {"count": 3}},
        ]
    assert "could be Outer.Wear or Outer.Count" in refusal(reader, ID + b"\4\0\2" + fields((1, "a")))


def test_a_metric_of_telegraf_s_that_lacks_the_field_is_passed_over_and_another_message_is_not():
    metric = {"fields": {"heat": 70}, "name": "condition", "tags": {"asset": "a"}, "timestamp": 1772431200}
    reader = reader_of(each="metrics", where={"name": "condition"}, component="tags.asset", level="fields.wear")
    batches = [metric], [metric, metric | {"fields": {"wear": 1.5}}]
    values = (orjson.dumps({"metrics": metrics}) for metrics in batches)
    assert read(reader, *values) == ([{"component": "a", "level": 1.5}], [])
    del metric["timestamp"]
    assert refusal(reader, orjson.dumps({"metrics": [metric]})).startswith("missing_field")
