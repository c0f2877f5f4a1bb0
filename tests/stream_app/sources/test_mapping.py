import base64
import subprocess
import sys

import orjson
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from schemas.config import Config
from schemas.rejections import Reason, RejectedError
from schemas.sources import Source
from stream_app.core.decoding.parse import parse
from stream_app.sources.mapping import Mapping
from stream_app.sources.paths import Foreign
from stream_app.sources.reader import Readers

READING = {"id": "a", "wear": 1.5}
MAPPED = [{"component": "a", "level": 1.5}]


def mapped(value, key=None, headers=(), path="plant", **keys):
    source = Source(**{"topic": "plant", "component": "id", "level": "wear"} | keys)
    content = value if isinstance(value, bytes | None) else orjson.dumps(value)
    return Mapping(source).messages(Foreign(path, content, key, headers))


def refusal(value, **keys):
    with pytest.raises(RejectedError) as error:
        mapped(value, **keys)
    return error.value


def test_nested_paths_numbers_as_text_and_a_scale_are_mapped():
    value = {"dev": {"no": 42}, "at": "1773036000000", "ch": [{"v.raw": "3"}], "n": "7", "site": "north"}
    keys = {"component": "dev.no", "time": "at", "level": "ch[0].v.raw", "seq": "n", "group": "site", "type": "nozzle"}
    assert mapped(value, scale=0.1, **keys) == [
        {"component": "42", "time": 1773036000000, "type": "nozzle", "group": "north", "seq": 7, "level": 0.3}
    ]


@pytest.mark.parametrize(
    ("component", "record"),
    [
        ("$key", {"key": b"a"}),
        ("$key", {"key": b'"a"'}),
        ("$key", {"key": b'{"schema": {}, "payload": "a"}'}),
        ("$key.id", {"key": b'\0\0\0\0\1{"id": "a"}'}),
        ("$header.device.id", {"headers": [("device.id", b"a")]}),
        ("$topic.1", {"path": "plant/a/wear"}),
        ("$topic[-2]", {"path": "plant/a/wear"}),
        ("=a", {}),
    ],
)
def test_the_id_can_come_from_outside_the_value(component, record):
    assert mapped({"wear": 1.5}, component=component, **record) == MAPPED


def test_an_id_can_be_put_together_and_a_value_can_be_bare():
    assert mapped(b"1.5", path="m1/left", component="{$topic.0}-{$topic.1}", level="$value") == [
        {"component": "m1-left", "level": 1.5}
    ]


@pytest.mark.parametrize(
    "value",
    [
        [READING],
        {"schema": {"type": "struct"}, "payload": READING},
        {"schema": None, "payload": orjson.dumps(READING).decode()},
        {"specversion": "1.0", "id": "event-1", "data": READING},
        [{"specversion": "1.0", "data_base64": base64.b64encode(orjson.dumps(READING)).decode()}],
        b"\0\0\0\0\x07" + orjson.dumps(READING),
        b"\xef\xbb\xbf" + orjson.dumps(READING),
    ],
)
def test_envelopes_and_framing_are_taken_off(value):
    assert mapped(value) == MAPPED


@pytest.mark.parametrize("name", ["specversion", "data", "data_base64", "time", "schema", "payload", "extension"])
@pytest.mark.parametrize(
    "value",
    [
        READING,
        {"schema": {"type": "struct"}, "payload": READING},
        {"specversion": "1.0", "data": READING},
        {"specversion": "1.0", "data_base64": base64.b64encode(orjson.dumps(READING)).decode()},
    ],
    ids=["bare", "connect", "data", "data_base64"],
)
def test_a_null_field_of_an_envelope_is_an_absent_one(value, name):
    assert mapped({name: None} | value) == MAPPED


@pytest.mark.parametrize(
    "value", [{"specversion": "1.0", "data": None, "data_base64": None}, {"schema": None, "payload": None}]
)
def test_an_envelope_with_null_content_is_empty(value):
    assert mapped(value) == []


def test_a_path_may_also_start_at_the_envelope():
    event = {"specversion": "1.0", "subject": "a", "time": "2026-03-09T06:00:00Z", "data": {"wear": 1}}
    assert mapped(event, component="$envelope.subject", level="data.wear") == [
        {"component": "a", "time": "2026-03-09T06:00:00+00:00", "level": 1}
    ]


@pytest.mark.parametrize(("value", "name"), [(b"\0\0\0\0\x07\x02a\x80", "Avro or Protobuf"), (b"Obj\x01\x04", "Avro")])
def test_binary_framing_is_named(value, name):
    assert refusal(value).reason == Reason.UNSUPPORTED_FORMAT and name in refusal(value).message


def test_several_components_come_from_a_list_or_from_keys():
    expected = [{"component": "a", "time": 5, "level": 1}, {"component": "b", "time": 5, "level": 2}]
    listed = {"ts": 5, "parts": [{"id": "a", "wear": 1}, {"id": "b", "wear": 2}]}
    assert mapped(listed, each="parts", time="$.ts") == expected
    keyed = {"ts": 5, "parts": {"a": 1, "b": 2, "oil": 50}}
    assert mapped(keyed, each="parts", time="$.ts", component="$name", level="$value", where={"$name": "?"}) == expected


def test_one_bad_component_is_left_for_the_core_to_reject_alone():
    good, bad = mapped({"parts": [READING, {"id": "b", "wear": "Bad Data"}]}, each="parts")
    assert [good] == MAPPED
    with pytest.raises(RejectedError, match="level"):
        parse(bad)


@pytest.mark.parametrize(
    ("value", "keys"),
    [
        ({"id": "a", "temperature": 50}, {}),
        (None, {}),
        (READING | {"kind": "test"}, {"where": {"kind": ["wear", "w*"]}}),
        (READING, {"where": {"ok": True}}),
        (b"\xff not JSON", {"where": {"$header.kind": "wear"}}),
    ],
)
def test_a_message_for_others_gives_nothing(value, keys):
    assert mapped(value, **keys) == []


@pytest.mark.parametrize(
    ("value", "keys", "reason"),
    [
        (b"{", {}, Reason.NOT_JSON),
        (b" " * (1 << 25), {}, Reason.TOO_LARGE),
        ({"wear": 1}, {}, Reason.MISSING_FIELD),
        ({"id": "a", "kind": "wear"}, {"where": {"kind": "wear"}}, Reason.MISSING_FIELD),
        (READING, {"time": "ts"}, Reason.MISSING_FIELD),
        ({"id": "", "wear": 1}, {}, Reason.BAD_ID),
        ({"id": "a", "wear": "1,5"}, {}, Reason.BAD_VALUE),
        ({"id": "a", "wear": True}, {}, Reason.BAD_VALUE),
        ({"id": "a", "wear": -1}, {"level": None, "damage": "wear"}, Reason.BAD_VALUE),
        (READING | {"ts": "03/04/2026"}, {"time": "ts"}, Reason.BAD_TIME),
    ],
    ids=range(10),
)
def test_a_bad_record_is_refused_with_its_reason(value, keys, reason):
    assert refusal(value, **keys).reason == reason


def test_local_times_take_the_sources_format_and_zone():
    keys = {"time": "ts", "time_format": "%d.%m.%Y %H:%M", "timezone": "Europe/Berlin"}
    assert mapped(READING | {"ts": "03.04.2026 06:00"}, **keys)[0]["time"] == "2026-04-03T06:00:00+02:00"


@pytest.mark.parametrize(
    ("word", "expected"),
    [("SWAP", ["replaced"]), ("installed", ["installed", 1.5]), ("Failed", [1.5, "failed"]), ("sample", [1.5])],
)
def test_an_event_and_its_reading_come_in_the_order_of_their_lives(word, expected):
    messages = mapped(READING | {"what": word}, event="what", events={"swap": "replaced"})
    assert [message.get("event") or message["level"] for message in messages] == expected


ORDER = {"event": "state", "events": {"CLOSED": "replaced", "VOID": "reverted"}, "level": None}
LABELS = {"event_id": "job", "ref": "number", "by": "crew.name", "of": "job"}


def test_a_closed_order_keeps_its_job_and_number_and_only_its_undo_has_of():
    order = {"id": "a", "job": "9f", "number": 4711, "crew": {"name": ""}}
    labelled = {"component": "a", "event_id": "9f", "ref": "4711"}
    assert mapped(order | {"state": "CLOSED"}, **ORDER, **LABELS) == [labelled | {"event": "replaced"}]
    assert mapped(order | {"state": "VOID"}, **ORDER, **LABELS) == [labelled | {"event": "reverted", "of": "9f"}]


def test_an_undo_that_lacks_its_sources_of_is_refused_and_takes_back_no_other_event():
    assert "nothing at `job`, the source's `of`" in str(refusal({"id": "a", "state": "VOID"}, **ORDER, **LABELS))


def test_sources_of_one_topic_are_applied_together():
    sources = [Source(topic="t", component=f"={side}", level=side) for side in ("left", "right")]
    readers = Readers(Config(sources=(*sources, Source(mqtt="t", level="v"))))
    [mapping] = (reader.mapping for reader in readers.kafka.values())
    assert [message["level"] for message in mapping.messages(Foreign("t", b'{"left": 1, "right": 2}'))] == [1, 2]


@pytest.mark.parametrize(
    "keys",
    [{"topic": None}, {"mqtt": "a"}, {"topic": "a/b"}, {"level": None}, {"damage": "d"}, {"time": "$ts"}, {"scale": 0}],
)
def test_a_source_that_cannot_work_is_refused(keys):
    with pytest.raises(ValidationError):
        Source(**{"topic": "plant", "level": "wear"} | keys)


NAMES = st.sampled_from(
    ["id", "wear", "ts", "parts", "what", "specversion", "data", "data_base64", "schema", "payload"]
)
LEAVES = st.none() | st.booleans() | st.floats() | st.integers(-(2**63), 2**63) | st.text(max_size=4)
LEAVES |= st.sampled_from(["1e999", "corrected", "0001-01-01T00:00+23:00", "{", "٣", "9" * 30])
JSON = st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner), max_leaves=12)


@settings(max_examples=400)
@given(JSON | st.fixed_dictionaries(dict.fromkeys(["id", "wear", "ts", "what"], LEAVES)) | st.binary(), st.binary())
def test_a_mapping_raises_nothing_but_a_refusal(value, key):
    for keys in ({"time": "ts", "event": "what", "seq": "wear"}, {"each": "parts", "component": "{$key.id}{$name}"}):
        try:
            messages = mapped(value, key, **keys)
        except RejectedError:
            continue
        assert orjson.loads(orjson.dumps(messages)) == messages


def test_the_mapping_loads_no_polars():
    program = "import sys, stream_app.sources.mapping; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_measures_come_alone_or_beside_a_level_and_a_missing_one_is_left_out():
    measures = {"heat": "values.t", "make": "make", "load": "values.load"}
    theirs, ours = {"id": "a", "values": {"t": 41.5}, "make": "007"}, {"measures": {"heat": 41.5, "make": "007"}}
    assert (
        mapped(theirs, measures=measures, level=None)
        == mapped(theirs, measures=measures)
        == [{"component": "a"} | ours]
    )
    assert mapped(theirs | READING, measures=measures) == [MAPPED[0] | ours]
    assert mapped({"id": "a"}, measures=measures) == []


def test_a_measures_name_may_come_from_the_message():
    found = mapped({"id": "a", "tag": "heat", "v": 3}, level=None, measures={"{tag}": "v"})
    assert found == [{"component": "a", "measures": {"heat": 3}}]


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"level": "wear"}, "There is nothing at `wear`, the source's `level`. The message has `id`, `ch[0].gap.um`."),
        ({"measures": {"heat": "t"}}, "There is nothing at `t`, the source's `measures`. The message has `id`, "),
        ({"level": "um", "each": "chs"}, "There are no entries at `chs`, the source's `each`. The message has `id`, "),
        ({"level": "um", "each": "ch"}, "the source's `level`. The entry has `gap.um`."),
        ({"level": "$.um", "each": "ch"}, "The message has `$.id`, `$.ch[0].gap.um`."),
        ({"level": "um", "where": {"$header.knid": "wear"}}, "the source's `where`. The record has `$header.kind`."),
        ({"level": "um", "where": {"$key.line": 3}}, "The record has `$key.site`."),
        ({"level": "um", "where": {"id": "b"}}, '`id` is "a", which is not what the source\'s `where` asks for.'),
        ({"event": "id"}, '`id` is "a", which is not among the source\'s `events`.'),
    ],
)
def test_an_ignored_record_is_explained_with_the_paths_that_it_does_have(keys, reason):
    value = orjson.dumps({"id": "a", "ch": [{"gap": {"um": 3}}, {"gap": {"um": 4}}]})
    mapping, record = Mapping(Source(topic="t", **keys)), Foreign("t", value, b'{"site": 1}', [("kind", b"wear")])
    assert mapping.messages(record) == [] and reason in mapping.why_ignored(record)


def test_a_rejection_for_an_absent_path_names_the_paths_that_are_there_but_not_thousands():
    assert refusal({"device": {"id": "a"}, "wear": 1}).message == (
        "There is nothing at `id`, the source's `component`. The message has `device.id`, `wear`."
    )
    assert refusal(READING, component="{id}-{$key}").message.endswith("The record has no key.")
    message = refusal({f"{number}" + "x" * 500: 1 for number in range(1000)} | {"wear": 1}).message
    assert message.endswith("and more.") and len(message) < 2000
