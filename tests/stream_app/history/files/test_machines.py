import orjson
import pytest

from schemas.errors import WearcastError
from stream_app.history.files import limits
from stream_app.history.files.layout.measures import Sought

SENSORS = "hours,press,heat\n1,M1,40\n1,M2,50\n3,M1,41\n3,M2,51\n"
BROKEN = "hours,press,broke\n2,M1,pump\n4,M2,seal\n"
CHANGED = "hours,press,fitted\n0,M1,seal\n"
FILES = {"sensors": SENSORS, "failures": BROKEN, "replacements": CHANGED}
FLAGS = {"machine": "press", "part": ("broke", "fitted")}


def lines(*messages):
    return "".join(orjson.dumps(message).decode() + "\n" for message in messages)


def test_a_machines_readings_serve_each_of_its_parts(plant):
    read = plant(FILES, **FLAGS)
    assert read.of("M1/pump") == [(1, {"heat": 40}), (3, {"heat": 41}), (2, "failed")]
    assert read.of("M1/seal") == [(1, {"heat": 40}), (3, {"heat": 41}), (0, "replaced")]
    assert read.each("type") == {"M1/pump": "pump", "M1/seal": "seal", "M2/seal": "seal"}
    assert (read.history.rows["shared"].sum(), read.account.rows_used) == (6, 7)
    assert '"M2" has no "pump"' in read.said


def test_a_file_that_calls_the_machine_otherwise_is_still_the_machines(plant):
    read = plant(FILES | {"sensors": SENSORS.replace("press", "asset")}, **FLAGS)
    assert read.of("M2/seal") == [(1, {"heat": 50}), (3, {"heat": 51}), (4, "failed")]


def test_without_any_part_each_machine_is_a_component(plant):
    read = plant({"sensors": SENSORS, "failures": "hours,press\n2,M1\n"}, machine="press")
    assert read.of("M1") == [(1, {"heat": 40}), (3, {"heat": 41}), (2, "failed")]
    assert not {"machine", "shared", "type"} & set(read.history.rows.columns)


def test_a_row_without_a_part_is_the_machines_and_its_level_a_measure(plant):
    text = "hours,press,pos,wear,meter,group\n1,M1,left,3,,\n2,M1,,70,500,hall\n"
    read = plant({"log": text}, Sought(), machine="press", part=("pos",))
    assert read.of("M1/left") == [(1, 3), (2, {"level": 70})]
    assert read.history.rows.select("meter", "group").row(1) == (500, "hall")


def test_a_given_type_comes_before_the_parts_name(plant):
    read = plant(
        {"log": "hours,press,pos,wear,make\n1,M1,a,3,x\n1,M1,b,4,\n"},
        Sought(),
        machine="press",
        part=("pos",),
        type="make",
    )
    assert read.each("type") == {"M1/a": "x", "M1/b": "b"}


def test_a_part_that_moves_gets_the_readings_of_the_machine_that_it_is_in(plant):
    measured = [
        {"machine": name, "time": time, "seq": time, "measures": {"heat": heat + time}}
        for time in (1, 5)
        for name, heat in (("A", 10), ("B", 20))
    ]
    moves = [{"component": "x", "machine": name, "time": time, "level": time} for name, time in (("A", 2), ("B", 4))]
    read = plant({"log": lines(*measured, *moves)})
    assert read.of("x") == [(1, {"heat": 11}), (5, {"heat": 25}), (2, 2), (4, 4)]
    assert not read.history.rows.get_column("seq", default=read.history.rows["line"].clear()).count()
    assert (read.account.rows_used, read.account.rows_skipped) == (4, 2)


def test_a_part_gets_nothing_from_before_it_was_installed_or_after_it_was_retired(plant):
    measured = [{"machine": "A", "time": time, "measures": {"heat": time}} for time in (1, 3, 5)]
    events = [
        {"component": "x", "machine": "A", "time": time, "event": event}
        for time, event in ((2, "installed"), (4, "retired"))
    ]
    assert plant({"log": lines(*measured, *events)}).of("x") == [(3, {"heat": 3}), (2, "installed"), (4, "retired")]


def test_events_of_no_part_and_machines_with_no_part_are_doubted(plant):
    read = plant(FILES | {"sensors": SENSORS + "3,M3,9\n", "failures": BROKEN + "5,M1,\n"}, **FLAGS)
    assert read.doubts.count(("machine", "warning")) == 2
    assert 'line 4: an event of machine "M1"' in read.said and 'no part of machine "M3"' in read.said
    assert ("machine", "stop") in plant(FILES, machine="press", part=("broke",)).doubts


def test_two_lists_with_the_same_parts_are_doubted_unless_those_are_in_the_id(plant):
    broken = "hours,asset,pos\n" + "".join(f"{time},M{time % 2},{'ab'[time > 4]}\n" for time in range(1, 9))
    files = {"failures": broken, "replacements": broken + "1,M1,b\n"}
    assert "--machine asset --part pos" in plant(files).said
    assert not plant(files, component="asset+pos").doubts


def test_the_shared_rows_count_towards_the_limit(plant, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 20)
    parts = "machine,part\n" + "".join(f"M1,p{number}\n" for number in range(11))
    with pytest.raises(WearcastError, match="each of its parts"):
        plant({"sensors": SENSORS, "assets": parts}, machine="press")


@pytest.mark.parametrize("flags", [{"machine": "pres"}, {"part": ("brake",)}, {"count": ("alarm",)}])
def test_a_flag_that_fits_no_file_is_refused(plant, flags):
    with pytest.raises(WearcastError, match="No file has a column"):
        plant(FILES, **FLAGS | flags)


@pytest.mark.parametrize("machine", ["", {"id": 1}, [1], "x" * 300, "x", None])
def test_a_message_with_anything_under_machine_is_read_as_before(plant, machine):
    text = lines(*({"component": "x", "machine": machine, "time": time, "level": time} for time in (1, 2)))
    read = plant({"log": text}, Sought())
    assert read.of("x") == [(1, 1), (2, 2)] and "machine" not in read.history.rows


@pytest.mark.parametrize(
    "text",
    [
        "machine,time,level\nM1,1,3\nM1,2,4\n",
        lines({"machine": "M1", "time": 1, "level": 3}, {"machine": "M1", "time": 2, "level": 4}),
    ],
)
def test_a_column_called_machine_is_still_taken_for_the_component(plant, text):
    assert plant({"log": text}, Sought()).of("M1") == [(1, 3), (2, 4)]


def test_each_code_of_a_log_is_a_measure_and_copies_count_once(plant):
    read = plant({"log": "hours,press,alarm\n1,M1,7\n1,M1,7\n1,M1,E2\n2,M1,7\n"}, machine="press", count=("alarm",))
    assert read.of("M1") == [(1, {"alarm=7": 1}), (1, {"alarm=E2": 1}), (2, {"alarm=7": 1})]
    assert (read.history.counts, read.account.rows_used) == ({"alarm=7", "alarm=E2"}, 3)


@pytest.mark.parametrize("is_configured", [True, False])
def test_messages_may_give_a_code_as_a_word_or_as_a_count(plant, is_configured):
    text = lines(
        *({"component": "x", "time": time, "measures": one} for time, one in enumerate([{"log": "a"}, {"log=a": 2}]))
    )
    sought = Sought({"log=a": False}, without_level=True, counts=frozenset(["log=a"]))
    read = plant({"log": text}, sought) if is_configured else plant({"log": text}, count=("log",))
    assert read.of("x") == [(0, {"log=a": 1}), (1, {"log=a": 2})] and read.history.counts == {"log=a"}


def test_only_the_commonest_codes_are_counted(plant):
    rows = [f"{time},M1,c{code}\n" for code in range(70) for time in range(1 + (code >= 6))]
    read = plant({"log": "hours,asset,alarm\n" + "".join(rows)}, count=("alarm",))
    assert read.history.counts == {f"alarm=c{code}" for code in range(6, 70)}
    assert "64 commonest codes of 70" in read.said and read.account.rows_skipped == 6


def test_a_logs_number_is_not_taken_for_the_wear(plant):
    files = {"wear": "hours,asset,wear\n1,A,3\n", "log": "hours,asset,alarm,seconds\n2,A,hot,90\n"}
    assert plant(files, Sought(), count=("alarm",)).of("A") == [(1, 3), (2, {"alarm=hot": 1})]


def test_wide_columns_are_those_of_each_component(plant):
    read = plant({"log": "km,bus,FL,FR\n1,B1,9,8\n1,B2,7,6\n"}, Sought(), component="bus", wide=("F*",))
    assert read.each("value") == {"B1/FL": 9, "B1/FR": 8, "B2/FL": 7, "B2/FR": 6}


@pytest.mark.parametrize(("name", "flags"), [("id", {}), ("device", {}), ("fan", {"component": "fan"})])
def test_an_id_in_a_lists_first_record_holds_for_the_rest(plant, name, flags):
    lists = [[{name: own, "time": 1, "wear": 3}, {"time": 2, "wear": 4}, {"time": 3, "wear": 5}] for own in "AB"]
    for text in (lines(*lists), lines(lists[0] + lists[1])):
        assert plant({"log": text}, Sought(), **flags).of("B") == [(1, 3), (2, 4), (3, 5)]


def test_a_measure_that_is_not_used_gets_no_column(plant):
    text = lines(*({"component": "x", "time": n, "level": n, "measures": {f"m{n}": 1}} for n in range(500)))
    read = plant({"log": text}, Sought({"m499": False}))
    assert (
        read.history.rows["measures.m499"].count() == 1
        and sum("measures." in one.column for one in read.account.columns) == 21
    )
