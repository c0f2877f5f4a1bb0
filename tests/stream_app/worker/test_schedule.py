from datetime import datetime
from itertools import pairwise

import orjson
import pytest

from schemas.schedule import Schedule, downtimes
from stream_app.worker.schedule import Timetable
from tests.faults.outside import eventually


def at(text):
    return datetime.fromisoformat(text).timestamp()


def announced(schedule, moments, restarting):
    """The ticks of a worker that looks at the clock at these moments, and may be restarted before each."""
    bookmarks, ticks, timetable = {}, [], None
    for now in moments:
        if restarting or not timetable:
            timetable = Timetable(Schedule.model_validate(schedule))
            for name in timetable.names:
                timetable.resume(name, bookmarks.get(name))
        for name, place, tick in timetable.due(now):
            bookmarks[name] = place
            ticks += [tick] * bool(tick)
    return ticks


def times(cron, first, last, restarting, timezone="Europe/Amsterdam"):
    moments = range(int(at(first)), int(at(last)), 300)
    return [tick["time"] for tick in announced({"cron": cron, "timezone": timezone}, moments, restarting)]


either_way = pytest.mark.parametrize("restarting", [False, True], ids=["running", "restarting"])


@either_way
def test_a_time_that_spring_skips_comes_just_after_the_change(restarting):
    assert times("30 2 * * *", "2026-03-28T00:00Z", "2026-03-30T12:00Z", restarting) == [
        *("2026-03-28T01:30:00Z", "2026-03-29T01:00:00Z", "2026-03-30T00:30:00Z")
    ]


@either_way
def test_a_time_that_autumn_repeats_comes_once(restarting):
    assert times("30 2 * * *", "2026-10-24T00:00Z", "2026-10-26T12:00Z", restarting) == [
        *("2026-10-24T00:30:00Z", "2026-10-25T00:30:00Z", "2026-10-26T01:30:00Z")
    ]


@either_way
@pytest.mark.parametrize("day", ["2026-03-08", "2026-11-01"])
def test_hourly_downtimes_stay_an_hour_apart_across_a_change(day, restarting):
    hours = times("0 * * * *", f"{day}T02:30Z", f"{day}T10:30Z", restarting, "America/New_York")
    assert hours == [f"{day}T{hour:02}:00:00Z" for hour in range(3, 11)]


@either_way
def test_of_downtimes_missed_in_an_outage_only_the_last_is_announced(restarting):
    ticks = announced({"cron": "0 6 * * *"}, [at("2026-01-01T00:00Z"), at("2026-01-04T07:00Z")], restarting)
    assert [(tick["time"], tick["next"]) for tick in ticks] == [("2026-01-04T06:00:00Z", "2026-01-05T06:00:00Z")]


@either_way
def test_a_clock_that_is_set_back_repeats_nothing(restarting):
    moments = [at(f"2026-01-01T{time}Z") for time in ("05:59", "06:00", "05:58", "06:01")]
    assert len(announced({"cron": "0 6 * * *"}, moments, restarting)) == 1


def test_each_group_has_its_own_times_and_zone():
    groups = {"north": {"cron": "0 6 * * *"}, "east": {"cron": "0 6 * * *", "timezone": "Asia/Tokyo"}}
    moments = range(int(at("2026-01-01T00:00Z")), int(at("2026-01-02T00:00Z")), 3600)
    ticks = announced({"timezone": "Europe/Amsterdam", "groups": groups}, moments, restarting=True)
    assert [(tick["group"], tick["time"][11:16]) for tick in ticks] == [("north", "05:00"), ("east", "21:00")]


def test_groups_whose_names_differ_only_in_spaces_are_told_apart():
    groups = {name: {"cron": "0 6 * * *"} for name in (" ", "a", "a ")}
    moments = [at("2026-01-01T05:00Z"), at("2026-01-01T06:00Z")]
    assert len(announced({"cron": "30 5 * * *", "groups": groups}, moments, restarting=True)) == 4


def days_of(schedule, days, restarting):
    ticks = announced(schedule, [at(f"2026-01-{day:02}T12:00Z") for day in days], restarting)
    return [(tick["group"], int(tick["time"][8:10]), tick["next"] and int(tick["next"][8:10])) for tick in ticks]


def dated(*days, **keys):
    return {"dates": [f"2026-01-{day:02}T06:00" for day in days], **keys}


@either_way
def test_dated_stops_of_several_kinds_are_announced_once_each_and_the_last_has_no_next(restarting):
    stops = [dated(5, 2, group="L", kind="short"), dated(5, 9, group="L", kind="overhaul")]
    assert days_of({"stops": stops}, range(1, 20), restarting) == [("L", 2, 5), ("L", 5, 9), ("L", 9, None)]


@either_way
def test_a_group_stops_with_the_fleet_too_and_has_one_tick_where_both_do(restarting):
    stops = [dated(4, 8, 12), dated(2, 4, 6, 20, group="L")]
    assert days_of({"stops": stops}, range(1, 10), restarting) == [
        *(("L", 2, 4), (None, 4, None), ("L", 6, 8), (None, 8, 12))
    ]


@either_way
def test_after_an_outage_no_group_is_told_of_a_stop_before_the_fleets(restarting):
    stops = [dated(4, 20), dated(3, group="early"), dated(5, group="late")]
    assert days_of({"stops": stops}, [1, 10], restarting) == [(None, 4, None), ("late", 5, 20)]


def test_a_date_is_in_the_nearest_zone_that_is_given():
    stops = [dated(2, group="own", timezone="Asia/Tokyo"), dated(2, group="groups"), dated(2, group="fleets")]
    stops.append({"group": "written", "dates": ["2026-01-02T06:00-03:00"]})
    groups = {"groups": {"cron": "0 0 1 6 *", "timezone": "America/Chicago"}}
    moments = [at("2026-01-01T00:00Z"), at("2026-01-03T00:00Z")]
    ticks = announced({"timezone": "Europe/Amsterdam", "groups": groups, "stops": stops}, moments, restarting=False)
    hours = {tick["group"]: tick["time"][11:13] for tick in ticks}
    assert hours == {"own": "21", "groups": "12", "fleets": "05", "written": "09"}


def test_kinds_that_fall_at_one_time_are_one_stop_with_the_least_set_up_and_the_most_hours():
    stops = [dated(2, kind="short", setup_cost=5, crew_hours=4), dated(2, kind="overhaul", setup_cost=0, crew_hours=80)]
    [stop] = downtimes(Schedule.model_validate({"stops": stops}).of("any"), 0)
    assert stop == (at("2026-01-02T06:00Z"), {"short", "overhaul"}, 0, 80)


@pytest.mark.parametrize(
    ("stops", "words"),
    [
        ([], "needs `cron` for the fleet"),
        ([{"kind": "short"}], "either `cron` or `dates`"),
        ([dated(2, cron="0 6 * * *")], "either `cron` or `dates`"),
        ([{"cron": "0 6 30 2 *"}], "not a cron expression"),
        ([{"dates": [12]}], "must be dates such as"),
        ([{"dates": ["2026-02-30T06:00"]}], "dates"),
        ([dated(2, timezone="Mars/Olympus")], "Mars/Olympus"),
        ([dated(2, group="")], "a group's name"),
        ([dated(2, crew_hours=4), dated(2, crew_hours=8)], "given twice"),
    ],
)
def test_stops_that_make_no_sense_are_refused(stops, words):
    with pytest.raises(ValueError, match=words):
        Schedule.model_validate({"stops": stops})


def test_two_workers_and_a_kill_announce_each_downtime_once(plant):
    def advised():
        return [advisory["tick"] for advisory in plant.output()[0]]

    def wait_for_more():
        count = len(advised())
        eventually(lambda: len(advised()) >= count + 3, "three more downtimes")

    plant.config += '[schedule]\ncron = "* * * * * *"\n'
    workers = [plant.start(), plant.start()]
    plant.send(plant.readings, {"component": "tube", "damage": 1})
    wait_for_more()
    next(worker for worker in workers if plant.ticks in worker.err.rpartition("Now serving")[2]).end()
    wait_for_more()

    given = advised()
    ticks = [orjson.loads(record.value()) for record in plant.kafka.read(plant.ticks)]
    assert all(earlier["time"] < later["time"] for earlier, later in pairwise(ticks))
    assert " ".join(given) in " ".join(tick["tick"] for tick in ticks)
