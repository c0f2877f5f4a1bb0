"""The work topic, from real workers. The chaos test holds it to the same judge."""

import copy
import time
from contextlib import closing

import orjson
import pytest

from schemas.times import iso_text
from tests.faults.outside import eventually
from tests.faults.plant import Plant, part_type, stop
from tests.faults.work import joined, version_faults, work_faults
from tests.schemas.test_contracts import validators

pytestmark = pytest.mark.slow
DAY = 86_400
STOCKED = 'lead_time = "2d"\nstock = [{ count = 45 }]\n'


def worn(number, now):
    """In machines of three and two groups, from new to failed."""
    where = {"machine": f"M{number // 3}", "group": f"line {number // 3 % 2}"}
    return {"component": f"M{number // 3}/{number % 3}", "time": now - 60, "damage": 1 + number * 17 % 53} | where


@pytest.mark.parametrize("group", [None, "line 1"])
def test_the_list_equals_the_plan_on_the_same_facts(plant, wearcast, tmp_path, group):
    plant.config = part_type() + STOCKED
    plant.plan_work(crew_hours=14)
    plant.launch()
    plant.start()
    now = int(time.time())
    at, following = iso_text(now), iso_text(now + 2 * DAY)
    plant.send(plant.readings, [worn(number, now) for number in range(150)])
    plant.flush()
    plant.send(plant.ticks, {"tick": "now", "time": at, "next": following, "group": group})
    plant.flush()
    [listed] = eventually(plant.work_lists, "the list")

    (config := tmp_path / "plan.toml").write_text(plant.config)
    asked = "--at", at, "--next", following, *(("--group", group) if group else ())
    kafka = "--broker", plant.broker, "--prefix", plant.prefix
    plan = orjson.loads(wearcast.run("plan", "-c", config, "--json", *asked, *kafka).out)
    plan["components"] = [one for one in plan["components"] if one["action"] != "continue"]
    assert (listed.pop("tick"), listed.pop("group")) == ("now", group)
    assert listed.pop("parts") > 1
    assert listed == plan
    assert listed["orders"] and {"failed", "replace", "deferred"} == {one["action"] for one in listed["components"]}
    for validator in validators("work", "WorkPart"):
        assert all(validator.is_valid(orjson.loads(record.value())) for record in plant.kafka.read(plant.work))


def test_a_downtime_whose_advisories_are_gone_says_so_and_holds_up_no_other(plant):
    plant.plan_work()
    worker = plant.start()
    plant.wear()
    plant.answers(plant.tick())
    plant.finished()
    stop(worker)
    # The partitions' answers are put back, as if the workers had stopped before the list was made.
    for record in plant.kafka.read(plant.state):
        if record.value() and b'"advisories":[' in record.value():
            plant.send(plant.state, record.value(), record.key(), partition=0)
    plant.flush()
    plant.kafka.delete_before(plant.advisories, {1: 5})
    worker = plant.start()
    plant.answers(plant.tick())
    plant.finished()

    first, lost, later = plant.work_lists()
    assert (lost["tick"], lost.keys()) == (first["tick"], {"tick", "time", "group", "parts", "error"})
    assert "no longer has all of its advisories" in lost["error"] and lost["error"] in worker.err
    assert sum(later["counts"].values()) == 60


def test_without_work_there_is_no_topic(plant):
    plant.start()
    plant.tick()
    plant.finished()
    assert plant.work not in plant.kafka.admin.list_topics(timeout=60).topics
    assert [name for name, _ in plant.kafka.read(plant.downtimes)[0].headers()] == ["advisories", "version"]


@pytest.fixture(scope="module")
def honest(broker, module_wearcast, tmp_path_factory):
    """An empty fleet's list, a replayed one, and one whose tick has a component's own tick just before it."""
    with closing(Plant(broker, "work", module_wearcast, tmp_path_factory.mktemp("work"))) as plant:
        plant.plan_work(crew_hours=14)
        plant.start()
        plant.tick()
        plant.finished()
        plant.send(plant.readings, [worn(number, time.time()) for number in range(150)])
        plant.flush()
        plant.send(plant.ticks, plant.ledger.tick() | {"replayed": True})
        tick = plant.ledger.tick()
        plant.send(plant.ticks, [tick | {"component": "M0/0"}, tick])
        plant.flush()
        downtimes = plant.finished()
        advisories = {(one["tick"], one["component"]): one for one in plant.output()[0]}
        parts = [orjson.loads(record.value()) for record in plant.kafka.read(plant.work)]
        return plant.versions(), [*advisories.values()], downtimes, parts


def test_each_downtime_has_the_list_that_its_advisories_give(honest):
    *facts, parts = honest
    lists = joined(parts)
    assert work_faults(*facts, lists) == []
    assert [(sum(one["counts"].values()), one.get("replayed")) for one in lists] == [
        (0, None),
        (150, True),
        (150, None),
    ]


DOCTORED = {
    "once each": lambda lists: lists.append(lists[-1]),
    "other components": lambda lists: lists[1]["components"].pop(),
    "an entry differs": lambda lists: lists[1]["components"][0].update(action="deferred"),
    "counts are wrong": lambda lists: lists[1]["counts"].update(replace=0),
    "machines is wrong": lambda lists: lists[1]["machines"].pop(),
}


@pytest.mark.parametrize("complaint", DOCTORED)
def test_a_doctored_list_is_caught(honest, complaint):
    *facts, parts = honest
    DOCTORED[complaint](lists := joined(copy.deepcopy(parts)))
    assert any(complaint in fault for fault in work_faults(*facts, lists))


@pytest.mark.parametrize("place", [1, 2, -1])
def test_a_missing_part_is_caught(honest, place):
    (parts := [*honest[-1]]).pop(place)
    with pytest.raises(AssertionError):
        joined(parts)


def test_a_tick_that_mixes_two_versions_is_caught(honest):
    versions, advisories, *_ = honest
    assert version_faults(versions, advisories) == []
    assert "another model" in version_faults(versions, [*advisories, advisories[-1] | {"model": "00000000"}])[0]
