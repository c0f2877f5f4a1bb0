"""Records in other people's formats: the samples in fixtures/wire, and Sparkplug written by hand from its numbers."""

import base64
import struct
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import orjson

INT16, INT32, FLOAT = 2, 3, 9
MAPPINGS = {
    "avro": {"component": "asset", "time": "ts", "level": "wear"},
    "protobuf": {"component": "asset", "time": "ts", "level": "wear"},
    "json-lines": {"component": "asset", "time": "ts", "level": "wear"},
    "line-protocol": {
        "format": "influx",
        "where": {"name": "condition"},
        "component": "tags.asset",
        "level": "fields.wear",
    },
    "sparkplug": {"format": "sparkplug", "where": {"name": "Bearing/Wear"}, "component": "device", "level": "value"},
}


class WireSample(NamedTuple):
    schemas: dict
    records: list[tuple[bytes | None, bytes]]  # Sparkplug's keys are its MQTT topics
    readings: list[tuple[str, float, float]]


def wire_sample(name):
    sample = orjson.loads((Path(__file__).parent / "fixtures" / "wire" / f"{name}.json").read_bytes())
    keys = [record["topic" if name == "sparkplug" else "key"] for record in sample["records"]]
    values = [base64.b64decode(record["value"]) for record in sample["records"]]
    records = [(key and key.encode(), value) for key, value in zip(keys, values, strict=True)]
    return WireSample(sample.get("schemas", {}), records, levels(sample["readings"]))


def levels(messages):
    """Each one's component, epoch seconds and level, sorted."""

    def seconds(time):
        return datetime.fromisoformat(time).timestamp() if isinstance(time, str) else time / 10 ** (len(str(time)) - 10)

    readings = [message for message in messages if message.get("measures") != {}]
    return sorted((message["component"], seconds(message["time"]), message["level"]) for message in readings)


def json_schema(title):
    return orjson.dumps({"$schema": "http://json-schema.org/draft-07/schema#", "title": title}).decode()


def varint(number):
    return bytes([number & 0x7F | 0x80]) + varint(number >> 7) if number > 0x7F else bytes([number])


def fields(*pairs):
    """Protobuf's encoding of field numbers and values. A float takes 32 bits, and None is left out."""
    content = b""
    for number, value in pairs:
        if isinstance(value, float):
            content += varint(number << 3 | 5) + struct.pack("<f", value)
        elif isinstance(value, int):
            content += varint(number << 3) + varint(value)
        elif value is not None:
            text = value.encode() if isinstance(value, str) else value
            content += varint(number << 3 | 2) + varint(len(text)) + text
    return content


def metric(name=None, value=None, *, alias=None, datatype=None, time=None, quality=None, members=None):
    properties = None if quality is None else fields((1, "Quality"), (2, fields((1, INT32), (3, quality))))
    template = None if members is None else fields(*((2, member) for member in members))
    own = {float: 12, int: 10, str: 15, type(None): 0}[type(value)], value
    return fields((1, name), (2, alias), (3, time), (4, datatype), (9, properties), own, (18, template))


def payload(sent_ms, *metrics):
    return fields((1, sent_ms)) + b"".join(fields((2, one)) for one in metrics)


def compressed(body):
    return fields((4, "SPBV1.0_COMPRESSED"), (5, body))
