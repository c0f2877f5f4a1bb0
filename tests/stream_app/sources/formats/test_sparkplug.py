import asyncio
import gzip
import zlib
from itertools import permutations

import pytest

from schemas.config import Config
from schemas.sources import Source
from stream_app.sources.formats.births import Births
from stream_app.sources.paths import Foreign
from stream_app.sources.reader import Readers
from tests.stream_app.sources.formats.reading import read, reader_of, refusal
from tests.wire import FLOAT, INT16, compressed, fields, metric, payload

KEYS = {"format": "sparkplug", "component": "name", "level": "value"}
NBIRTH, NDEATH = b"spBv1.0/g/NBIRTH/n", b"spBv1.0/g/NDEATH/n"
DBIRTH, DDATA = b"spBv1.0/g/DBIRTH/n/d", b"spBv1.0/g/DDATA/n/d"


def birth(sent_ms, name):
    return DBIRTH, payload(sent_ms, metric(name, alias=0, datatype=FLOAT))


def data(sent_ms, value=1.0):
    return DDATA, payload(sent_ms, metric(value=value, alias=0))


def values(*records, **keys):
    messages, refusals = read(reader_of(**KEYS | keys), *records)
    assert not refusals
    return [(message["component"], message["level"]) for message in messages if "level" in message]


def test_data_goes_by_the_birth_in_force_when_it_was_sent_in_whatever_order_they_arrive():
    for order in permutations([birth(10, "wear"), data(11, 1.0), birth(20, "heat"), data(21, 2.0), data(12, 3.0)]):
        if order.index(birth(10, "wear")) < order.index(birth(20, "heat")):  # they share a key, and so a partition
            assert sorted(values(*order)) == [("heat", 2), ("wear", 1), ("wear", 3)]


@pytest.mark.parametrize("clock", [(900, 901, 5, 902), (7, 7, 7, 7), (None,) * 4, (900, 1, 901, 2)])
def test_where_the_node_s_clock_jumps_back_or_stands_still_the_order_of_arrival_decides(clock):
    records = birth(clock[0], "wear"), data(clock[1]), birth(clock[2], "heat"), data(clock[3])
    assert values(*records) == [("wear", 1), ("heat", 1)]


@pytest.mark.parametrize("between", [(NBIRTH, payload(20)), (DBIRTH, b"\xff")])
def test_old_aliases_are_not_trusted_after_a_birth_of_the_node_or_one_that_cannot_be_read(between):
    messages, refusals = read(reader_of(**KEYS), birth(10, "wear"), data(11), between, data(21))
    assert (len(messages), refusals[-1].error.reason) == (1, "no_birth")


def test_only_the_metrics_that_lack_a_birth_are_rejected_and_they_can_be_read_later():
    both = DDATA, payload(11, metric("heat", 2.0), metric(value=1.0, alias=0))
    messages, [(error, rest)] = read(reader_of(**KEYS), both)
    assert ([message["component"] for message in messages], error.reason) == (["heat"], "no_birth")
    assert values(birth(10, "wear"), (DDATA, rest)) == [("wear", 1)]


@pytest.mark.parametrize(("between", "count"), [([], 1), ([(NDEATH, payload(None))], 0)])
def test_on_resending_a_later_birth_explains_data_unless_the_node_died_in_between(between, count):
    records = [data(11), *between, birth(20, "wear")]
    assert refusal(reader_of(**KEYS), *records).startswith("no_birth")
    config = Config(sources=[Source(topic="plant", **KEYS)])
    assert len(read(Readers(config, lambda: Births(later_ones_count=True)).kafka["plant"], *records)[0]) == count


def test_births_that_say_the_same_take_the_room_of_one():
    readers = Readers(Config(sources=[Source(topic="plant", **KEYS)]))
    records = [Foreign("plant", birth(at, "wear")[1], DBIRTH, (), at) for at in range(1, 100)]
    asyncio.run(readers.kafka["plant"].decoder.prepare(records * 2))
    assert len(readers.births["plant"].unsaved) == 1


@pytest.mark.parametrize("on_the_wire", [4294967291, 65531])
def test_a_signed_number_gets_its_sign_from_the_birth_s_datatype(on_the_wire):
    records = (DBIRTH, payload(1, metric("gap", datatype=INT16))), (DDATA, payload(2, metric("gap", on_the_wire)))
    assert values(*records) == [("gap", -5)]
    assert refusal(reader_of(**KEYS), records[1]).startswith("no_birth")


def test_only_good_values_of_births_and_data_are_readings():
    metrics = [metric(f"q{quality}", 12.3, quality=quality) for quality in (None, 192, 0, 500)]
    content = payload(1, *metrics, metric("null", 0.0) + fields((7, 1)))
    others = (b"spBv1.0/g/DCMD/n/d", content), (b"spBv1.0/STATE/scada", b'{"online": true}')
    assert values((DDATA, content), *others) == [("qNone", 12.3), ("q192", 12.3)]


@pytest.mark.parametrize(
    "last",
    [
        (NDEATH, payload(3)),
        (DDATA, payload(3, metric(value=2.0, alias=0, quality=0))),
        (DDATA, payload(3, metric(alias=0) + fields((7, 1)))),
        (DDATA, payload(3, metric(value=-999.0, alias=0))),
    ],
    ids=["a death", "a bad quality", "null", "a marker"],
)
@pytest.mark.parametrize("keys", [{"level": "value"}, {"measures": {"{name}": "value"}}, {"event": "=replaced"}])
def test_a_sensor_that_can_give_no_reading_is_offline_and_that_is_no_event(keys, last):
    reader = reader_of(format="sparkplug", component="device", missing=[-999], **keys)
    messages, refusals = read(reader, birth(1, "wear"), data(2), last)
    said = [one.get("event") or one["reporting"] for one in messages]
    assert not refusals
    if "event" in keys:
        assert said == ["replaced"] * (1 + last[1].endswith(metric(value=-999.0)))  # a marker is only of readings
    else:
        assert (said, messages[-1]) == (
            ["changes", "offline"],
            {"component": "d", "measures": {}, "reporting": "offline"},
        )


def test_a_template_s_members_are_named_after_it():
    born = metric("pump", alias=4, members=[metric("gap", datatype=INT16)])
    later = metric(alias=4, members=[metric("gap", 65535), metric("seal", members=[metric("wear", 2.0)])])
    assert values((DBIRTH, payload(1, born)), (DDATA, payload(2, later))) == [("pump/gap", -1), ("pump/seal/wear", 2)]


@pytest.mark.parametrize("compress", [zlib.compress, gzip.compress])
def test_a_compressed_payload_is_opened(compress):
    assert values((DDATA, compressed(compress(payload(1, metric("wear", 1.0)))))) == [("wear", 1)]


def test_the_mqtt_topic_may_be_in_a_header_and_the_rejection_says_so():
    records = [(None, value, ("topic", key)) for key, value in (birth(1, "wear"), data(2))]
    assert values(*records, sparkplug_topic="$header.topic") == [("wear", 1)]
    assert "sparkplug_topic" in refusal(reader_of(**KEYS), records[0])


def test_a_birth_may_be_over_a_mebibyte_as_json():
    assert len(values((DBIRTH, payload(1, *(metric(f"line/{n:05}/wear", 1.0) for n in range(15_000)))))) == 15_000


def nested(depth):
    return metric("a", members=[nested(depth - 1)]) if depth else metric("a", 1.0)


@pytest.mark.parametrize(
    ("value", "said"),
    [
        (compressed(zlib.compress(bytes(50 << 20), 1)), "too_large: The payload expands past the limit of 4 MiB"),
        (compressed(zlib.compress(compressed(zlib.compress(b"")))), "compressed twice"),
        (compressed(zlib.compress(payload(1, metric("wear", 1.0)))[:-5]), "cut short"),
        (compressed(zlib.compress(fields((2, b"")) * 1_000_000)), "over 50,000 metrics"),
        (payload(1, nested(40)), "nested over 32 deep"),
        (payload(1, nested(200)), "undecodable"),
    ],
    ids=["bomb", "twice", "cut", "many", "deep", "deeper"],
)
def test_a_payload_past_a_limit_is_refused(value, said):
    assert said in refusal(reader_of(**KEYS), (DBIRTH, value))
