"""What is asked of a registry. The stand-in looks an id up as Confluent's `getSchemaKeyUsingContexts` does."""

import base64
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import orjson
import pytest
from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto

from schemas.config import Config
from schemas.sources import Source
from stream_app.sources.formats.decoder import UnavailableError
from stream_app.sources.reader import Readers
from tests.stream_app.sources.formats.reading import read, refusal
from tests.stream_app.sources.formats.test_framed import ID, record_of
from tests.wire import fields


class Answering(BaseHTTPRequestHandler):
    """Every schema has the id 1, each in its own context."""

    def do_GET(self):
        address = urlsplit(self.path)
        query, steps = dict(parse_qsl(address.query)), unquote(address.path).split("/")
        subjects, refused = self.server.subjects, self.server.refused
        if steps[1] == "subjects":
            found = [name for name in subjects if name == steps[2]]
        else:
            found = [name for name in subjects if name.rpartition(":")[2] == query.get("subject")]
            found += [name for name in subjects if not name.startswith(":")]
        answer = subjects[found[0]] | {"subject": found[0]} if found else {"error_code": 40403}
        serialized = answer.pop("serialized", None)
        self.send_response(next((refused[key] for key in query if key in refused), 200 if found else 404))
        self.end_headers()
        self.wfile.write(orjson.dumps(answer | {"schema": serialized} if serialized and "format" in query else answer))

    def log_message(self, *_):
        pass


@pytest.fixture
def reader_at():
    with HTTPServer(("127.0.0.1", 0), Answering) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()

        def reader(subjects, refused=(), component="=a"):
            server.subjects, server.refused = subjects, dict(refused)
            source = Source(topic="plant", component=component, level="wear")
            config = Config(sources=[source], registry={"url": f"http://127.0.0.1:{server.server_port}"})
            return Readers(config).kafka["plant"]

        yield reader
        server.shutdown()


def avro(schema, **more):
    return {"schema": orjson.dumps(schema).decode(), **more}


def test_an_id_is_looked_up_in_the_context_of_the_topic_s_subject_and_so_are_its_references(reader_at):
    subjects = {
        "other-value": avro(record_of(wear="int", heat="int")),
        "pair": avro(record_of("Pair", a="string")),
        ":.site:pair": avro(record_of("Pair", a="int")),
        ":.site:plant-value": avro(
            record_of(pair="Pair", wear="int"), references=[{"name": "Pair", "subject": "pair", "version": 1}]
        ),
        ":.keys:plant-key": avro(record_of(id="string")),
    }
    reader = reader_at(subjects, component="$key.id")
    assert read(reader, (ID + b"\2a", ID + b"\x50\6")) == ([{"component": "a", "level": 3}], [])


@pytest.mark.parametrize("refused", [{"subject": 404}, {"subject": 403}, {"format": 500}])
def test_a_registry_that_refuses_the_subject_or_the_format_is_asked_without(reader_at, refused):
    schema = {"schemaType": "PROTOBUF", "schema": compiled()}
    assert read(reader_at({"plant.Wear": schema}, refused), ID + b"\0" + fields((1, 3)))[0][0]["level"] == 3


def test_a_failure_is_no_reason_to_take_another_context_s_schema(reader_at):
    with pytest.raises(UnavailableError, match="status 500"):
        read(reader_at({"other-value": avro(record_of(wear="int"))}, {"subject": 500}), ID + b"\6")


def compiled():
    field = FieldDescriptorProto(name="wear", number=1, type="TYPE_INT32")
    file = FileDescriptorProto(name="default", syntax="proto3", message_type=[{"name": "Wear", "field": [field]}])
    return base64.b64encode(file.SerializeToString()).decode()


@pytest.mark.parametrize(
    ("text", "serialized"),
    [("only the registry can parse this", compiled()), ('syntax = "proto3"; message Wear { int32 wear = 1; }', "AAAA")],
    ids=["serialized", "text"],
)
def test_protobuf_is_read_by_the_registry_s_own_compilation_or_else_by_its_text(reader_at, text, serialized):
    reader = reader_at({"plant-value": {"schemaType": "PROTOBUF", "schema": text, "serialized": serialized}})
    assert read(reader, ID + b"\0" + fields((1, 3))) == ([{"component": "a", "level": 3}], [])


def test_the_address_is_blamed_for_a_schema_that_is_absent_and_not_for_one_that_is_invalid(reader_at):
    assert "[registry]" in refusal(reader_at({}), ID + b"\6")
    assert "[registry]" not in refusal(reader_at({"plant-value": avro("Nothing")}), ID + b"\6")
