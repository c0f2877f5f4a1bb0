import math
from itertools import pairwise
from types import SimpleNamespace

import orjson
import pytest

from schemas.messages import Kind
from schemas.notes import Note
from stream_app.dashboard.fleet_view import FleetView, Selection
from stream_app.dashboard.trail import MOST_POINTS
from tests.stream_app.dashboard.samples import advisory


def view_of(*advisories, past=False):
    fleet = FleetView()
    for each in advisories:
        fleet.take_advisory(orjson.dumps(each), 1, past=past)
    return fleet


def store(fleet, component, life, **changes):
    row = {"retired": False, "began": -math.inf, "newest": 0.0, "began_failed": False, "damage": 20}
    row |= {"repaired_at": -math.inf, "has_withdrawn": False}
    fleet.take_state(SimpleNamespace(components=[component], life=life, **row | changes))


def listed(fleet, offset=0, limit=100, **selection):
    return [each["component"] for each in fleet.page(Selection(**selection), offset, limit)[1]]


def test_components_are_listed_by_action_then_risk_then_wear():
    fleet = view_of(
        advisory("fresh", damage=1),
        advisory("worn", damage=30),
        advisory("risky", failure_risk=0.4),
        advisory("due", action="replace", failure_risk=0.02),
        advisory("overdue", action="replace", failure_risk=0.3),
        advisory("broken", action="failed"),
    )
    assert listed(fleet) == ["broken", "overdue", "due", "risky", "worn", "fresh"]


def test_pages_cover_a_fleet_of_equals_once():
    names = [f"tube-{number}" for number in range(2500)]
    fleet = view_of(*map(advisory, names))
    assert [name for offset in range(0, 3000, 1000) for name in listed(fleet, offset, 1000)] == names


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ({"text": "STRASSE"}, ["Straße-1"]),
        ({"text": "nort"}, ["pump", "Straße-1"]),
        ({"group": "north", "type": "seal"}, ["pump"]),
        ({"group": "nowhere"}, []),
        ({"statuses": ["continue"]}, ["Straße-1", "fan"]),
        ({"silent": True}, ["fan"]),
    ],
)
def test_filters_select(selection, expected):
    fleet = view_of(
        advisory("Straße-1", group="north"),
        advisory("pump", group="north", type="seal", action="replace"),
        advisory("fan", type="seal", notes=[Note.SILENT]),
    )
    assert listed(fleet, **selection) == expected


def test_a_recorded_replacement_holds_against_advice_that_was_already_on_its_way():
    fleet = view_of(advisory("a", action="replace", time=5))
    fleet.take_waiting({"a": Kind.REPLACED})
    store(fleet, "a", life=1)
    fleet.take_advisory(orjson.dumps(advisory("a", action="replace", time=6)), 2)
    assert listed(fleet, statuses=["replaced"]) == ["a"]
    fleet.take_waiting({})
    store(fleet, "a", life=2)
    fleet.take_advisory(orjson.dumps(advisory("a", life=2, time=7)), 3)
    assert listed(fleet, statuses=["continue"]) == ["a"]


def test_a_life_that_a_worker_has_ended_is_replaced_whichever_news_comes_first():
    before, after = FleetView(), view_of(advisory("a", action="failed"))
    store(before, "a", life=2)
    before.take_advisory(orjson.dumps(advisory("a", action="failed")), 1)
    store(after, "a", life=2)
    assert (
        before.advisory("a") == after.advisory("a") == advisory("a", action="failed", replaced=True, since="replaced")
    )


def test_a_part_without_readings_is_replaced_when_its_start_moves_and_then_advised_again():
    fleet = view_of(advisory("a", action="replace", damage=0, age=30, time=30))
    store(fleet, "a", life=1, began=0)
    assert listed(fleet, statuses=["replace"]) == ["a"]
    store(fleet, "a", life=1, began=30)
    assert listed(fleet, statuses=["replaced"]) == ["a"]
    fleet.take_advisory(orjson.dumps(advisory("a", damage=0, age=1, time=31)), 2)
    assert listed(fleet, statuses=["continue"]) == ["a"]


def test_a_retired_component_leaves_the_list_the_counts_and_the_menus():
    fleet = view_of(advisory("a", group="old", action="replace", notes=[Note.SILENT]), advisory("b", group="new"))
    store(fleet, "a", life=1, retired=True)
    store(fleet, "unadvised", life=1)
    overview = fleet.overview()
    assert (listed(fleet), fleet.advisory("a")) == (["b"], None)
    assert overview["counts"] == {"failed": 0, "replace": 0, "continue": 1, "replaced": 0}
    assert (overview["groups"], overview["silent"], overview["unadvised"]) == (["new"], 0, 1)


@pytest.mark.parametrize("past", [False, True])
def test_a_long_life_is_drawn_whole_in_few_points_whichever_way_it_is_read(past):
    earlier = [advisory("a", life=1, time=-age, age=age, damage=49) for age in (2, 1)]
    current = [advisory("a", life=2, time=age, age=age, damage=age / 32) for age in range(1, 1001)]
    fleet = view_of(*(earlier + current)[:: -1 if past else 1], past=past)
    ages = [point["age"] for point in fleet.trail("a")]
    assert fleet.advisory("a") == current[-1]
    assert (ages[0], ages[-1]) == (1, 1000)
    assert len(ages) <= MOST_POINTS
    assert max(later - age for age, later in pairwise(ages)) < 1000 / 8
    assert all(point["damage"] == point["age"] / 32 for point in fleet.trail("a"))


@pytest.mark.parametrize(
    "value",
    [
        None,
        b"",
        b"\xff",
        b"[]",
        b"{}",
        *(orjson.dumps(advisory("a", **bad)) for bad in [{"time": "soon"}, {"life": 2**40}]),
    ],
)
def test_a_record_that_is_no_advisory_is_counted_and_changes_nothing(value):
    fleet = view_of(advisory("a"))
    fleet.take_advisory(value, 2)
    assert (fleet.overview()["unreadable"], fleet.advisory("a")) == (1, advisory("a"))
