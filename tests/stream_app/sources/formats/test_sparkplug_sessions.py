"""A Sparkplug node's whole session: rebirths, deaths, its clock and its `seq`."""

import asyncio
import zlib
from datetime import UTC, datetime

import orjson
import pytest

from schemas.config import Config
from schemas.notes import Note
from schemas.sources import Source
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.publishing import publishing
from stream_app.kafka.topics import ensure_births_topic
from stream_app.sources.birth_log import BirthLog
from stream_app.sources.paths import Foreign
from stream_app.sources.reader import MQTT_ORIGIN, Readers
from tests.driver import START, run, tick
from tests.stream_app.topic_tools import create_topic, send
from tests.wire import FLOAT, fields, metric, payload, wire_sample

SOURCES = [
    {"where": {"name": "Wear"}, "level": "value"},
    {"where": {"name": "LastAction"}, "event": "value", "events": {"SWAP": "replaced"}},
    {"where": {"name": "Shock"}, "damage": "value"},
]
ALIASES = {"Wear": 1, "LastAction": 2, "Shock": 3}
HOUR, DAY = 3600, 86_400
BAD = object()


def readers_of(**place):
    keys = {"format": "sparkplug", "component": "=a", **(place or {"topic": "plant"})}
    return Readers(Config(sources=[Source(**keys, **own) for own in SOURCES]))


def ms(seconds):
    return round((START + seconds) * 1000)


class Gateway:
    """Writes one node's records, as a node would. Times are seconds."""

    def __init__(self):
        self.records, self.seq, self.session, self.aliases = [], 0, 0, ALIASES

    def _add(self, kind, at, metrics, clock=0, is_lost=False):
        topic = f"spBv1.0/g/{kind}/n" + "/d" * kind.startswith("D")
        value = payload(ms(at + clock), *metrics) + fields((3, None if kind == "NDEATH" else self.seq))
        self.seq = (self.seq + (kind != "NDEATH")) % 256
        if not is_lost:
            self.records.append(Foreign(topic, value, topic.encode(), (), ms(at), len(self.records)))
        return self

    def birth(self, at, clock=0, is_lost=False, **values):
        self.seq = 0
        self._add("NBIRTH", at, [metric("bdSeq", self.session)], clock, is_lost)
        metrics = [
            metric(
                name, None if value is BAD else value, alias=alias, datatype=FLOAT, quality=0 if value is BAD else None
            )
            for name, alias in self.aliases.items()
            for value in [values.get(name)]
        ]
        return self._add("DBIRTH", at, metrics, clock, is_lost)

    def data(self, at, measured=None, is_lost=False, **values):
        time = None if measured is None else ms(measured)
        metrics = [metric(value=value, alias=self.aliases[name], time=time) for name, value in values.items()]
        return self._add("DDATA", at, metrics, is_lost=is_lost)

    def death(self, at, kind="NDEATH", session=None):
        self._add(kind, at, [metric("bdSeq", self.session if session is None else session)] * (kind == "NDEATH"))
        self.session += kind == "NDEATH" and session is None
        return self


def heard(gateway, readers=None, at_once=False):
    """The messages and the reasons for rejections: one by one as the bridge has them, or as a worker catches up."""
    readers = readers or readers_of()
    reader, results = readers.kafka.get("plant") or readers.mqtt(gateway.records[-1].topic), []
    for records in [gateway.records] if at_once else [[record] for record in gateway.records]:
        asyncio.run(reader.decoder.prepare(records))
        reader.decoder.follow(records)
        results += map(reader.read, records)
    return [one for found, _ in results for one in found], [bad.error.reason for _, bad in results if bad]


def counted(gateway):
    """When each event or shock was."""
    messages, reasons = heard(gateway)
    assert not reasons and heard(gateway, at_once=True) == (messages, [])
    return [one["time"] / 1000 - START for one in messages if "event" in one or "damage" in one]


def test_a_rebirth_does_not_turn_a_worn_part_into_a_new_one():
    node = Gateway().birth(0, Wear=30.0, LastAction="IDLE").data(DAY, LastAction="SWAP")
    for day in range(2, 19):
        node.data(day * DAY, Wear=3.0 * (day - 2))
    messages, _ = heard(node.birth(19 * DAY, Wear=48.0, LastAction="SWAP"))
    advisory = run(*messages, tick(19.5)).last
    assert (advisory["life"], advisory["damage"], advisory["action"]) == (2, 48, "replace")
    assert advisory["last_reading"]["time"] == datetime.fromtimestamp(START + 19 * DAY, UTC).strftime("%FT%TZ")


@pytest.mark.parametrize(("name", "old", "new"), [("LastAction", "IDLE", "SWAP"), ("Shock", 0.7, 12.3)])
def test_a_birth_gives_an_event_or_a_shock_only_if_it_changed_while_the_node_was_away(name, old, new):
    node = Gateway().birth(0, **{name: old}).death(10).birth(20, **{name: new}).birth(30, **{name: new})
    assert counted(node.data(40, **{name: new}).death(50).birth(60, **{name: new})) == [20, 40]


def test_the_first_birth_gives_no_event_since_nobody_knows_how_old_it_is():
    assert counted(Gateway().birth(0, LastAction="SWAP", Shock=2.0)) == []


def test_what_a_birth_has_told_is_not_counted_again_when_the_node_sends_what_it_stored():
    node = Gateway().birth(0, Shock=1.0).death(10).birth(50, Shock=4.0)
    node.data(51, 20, Shock=2.0).data(52, 30, Shock=4.0).data(53, Shock=4.0)
    assert counted(node) == [50, 20, 53]


def test_a_value_that_comes_back_from_a_bad_quality_is_a_repeat():
    node = Gateway().birth(0, LastAction="IDLE").data(10, LastAction="SWAP").birth(20, LastAction=BAD)
    assert counted(node.data(21, LastAction="SWAP").data(30, LastAction="SWAP")) == [10, 30]


@pytest.mark.parametrize(("reborn", "times"), [(60, [60]), (30 * DAY, [])])
def test_a_lost_event_is_recovered_by_a_birth_soon_after_and_is_never_dated_much_too_late(reborn, times):
    node = Gateway().birth(0, LastAction="IDLE").data(10, LastAction="SWAP", is_lost=True).data(20, Wear=1.0)
    assert counted(node.birth(reborn, LastAction="SWAP")) == times
    heard(node, readers := readers_of())
    assert any("If it was an event, log it" in notice for notice in readers.nodes["plant"].notices) == (not times)


def test_a_broker_s_copy_of_a_birth_gives_no_second_shock():
    node = Gateway().birth(0, Shock=1.0).death(10).birth(20, Shock=4.0)
    node.records.append(node.records[-1]._replace(key=b"$sparkplug/certificates/" + node.records[-1].key))
    assert counted(node) == [20]


@pytest.mark.parametrize("at_once", [False, True])
@pytest.mark.parametrize("clocks", [(0, HOUR), (0, -500)])
def test_aliases_go_by_the_order_of_arrival_when_the_clock_has_been_set(clocks, at_once):
    node = Gateway().birth(0, clocks[0]).data(900, Wear=1.0)
    node.aliases = {"Shock": 1, "Wear": 2}
    messages, _ = heard(node.birth(1000, clocks[1]).data(1001, Shock=81.0, Wear=1.1), at_once=at_once)
    assert [one["level"] for one in messages if "level" in one] == [1, 1.1]


@pytest.mark.parametrize("at_once", [False, True])
@pytest.mark.parametrize("kind", ["NDEATH", "DDEATH"])
def test_a_death_ends_the_aliases_and_is_reported(kind, at_once):
    node, readers = Gateway().birth(0).data(1, Wear=1.0).death(2, kind), readers_of()
    messages, reasons = heard(node.birth(3, is_lost=True).data(4, Wear=2.0), readers, at_once)
    assert ([one["level"] for one in messages if "level" in one], reasons) == ([1], ["no_birth"])
    assert "has gone offline" in readers.nodes["plant"].notices[0]


def test_the_late_death_of_an_earlier_session_ends_nothing():
    node, readers = Gateway(), readers_of()
    node.session = 8
    messages, reasons = heard(node.birth(0).death(1, session=7).data(2, Wear=1.0), readers)
    assert (len(messages), reasons, [*readers.nodes["plant"].notices]) == (1, [], [])


def is_silent(node, day, **place):
    messages, reasons = heard(node, readers_of(**place))
    driver = run(*messages, tick(day))
    assert not (reasons or driver.reasons)
    return Note.SILENT in driver.last["notes"]


def wearing():
    node = Gateway().birth(0, Wear=0.0)
    for day in range(1, 6):
        node.data(day * DAY, Wear=2.0 * day)
    return node


@pytest.mark.parametrize("kind", ["NDEATH", "DDEATH"])
def test_a_flat_level_has_not_gone_silent_and_a_dead_node_has(kind):
    assert not is_silent(node := wearing(), 40)
    assert is_silent(node.death(5.1 * DAY, kind), 5.2)
    assert not is_silent(node.birth(5.3 * DAY, Wear=10.0), 40)


def test_a_birth_that_only_repeats_a_shock_ends_the_silence():
    node = Gateway().birth(0, Shock=1.0).data(DAY, Shock=2.0).death(2 * DAY)
    assert (is_silent(node, 2.5), is_silent(node.birth(3 * DAY, Shock=2.0), 40)) == (True, False)


@pytest.mark.parametrize(
    ("topics", "is_trusted"),
    [("spBv1.0/#", True), ("spBv1.0/g/+/n/#", True), ("spBv1.0/g/+/n/d", False), ("spBv1.0/+/+/+/+", False)],
)
def test_a_flat_level_is_trusted_only_where_the_filter_would_hear_the_node_s_death(topics, is_trusted):
    assert is_silent(wearing(), 40, mqtt=topics) != is_trusted


def long_run(lost=()):
    node = Gateway().birth(0)
    for second in range(1, 300):
        node.data(second, Wear=1.0, is_lost=second in lost)
    return node


def test_a_gap_in_seq_is_counted_and_reported_and_wants_a_rebirth():
    heard(long_run(lost=(254, 255, 280)), readers := readers_of())
    nodes = readers.nodes["plant"]
    assert (nodes.missed, nodes.wanted) == (3, {("g", "n")})
    assert len(nodes.notices) == 1 and "g/n has a gap" in nodes.notices[0]


@pytest.mark.parametrize(("lost", "missed"), [(None, 0), (5, 1)])
def test_the_sample_s_own_seq_and_death_are_understood(lost, missed):
    node, records = Gateway(), enumerate(wire_sample("sparkplug").records)
    node.records = [Foreign("plant", value, key, (), ms(at), at) for at, (key, value) in records if at != lost]
    heard(node, readers := readers_of())
    assert readers.nodes["plant"].missed == missed
    assert "plant/gw1 has gone offline" in readers.nodes["plant"].notices[-1]


def test_messages_that_are_swapped_or_sent_twice_are_no_gap():
    node = long_run().birth(300).data(310, Wear=1.0)
    records = node.records
    for first in (0, 50, len(records) - 4, len(records) - 3):
        records[first : first + 2] = records[first + 1], records[first]._replace(stamp_ms=records[first + 1].stamp_ms)
    records[100:100] = [record._replace(stamp_ms=records[99].stamp_ms) for record in records[90:100]]
    heard(node.data(320, Wear=1.0), readers := readers_of())
    assert readers.nodes["plant"].missed == 0


@pytest.mark.parametrize(("topics", "missed"), [("spBv1.0/g/+/n/#", 1), ("spBv1.0/g/+/n/d", 0)])
def test_seq_is_checked_only_where_the_filters_take_all_of_a_node_s_messages(topics, missed):
    heard(long_run(lost=[9]), readers := readers_of(mqtt=topics))
    assert readers.nodes[MQTT_ORIGIN].missed == missed


@pytest.mark.slow
def test_a_birth_that_an_earlier_release_stored_still_opens(cluster):
    facts = {"last": [1, 1, 0], "names": [[1, "Wear"]], "datatypes": {"Wear": FLOAT}}
    asyncio.run(ensure_births_topic(cluster))
    send(cluster, cluster.births, {"key": b'["plant","g","n","d",1,1,0]', "value": zlib.compress(orjson.dumps(facts))})
    asyncio.run(BirthLog(cluster, readers := readers_of()).recall())
    assert [one["level"] for one in heard(Gateway().data(1, Wear=2.0), readers)[0]] == [2]


@pytest.mark.slow
def test_on_kafka_a_worker_that_takes_over_any_partition_judges_each_birth_alike(cluster):
    topic, missed = f"{cluster.prefix}.plant", []
    create_topic(cluster, topic)

    async def take_over():
        readers = readers_of(topic=topic)
        async with fetching(cluster) as fetcher, publishing(cluster) as publisher:
            await (log := BirthLog(cluster, readers, missed.append)).open(fetcher)
            await log.search(fetcher, topic)
            await log.save(publisher)
        return readers.kafka[topic]

    node = Gateway().birth(0, Shock=1.0, LastAction="IDLE").data(10, LastAction="SWAP").data(11, Shock=12.3)
    node.birth(20, Shock=12.3, LastAction="SWAP").death(25).birth(30, Shock=5.0, LastAction="SWAP")
    node.data(31, Wear=1.0, is_lost=True).data(32, Wear=2.0).data(40, Wear=3.0).death(45).data(50, Wear=4.0)
    for stretch in (node.records[:4], node.records[4:9], node.records[9:], []):
        records = [
            {"key": one.key, "value": one.value, "timestamp_ms": one.stamp_ms, "partition": int(b"DATA" in one.key)}
            for one in stretch
        ]
        send(cluster, topic, *records)
        reader = asyncio.run(take_over())
    results = [reader.read(record) for record in node.records]
    times = [one["time"] for found, _ in results for one in found if "event" in one or "damage" in one]
    assert (times, sum(missed)) == ([ms(10), ms(11), ms(30)], 1)
    assert [bad.error.reason for _, bad in results if bad] == ["no_birth"]
