from itertools import permutations

import orjson
import pytest

from stream_app.dashboard.fleet_view import FleetView, Selection
from tests.stream_app.dashboard.samples import advisory

DUE, SOUND = advisory("due", action="replace", group="a"), advisory("sound", group="b")


def decided(advised, action):
    words = {"reason": "", "why": "Because.", "job": "1", "hours": 1, "due": None}
    return advised | words | {"action": action, "advice": advised["action"]}


def listing(*entries, group=None, part=1):
    return {"tick": "week-11", "time": None, "group": group, "part": part, "parts": 2, "components": entries}


def actions(*records):
    fleet = FleetView()
    for record in records:
        fleet.take_work(orjson.dumps(record)) if "id" not in record else fleet.take_advisory(orjson.dumps(record), 1)
    found = {one["component"]: one["action"] for one in fleet.page(Selection(), 0, 10)[1]}
    assert all(fleet.overview()["counts"][action] == [*found.values()].count(action) for action in found.values())
    return found


LIST = listing(decided(DUE, "deferred"), decided(SOUND, "replace"))


@pytest.mark.parametrize("records", [*permutations([DUE, SOUND, LIST])])
def test_a_list_decides_whether_it_comes_before_its_advisories_or_after(records):
    assert actions(*records) == {"due": "deferred", "sound": "replace"}


@pytest.mark.parametrize("change", [{"tick": "week-12"}, {"life": 2}, {"time": "2026-03-10T06:00:00Z"}])
def test_a_list_has_no_say_on_a_later_advisory(change):
    assert actions(DUE, LIST, DUE | change) == {"due": "replace"}


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (listing(), ("replace", "continue")),
        (listing(group="b"), ("deferred", "continue")),
        (listing(part=2), ("deferred", "replace")),
        ({"somebody": "else's"}, ("deferred", "replace")),
    ],
)
def test_only_a_new_list_outdates_the_last_and_only_for_its_own_group(later, expected):
    assert actions(DUE, SOUND, LIST, later) == dict(zip(("due", "sound"), expected, strict=True))
