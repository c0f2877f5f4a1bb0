"""For each kind of mistake in test_cases.py, two inputs that look different. The type fails at 50, by the week."""

import io
import zipfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import orjson
import pytest
import xlsxwriter
from pytest import approx

from schemas.notes import Note

pytestmark = pytest.mark.slow

FIT = "--interval 1w --cost-failure 5 --policy limit"
WORN = [0, 11, 21, 32, 41]


def day(week):
    return str(date(2024, 3, 4) + timedelta(weeks=week))


def table(header, **parts):
    """A row a week for each part. A reading that is a tuple fills several cells."""
    rows = [
        ",".join(map(str, (day(week), name, *(cells if isinstance(cells, tuple) else [cells]))))
        for name, readings in parts.items()
        for week, cells in enumerate(readings)
    ]
    return "\n".join([header, *rows, ""])


def levels(**parts):
    return table("when,pump,wear", **parts)


def fleet(start=lambda rng: 0, pace=6.0, end=50, parts=8):
    rng = np.random.default_rng(1)
    paths = [start(rng) + np.append(0, pace * rng.gamma(9, 1 / 9, 30).cumsum()) for _ in range(parts)]
    return {
        f"p{n}": path[: np.argmax(np.sign(pace) * (path - end) > 0) + 1].round(4).tolist()
        for n, path in enumerate(paths)
    }


def configure(**keys):
    lines = dict(line.split(" = ", 1) for line in Path("wearcast.toml").read_text().splitlines()[1:])
    lines |= {key: orjson.dumps(value).decode() for key, value in keys.items()}
    Path("wearcast.toml").write_text("\n".join(["[types.part]", *map(" = ".join, lines.items())]))


def workbook(fill):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        fill(book, book.add_worksheet())
    return file.getvalue()


@pytest.mark.parametrize(
    "log",
    [
        f"WO,Asset,Reported,Work type,State\n1007,X,{day(3)} 09:00,Replacement,WAPPR\n"
        f"1008,Y,{day(3)} 09:00,Replacement,COMP\n",
        f"Datum;Bauteil;Ereignis;Auftrag\n{day(3)} 09:00;X;Austausch;storniert\n{day(3)} 09:00;Y;Austausch;erledigt\n",
    ],
)
def test_a_job_that_was_not_done(run, log):
    ran = run("advise a.csv log.csv", a_csv=levels(X=WORN, Y=[0, 11, 21, 32, 5]), log_csv=log)
    assert ran.last == {"X": ("replace", 1, 41), "Y": ("continue", 2, 5)} and ran.says("log.csv, line 2")


@pytest.mark.parametrize(("readings", "last"), [([0, 20, 43, 6, 12], 12), ([0, 20, 1, 6, 13], 13)])
def test_an_event_with_a_date_and_no_time(run, readings, last):
    """The day's reading is of the old part in the first, and of the new one in the second."""
    timed = levels(X=readings).replace(",X,", " 13:30,X,")
    ran = run("advise a.csv log.csv", a_csv=timed, log_csv="pump,event,day\nX,swapped,18.03.2024\n")
    assert ran.last["X"] == ("continue", 2, last) and "drops" not in ran.said


@pytest.mark.parametrize(
    "survey",
    [
        "Location,2021,2022,2023\nelbow,0,9,21\ntee,0,4,\n",
        "Line;Point;15.01.2021;15.01.2022;15.01.2023\nL1;elbow;0;9,0;21,0\nL1;tee;0;4,0;\n",
    ],
)
def test_dates_across_the_header(run, survey):
    assert [life["last_level"] for life in run("inspect a.csv --json", a_csv=survey).json["lives"]] == [21, 4]


@pytest.mark.parametrize("broken", [[55, 58, 61], [37, 37.2, 37]])
def test_a_broken_part_that_goes_on_reporting(run, broken):
    rows = [(0, ""), (20, ""), (broken[0], "failed"), (broken[1], ""), (broken[2], ""), (0, "replaced"), (4, "")]
    ran = run("advise a.csv", a_csv=table("when,pump,wear,event", X=rows))
    assert ran.last["X"] == ("continue", 2, 4) and Note.STILL_BROKEN in ran.of("X", "notes")[3]
    assert sum(one["tick"] is None for one in ran.advisories) == (broken[0] > 50)


@pytest.mark.parametrize(("header", "no", "yes"), [("Died", "False", "True"), ("out of order", "", "x")])
def test_a_column_of_failures(run, header, no, yes):
    text = table(f"when,pump,wear,{header}", X=[(0, no), (3, no), (7, yes)], Y=[(0, no), (4, no), (9, no)])
    assert run("advise a.csv", a_csv=text).says(f'"{header}"', "--event")
    assert run(f"inspect a.csv --event '{header}' --json").json["events"] == {"failed": 1}


def test_hours_and_minutes_as_the_time(run):
    configure(interval=100)
    ran = run("advise a.csv", a_csv="Airframe hours,Blade,Wear\n1200:30,X,0\n1300:30,X,9\n1400:30,X,20\n")
    assert (ran.of("X", "time"), ran.of("X")) == ([1300.5, 1400.5], [9, 20])


def test_hours_and_minutes_in_a_workbook(run):
    def fill(book, sheet):
        sheet.write_row(0, 0, ["Date", "Time", "Part", "Wear"])
        for week, wear in enumerate(WORN):
            sheet.write_row(week + 1, 0, [day(week), None, "X", wear])
            sheet.write(week + 1, 1, (1400.5 + 84 * week) / 24, book.add_format({"num_format": "[h]:mm"}))

    configure(clock="meter")
    ran = run("advise a.xlsx --meter Time", a_xlsx=workbook(fill))
    assert (ran.of("X", "age"), ran.of("X", "time")[0][:10]) == ([0.5, 1, 1.5, 2], day(1))


@pytest.mark.slow
@pytest.mark.parametrize("start", [lambda rng: rng.uniform(10, 35), lambda rng: rng.choice([0, 25])])
def test_lives_that_were_joined_late(run, start):
    assert "already worn when first seen" in run("backtest a.csv", a_csv=levels(**fleet(start))).out


@pytest.mark.parametrize("layout", ["[{}\n,{}\n,{}]", "[{},\r\n {},\r\n {}\r\n]\r\n"])
def test_an_array_with_a_record_a_line(run, layout):
    records = (
        orjson.dumps({"ts": day(week), "id": "X", "wear": wear}).decode() for week, wear in enumerate([0, 8, 51])
    )
    assert run("advise a.json", a_json=layout.format(*records)).of("X") == [8, 51]


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"limit": 0.3, "new_level": 2.1, "threshold": 1.6}, levels(X=[2.1, 1.8])),
        ({"limit": 0.9, "threshold": 1}, table("when,pump,damage", X=[0.3, 0.3, 0.3])),
    ],
)
def test_a_limit_that_is_reached_exactly(run, keys, text):
    configure(policy="limit", resolution=0.01, signal="shocks", **keys)
    assert run("advise a.csv", a_csv=text).last["X"][0] == "replace"


def test_cells_merged_in_two_columns(run):
    def fill(_, sheet):
        sheet.write_row(0, 0, ["Group", "Pump", "Date", "Wear"])
        sheet.merge_range(1, 0, 6, 0, "north")
        for top, name in ((1, "X"), (4, "Y")):
            sheet.merge_range(top, 1, top + 2, 1, name)
            for week in range(3):
                sheet.write_row(top + week, 2, [day(week), week * (top + 3)])

    ran = run("advise a.xlsx", a_xlsx=workbook(fill))
    assert (ran.of("X"), ran.of("Y"), ran.of("Y", "group")) == ([4, 8], [7, 14], ["north"] * 2)


def test_cells_merged_in_an_html_table_saved_as_xls(run):
    rows = "".join(f"<tr><td rowspan=2>{day(n)}<td>X<td>{4 * n}<tr><td>A&amp;B<td>{7 * n}" for n in range(3))
    ran = run("advise a.xls", a_xls=f"<html><body><table><tr><th>Date<th>Part<th>Wear{rows}</table>")
    assert (ran.of("X"), ran.of("A&B")) == ([4, 8], [7, 14])


@pytest.mark.parametrize("meters", [[100, 268, 4360, 604, 772], [100, 268, 436, 60.4, 772]])
def test_a_false_meter(run, meters):
    configure(clock="meter")
    ran = run("advise a.csv", a_csv=table("when,pump,wear,meter", X=list(zip(WORN, meters, strict=True))))
    assert (ran.of("X", "age")[-1], ran.of("X")[-1]) == (4, 41) and ran.says("the meter of X", "withdrawn")


@pytest.mark.parametrize("months", [["Nov-23", "Dec-23", "Jan-24"], ["11/2023", "12/2023", "01/2024"]])
def test_months_as_dates(run, months):
    configure(interval="1mo")
    text = "Month,Part,Wear\n" + "".join(f"{month},X,{9 * n}\n" for n, month in enumerate(months))
    assert run("advise a.csv", a_csv=text).advisories[-1]["last_reading"] == {
        "time": "2024-01-01T00:00:00Z",
        "level": 18,
    }


def test_a_threshold_for_each_rising_level(run):
    text = table("when,pump,wear,Condemning limit", X=[(n, 40) for n in WORN], Y=[(n, 200) for n in WORN])
    assert run("advise a.csv", a_csv=text).stops("--threshold-column")
    ran = run("advise a.csv --threshold-column 4")
    assert ran.last == {"X": ("failed", 1, 41), "Y": ("continue", 1, 41)} and ran.of("Y", "threshold")[-1] == 200


def test_parts_that_start_at_different_levels(run):
    pads = fleet(lambda rng: rng.choice([12, 12, 20]), pace=-1, end=3)
    assert run(f"calibrate a.csv --threshold 3 {FIT}", a_csv=levels(**pads)).stops("12 to 20", "--new-level first")


def test_levels_that_all_start_at_an_offset(run):
    text = levels(**fleet(lambda rng: rng.normal(400, 0.5), end=450))
    assert run(f"calibrate a.csv --threshold 450 {FIT}", a_csv=text).part["new_level"] == approx(400, abs=1)


def test_levels_that_start_unevenly_at_an_offset(run):
    text = levels(**fleet(lambda rng: rng.normal(47.3, 0.2), pace=0.08, end=48))
    assert run(f"calibrate a.csv --threshold 48 {FIT}", a_csv=text).stops("--new-level 47.", "--new-level 0")


@pytest.mark.parametrize("parts", [{"X": WORN, "Y": [48, 44, 41, 35]}, {"Y": [100, 96, 96, 91, 80, 74]}])
def test_a_component_that_moves_against_its_type(run, parts):
    assert run("advise a.csv", a_csv=levels(**parts)).stops("Y falls steadily", "--accept wrong-way")
    assert run("advise a.csv --accept wrong-way").says("Y falls steadily")


@pytest.mark.parametrize("huge", [[65537, 65538], [2**32 - 1]])
def test_a_level_far_past_the_threshold(run, huge):
    assert run("advise a.csv", a_csv=levels(X=[0, 1, 2, *huge])).says("a.csv, line 5", "times the way to failure")


@pytest.mark.parametrize(
    "shape",
    [
        lambda times, wear: {"sensor": "X", "time": times, "wear": wear},
        lambda times, wear: [{"name": "X", "data": {"t": times, "value": wear}}],
    ],
)
def test_lists_side_by_side(run, shape):
    assert run("advise a.json", a_json=orjson.dumps(shape([day(n) for n in range(5)], WORN))).of("X") == WORN[1:]


def test_a_repair_that_nobody_logged(run):
    ran = run("advise a.csv", a_csv=levels(X=[0, 15, 30, 44, 23, 26, 30]))
    assert ran.says("a.csv, line 6", "from 44 to 23") and Note.REPAIRED in ran.of("X", "notes")[-1]


def test_a_repair_that_was_logged_in_other_words(run):
    text = table("when,pump,wear,Ereignis", X=[(0, ""), (25, ""), (44, ""), (12, "repariert"), (15, "")])
    assert run("advise a.csv", a_csv=text).last["X"] == ("continue", 1, 15)


@pytest.mark.parametrize(
    "text",
    [
        table("when,rpm,vibration,oil", **{"1480": [(0.2 + n / 10, 61 + n) for n in range(5)]}),
        "Date,gap,force\n" + "".join(f"{day(n)},{0.5 + n / 10},{900 - 9 * n}\n" for n in range(5)),
    ],
)
def test_quantities_that_look_like_components(run, text):
    assert run("advise a.csv", a_csv=text).stops("--level")


@pytest.mark.parametrize(("header", "word"), [("Action", "Change"), ("Suggested activity", "Replacement")])
def test_advice_that_looks_like_an_event(run, header, word):
    rows = [(0, ""), (11, ""), (21, ""), (32, word), (41, "")]
    ran = run("advise a.csv", a_csv=table(f"when,pump,wear,{header}", X=rows))
    assert ran.last["X"] == ("replace", 1, 41) and ran.says("a.csv, line 5", "no event")


def test_two_files_that_use_the_same_ids(run):
    later = levels(X=[0, 2, 4, 6, 8]).replace(",X", " 12:00,X")
    assert run("advise a.csv b.csv", a_csv=levels(X=WORN), b_csv=later).stops("a.csv, line", "b.csv, line", "overlap")


def test_two_parts_under_one_id(run):
    text = table("when,pump,side,wear", X=[("left", n) for n in WORN]) + table("", X=[("right", n) for n in range(5)])
    assert run("advise a.csv --component pump", a_csv=text).stops("and also", "--component MACHINE+POSITION")
    assert run("advise a.csv --component pump+side").last == {
        "X/left": ("replace", 1, 41),
        "X/right": ("continue", 1, 4),
    }


@pytest.mark.parametrize(("header", "old", "new"), [("S/N", "7741-A", "9020-C"), ("insert", "alpha", "beta")])
def test_a_label_that_changes_with_the_part(run, header, old, new):
    rows = [(old, 0), (old, 18), (old, 39), (new, 12), (new, 16), (new, 19)]
    ran = run("advise a.csv --component pump", a_csv=table(f"when,pump,{header},wear", X=rows, Y=rows))
    assert ran.last["X"] == ("continue", 2, 19) and ran.says("a.csv, line 5")


@pytest.mark.parametrize(
    "text", [levels(X=[0, 4, 9], Y=range(0, 40, 4)), table("when,pump,damage", X=[2] * 4, Y=[1] * 30)]
)
def test_a_part_that_stopped_reporting(run, text):
    assert run("forecast a.csv", a_csv=text).says("X was last read", "before the end")


@pytest.mark.parametrize("false", [6553.5, 0])
def test_a_lone_false_level(run, false):
    ran = run("advise a.csv", a_csv=levels(X=[0, 8, 15, false, 24, 29]))
    assert (ran.of("X")[-2:], ran.last["X"][0]) == ([24, 29], "continue") and ran.says("a.csv, line 5", "withdrawn")


def test_a_level_under_a_header_that_elsewhere_means_quality(run):
    assert run("advise a.csv", a_csv=table("last_changed,entity_id,status", X=WORN)).of("X") == WORN[1:]


def test_a_rival_for_the_level(run):
    text = table("when,pump,value,clearance", X=list(zip([7, 9, 6, 8, 7], WORN, strict=True)))
    assert run("advise a.csv", a_csv=text).stops('"clearance"', "--level")


@pytest.mark.parametrize("factor", [25.4, 1e-3])
def test_levels_in_another_unit_than_the_threshold(run, factor):
    text = levels(**{name: np.multiply(path, factor).round(6) for name, path in fleet(pace=9).items()})
    assert run(f"calibrate a.csv --threshold 50 {FIT}", a_csv=text).stops("the threshold is 50", "one unit")


def test_a_unit_that_changes_in_the_cells(run):
    assert run("advise a.csv", a_csv=levels(X=["0 mA", "20 mA", "35 mA", "0.052 A"])).of("X") == [20, 35, 52]


def test_a_unit_that_cannot_be_converted(run):
    assert run("advise a.csv", a_csv=levels(X=["0 mm", "20 mm", "35 mm", "98 %"])).stops("a.csv, line 5", "newest")


@pytest.mark.parametrize(
    ("flag", "log"),
    [
        (
            "",
            f"Order,Equipment,Finished,Description,Labour,Total (EUR)\n81,X,{day(2)} 15:00,Impeller replaced,2.5,640\n",
        ),
        ("--events", f"pump,when,minutes\nX,{day(2)} 15:00,45\n"),
    ],
)
def test_work_orders_in_a_file_of_their_own(run, flag, log):
    ran = run(f"advise a.csv {flag} log.csv", a_csv=levels(X=[0, 22, 43, 5, 9]), log_csv=log)
    assert ran.last == {"X": ("continue", 2, 9)}


def test_a_mistyped_time_inside_the_span_of_the_fleet(run):
    text = levels(X=WORN, Y=np.arange(70) / 2).replace(f"{day(2)},X", "2025-03-18,X")
    ran = run("advise a.csv", a_csv=text)
    assert ran.of("X") == [11, 11, 32, 41] and ran.says("a.csv, line 4", "left out")


def test_a_far_time_that_could_be_true(run):
    text = levels(X=WORN, Y=WORN).replace(f"{day(4)},Y", "2026-04-01,Y")
    assert run("advise a.csv", a_csv=text).stops("a.csv, line 11", "far from all the others")


def test_hours_that_start_again(run):
    configure(interval=100)
    text = "hours,part,wear\n" + "".join(
        f"{100 * n},X,{wear}\n" for life in (WORN, [0, 9, 20]) for n, wear in enumerate(life)
    )
    assert run("advise a.csv", a_csv=text).stops("a.csv, line 7", "steps back from 400 to 0")


def test_a_sensor_that_sticks(run):
    assert run("advise a.csv", a_csv=levels(X=[0, 3, 7, 9, 14, 18, *[21] * 6])).says("a.csv, line 8", "used to move")


def test_entries_that_are_off_the_scale(run):
    ran = run("advise a.csv", a_csv=levels(X=["<1", 20, 41, ">50"]))
    assert ran.last["X"] == ("failed", 1, 50) and ran.says("off the scale")
    assert run("advise a.csv", a_csv=levels(X=[0, 10, 20, "> 30"])).stops("a.csv, line 5", "may have failed")


def test_the_most_worn_reading_with_a_broken_date(run):
    text = levels(X=WORN).replace(day(4), "2024-04-31")
    assert run("advise a.csv", a_csv=text).stops("a.csv, line 6", "most worn")


def test_a_zip_archive(run):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("export/north.csv", levels(X=WORN))
        archive.writestr("export/south.csv", levels(Y=[0, 1, 2, 3, 4]))
    assert run("advise a.zip", a_zip=file.getvalue()).last == {"X": ("replace", 1, 41), "Y": ("continue", 1, 4)}


@pytest.mark.parametrize("command", ["advise a.csv", "advise a.csv --csv", "inspect a.csv", "inspect a.csv --json"])
def test_control_characters_never_come_out_as_they_are(run, command):
    ran = run(command, a_csv=levels(**{"X\x1b[2J\x9b\u202eY": [0, 8, 400, 24, 29]}))
    assert "[2J" in ran.out and not set("\x1b\x9b\u202e") & set(ran.out + ran.said)


@pytest.mark.parametrize(
    "text",
    [
        levels(X=[0, 0, 1, 1, 900, 904, 904], Y=[0, 0, 0, 0, 0, 0, 0]),
        levels(X=WORN) + levels(X=WORN).partition("\n")[2],
        "when,pump,wear\n" + "\n".join(levels(X=WORN, Y=WORN).splitlines()[:0:-1]),
        table("when,pump,wear,temperature,operator", X=[(wear, 60 + wear % 3, f"op{wear % 2}") for wear in WORN]),
    ],
    ids=["a true jump", "the file twice", "newest first", "harmless columns"],
)
def test_no_doubt_about_a_sound_history(run, text):
    assert run("inspect a.csv --json", a_csv=text).json["doubts"] == []


@pytest.mark.parametrize(("header", "running", "ended"), [("Outcome", "alive", "dead"), ("Failure date", "", day(2))])
def test_failures_that_are_written_in_other_ways(run, header, running, ended):
    text = table(
        f"when,pump,wear,{header}", X=[(0, running), (3, running), (7, ended)], Y=[(n, running) for n in range(3)]
    )
    assert run("advise a.csv --component pump --time when", a_csv=text).says(
        f'"{header}" looks like a record of failures'
    )


def test_a_tick_box_that_only_asks_for_a_replacement(run):
    text = table("when,pump,wear,Replace?", X=list(zip(WORN, ["no", "no", "no", "yes", "yes"], strict=True)))
    assert run("advise a.csv", a_csv=text).stops("a.csv, line 6", "no later reading")


def test_work_that_a_tick_box_or_a_planned_date_shows_not_to_be_done(run):
    log = f"date,pump,event,done\n{day(3)} 10:00,X,replaced,no\n"
    assert run("advise a.csv log.csv", a_csv=levels(X=WORN), log_csv=log).last == {"X": ("replace", 1, 41)}
    assert run("advise a.csv log.csv", log_csv=f"Planned date,pump,event\n{day(3)},X,replaced\n").stops("--time")


def test_a_logged_replacement_that_the_levels_do_not_show_or_of_an_unknown_part(run):
    log = f"date,pump,event\n{day(3)} 10:00,X,replaced\n{day(1)},P-9,replaced\n"
    ran = run("advise a.csv log.csv", a_csv=levels(X=WORN), log_csv=log)
    assert ran.says("a.csv, line 6", "goes on from 32 to 41", 'without any reading, such as "P-9"')


@pytest.mark.parametrize("header", ["Asset", "DevEUI"])
def test_a_device_id_that_looks_like_a_jobs_stays_the_component(run, header):
    one, other = "70b3d57ed000abcd", "70b3d57ed000abce"
    readings, log = levels(**{one: WORN, other: [0, 11, 21, 32, 5]}), f"{header},Date\n{other},{day(3)} 09:00\n"
    ran = run("advise a.csv --replacements log.csv", a_csv=readings, log_csv=log)
    assert ran.last == {one: ("replace", 1, 41), other: ("continue", 2, 5)}
