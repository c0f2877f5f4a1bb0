"""The rules for a source in trouble, on a clock that is moved by hand. tests/faults has them on real Kafka."""

import orjson
import pytest
from aiokafka import TopicPartition, errors
from pydantic import ValidationError

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.lacks import LACKING_FIELD, Lack
from schemas.register import Asset, Register
from stream_app.dashboard.fleet_view import FleetView
from stream_app.kafka.source_troubles import Cause
from stream_app.notifier.messages import DowntimeMessage
from stream_app.notifier.wording import body
from stream_app.sources.formats.decoder import UnavailableError
from stream_app.sources.formats.registry import RegistryClient, Schema, UnknownSchemaError
from stream_app.sources.reader import Readers
from stream_app.worker.source_health import SourceHealth
from stream_app.worker.stalls import Stalls, lacks_of
from tests.driver import CRASH, Driver, run, shock, tick
from tests.stream_app.sources.formats.reading import read, refusal

A, B = TopicPartition("a", 0), TopicPartition("b", 0)
OF_LINE_1 = {LACKING_FIELD: [{"source": "a", "groups": ["line 1"]}]}
PARTS = shock(0, 1, "p1", group="line 1"), shock(0, 1, "p2", group="line 2"), shock(0, 1, "p3")


def config_of(*sources):
    return Config(sources=[{"topic": "a", "level": "wear"} | source for source in sources])


def test_a_source_that_makes_progress_is_waited_for_however_long_that_takes():
    stalls = Stalls(config_of({}))
    assert not any(stalls.are_all_stuck({A: second // 100}, 1) for second in range(10_000))


def test_one_trouble_is_waited_for_once_and_the_next_one_afresh():
    stalls = Stalls(config_of({}))
    assert [stalls.are_all_stuck({A: 7}, seconds) for seconds in (0, 119, 1, 0)] == [False, False, True, True]
    assert not stalls.are_all_stuck({A: 8}, 0)


def test_each_source_has_its_own_wait_and_the_waits_run_together():
    stalls = Stalls(config_of({}, {"tick_wait": "10s"}, {"topic": "b", "tick_wait": "30s"}))
    assert [stalls.are_all_stuck({A: 0, B: 0}, seconds) for seconds in (0, 10)] == [False, False]
    assert stalls.are_all_stuck({A: 0}, 0)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"tick_wait": "soon"}, "not a duration"), ({"tick_wait": "1m", "topic": None, "mqtt": "#"}, "no tick waits")],
)
def test_a_wait_that_means_nothing_is_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        config_of(keys)


def test_other_groups_are_spared_only_if_the_source_cannot_reach_them():
    fixed = config_of({"group": "=line 2"}, {"group": "=line 1"})
    open_ended = config_of({"group": "=line 1"}, {"group": "line"})
    overruled = fixed.with_plant(Register(parts={"p": Asset(group="line 3")}))
    groups = [lacks_of(config, ["a"])[0].groups for config in (fixed, open_ended, overruled)]
    assert groups == [["line 1", "line 2"], None, None]


def test_the_copy_of_a_tick_alone_decides_which_advisories_have_the_note():
    everyone = {LACKING_FIELD: [{"source": "b"}], "component": "p3"}
    driver = Driver().send(*PARTS).send(tick(1, **OF_LINE_1), outputs=1).send(CRASH, [tick(2, **everyone), tick(3)])
    noted = [(one["tick"], one["component"], note) for one in driver.advisories for note in one["notes"]]
    expected = [("day-1", "p1", Lack(source="a").note), ("day-2", "p3", Lack(source="b").note)]
    assert [one for one in noted if "source" in one[2]] == expected


@pytest.mark.parametrize("value", [7, "a", [None], [{"source": []}], {"source": "a"}])
def test_a_tick_with_something_else_under_that_name_is_answered_as_ever(value):
    assert run(*PARTS, tick(1, **{LACKING_FIELD: value})).advisories == run(*PARTS, tick(1)).advisories


def test_the_dashboard_counts_the_advice_that_may_lack_readings_until_the_next_downtime():
    fleet, seen = FleetView(), []
    for advisory in run(*PARTS, tick(1, **OF_LINE_1), tick(2)).advisories:
        fleet.take_advisory(orjson.dumps(advisory), 1)
        seen.append(fleet.overview().get("lacking"))
    assert (seen[2], seen[5]) == ({"a": 1}, None)


def test_a_mail_says_so_even_if_it_lists_nothing():
    record = {"tick": "t", "counts": {"continue": 3}, "lacking": OF_LINE_1[LACKING_FIELD]}
    assert "The advice for line 1 may lack readings from the source a," in body(DowntimeMessage("id", record, []), 1000)


@pytest.mark.parametrize("error", [errors.LeaderNotAvailableError("a/0"), errors.TopicAuthorizationFailedError()])
def test_a_source_that_kafka_refuses_is_named_once_and_never_ends_the_worker(error, caplog):
    health = SourceHealth(A, ["plant.readings"])
    for _ in range(200):
        health.trouble(error)
        health.wait(1, most_seconds=20)
    assert (health.fault, health.source_trouble.cause) == (None, Cause.REFUSED)
    assert caplog.text.count("The source a/0 cannot be fetched") == 1
    health.progress()
    assert health.source_trouble is None


@pytest.mark.parametrize("error", [errors.KafkaConnectionError(), errors.TopicAuthorizationFailedError("p.readings")])
def test_a_fault_that_is_not_the_source_s_still_ends_it(error):
    (health := SourceHealth(A, ["p.readings"])).trouble(error)
    with pytest.raises(WearcastError, match="no progress"):
        health.wait(21, most_seconds=20)


KEYED = (1).to_bytes(5) + b"\4p1", b'{"wear": 1}'  # the key is "p1" in Avro, and is valid UTF-8 as it stands


@pytest.fixture
def schemas(monkeypatch):
    """What a registry answers or raises, by place. Whatever fails alone is given up at once."""

    async def schema(_, place, subject):
        if isinstance(answer := answers.get(place, answers["others"]), Exception):
            raise answer
        return answer

    answers = {"ids/1": UnavailableError("It answers 500."), "others": UnknownSchemaError("there is none")}
    monkeypatch.setattr(RegistryClient, "schema", schema)
    monkeypatch.setattr("stream_app.sources.formats.failing_schemas.GIVE_UP_SECONDS", 0)
    monkeypatch.setattr("stream_app.sources.formats.framed._ASK_AGAIN_SECONDS", 0)
    return answers


def keyed_reader(**keys):
    source = {"topic": "plant", "component": "$key", "level": "wear"} | keys
    return Readers(Config(sources=[source], registry={"url": "http://127.0.0.1"})).kafka["plant"]


@pytest.mark.parametrize("record", [KEYED, (b"p1", (1).to_bytes(5) + b"\2")], ids=["key", "value"])
def test_only_a_schema_that_fails_alone_is_given_up(schemas, record):
    assert refusal(keyed_reader(), record).startswith("unknown_schema")
    schemas["others"] = schemas["ids/1"]
    with pytest.raises(UnavailableError):
        read(keyed_reader(), record)


@pytest.mark.parametrize("where", [{}, {"$key": "p1"}], ids=["all", "by key"])
@pytest.mark.parametrize("answer", [UnavailableError("It answers 500."), Schema("AVRO", "{")], ids=["fails", "invalid"])
def test_a_record_whose_key_cannot_be_decoded_is_rejected_whole_and_read_after_the_repair(schemas, answer, where):
    reader, schemas["ids/1"] = keyed_reader(where=where), answer
    messages, [(error, value)] = read(reader, KEYED, (b"p1", b'{"wear": 2}'))
    assert (messages, error.reason, value) == ([{"component": "p1", "level": 2}], "unknown_schema", KEYED[1])
    assert "Cannot use the key's schema 1" in error.message and "--resend" in error.message
    schemas["ids/1"] = Schema("AVRO", '"string"')
    assert read(reader, KEYED) == ([{"component": "p1", "level": 1}], [])
