from pathlib import Path

import orjson
import pytest
from asyncapi3 import AsyncAPI3
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft7Validator

from schemas.contracts import documents
from schemas.rejections import RejectedError
from stream_app.core.decoding.parse import load, parse
from stream_app.kafka.cluster import Cluster
from tests.stream_app.dashboard.samples import eventually, publish, read

ROOT = Path(__file__).parents[2]
CONTRACTS = ROOT / "docs" / "contracts"
ASYNCAPI = orjson.loads((CONTRACTS / "asyncapi.json").read_bytes())
TIME = "2026-03-02T09:14:07Z"
ACCEPTED = [
    {"component": "tube-17", "time": TIME, "damage": 2},
    {"component": "tube-17", "time": 1772442847.5, "level": -31.5, "type": "t", "group": "g", "meter": 0, "seq": 7},
    {"component": "tube-17", "damage": 0, "level": None, "unknown": [1]},
    {"component": "tube-17", "event": "replaced"},
    {"component": "tube-17", "event": "corrected", "to": 3},
    {"tick": "week-11", "time": TIME, "next": TIME, "component": "tube-17"},
    [{"tick": "week-11"}, {"component": "tube-17", "damage": 1}],
]
REFUSED = [
    [],
    [[{"tick": "t"}]],
    "text",
    {"damage": 1},
    {"component": "a"},
    {"component": "a", "damage": 1, "level": 1},
    {"component": "a", "damage": 1, "tick": "t"},
    {"component": "a", "damage": -1},
    {"component": "a", "damage": "1"},
    {"component": "a", "damage": True},
    {"component": "a", "level": 1e300},
    {"component": "a", "level": 1, "seq": 1.5},
    {"component": "a", "level": 1, "time": {}},
    {"component": "a", "event": "mended"},
    {"component": "a", "event": "corrected", "to": None},
    {"component": "", "damage": 1},
    {"component": 17, "damage": 1},
    {"tick": "t" * 257},
]


def validators(stem, name):
    """For the file of its own, and for its copy inside the AsyncAPI document."""
    alone = orjson.loads((CONTRACTS / f"{stem}.schema.json").read_bytes())
    inside = {"$ref": f"#/components/schemas/{name}", "components": ASYNCAPI["components"]}
    return [Draft7Validator(alone), Draft7Validator(inside)]


READINGS = validators("readings", "Input")


def core_accepts(content):
    try:
        content = load(orjson.dumps(content))
        for message in content if isinstance(content, list) else [content]:
            parse(message)
    except RejectedError:
        return False
    return True


def test_the_committed_contracts_are_current():
    committed = {path.name: path.read_bytes() for path in CONTRACTS.iterdir()}
    assert committed == documents(), "run `make contracts`"


def test_the_contracts_are_well_formed_and_name_the_real_topics():
    for path in CONTRACTS.glob("*.schema.json"):
        Draft7Validator.check_schema(orjson.loads(path.read_bytes()))
    AsyncAPI3.model_validate(ASYNCAPI)
    cluster = Cluster("localhost", "p")
    addresses = [channel["address"].format(prefix="p") for channel in ASYNCAPI["channels"].values()]
    outputs = [cluster.advisories, cluster.downtimes, cluster.work, cluster.rejected]
    assert addresses == [cluster.readings, cluster.ticks, *outputs]


@pytest.mark.parametrize("content", ACCEPTED + REFUSED, ids=lambda content: str(content)[:60])
def test_the_schema_and_the_core_agree(content):
    verdicts = [core_accepts(content), *(validator.is_valid(content) for validator in READINGS)]
    assert verdicts == [content in ACCEPTED] * 3


@settings(max_examples=500)
@given(
    st.sampled_from(ACCEPTED[:-1]),
    st.dictionaries(
        st.sampled_from(sorted({field for message in ACCEPTED[:-1] for field in message})),
        st.sampled_from([None, True, -1, 0, 2, 2.5, 1e16, 1e19, TIME, [], {}]),
        max_size=2,
    ),
)
def test_the_core_can_read_whatever_the_schema_allows(message, changes):
    assert core_accepts(message | changes) or not READINGS[0].is_valid(message | changes)


def test_a_real_workers_output_keeps_the_contracts(wearcast, cluster):
    tick = {"tick": "week-11", "time": TIME}
    kafka = ("--broker", cluster.broker, "--prefix", cluster.prefix)
    wearcast.start("worker", "-c", ROOT / "deploy" / "wearcast.toml", *kafka)
    assert read(cluster, cluster.ticks) == []  # This waits for the worker to create the topics.
    shocks = [{"component": f"é{damage}", "time": TIME, "damage": damage} for damage in (1, 49, 60)]
    publish(cluster, cluster.readings, [*shocks, {"component": "a"}, {"component": "a", "damage": 1, "type": "?"}])
    publish(cluster, cluster.ticks, [tick])
    eventually(lambda: len(read(cluster, cluster.advisories)) == 4)

    advisories = [orjson.loads(record.value) for record in read(cluster, cluster.advisories)]
    headers = [{key: value.decode() for key, value in record.headers} for record in read(cluster, cluster.rejected)]
    assert sorted(each["action"] for each in advisories) == ["continue", "failed", "failed", "replace"]
    assert sorted(each["reason"] for each in headers) == ["missing_field", "unknown_type"]
    published = ASYNCAPI["components"]["schemas"]["Advisory"]["properties"].keys()
    assert all(each.keys() == published - {"machine"} for each in advisories)  # these parts are in none
    for stem, name, messages in [
        ("advisories", "Advisory", advisories),
        ("rejected-headers", "RejectionHeaders", headers),
        ("ticks", "Ticks", [tick]),
    ]:
        for validator in validators(stem, name):
            assert [list(validator.iter_errors(message)) for message in messages] == [[]] * len(messages)
            assert not validator.is_valid({})
