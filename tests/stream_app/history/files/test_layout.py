import random

import pytest

from stream_app.history.overview import overview

BODY = "A,0,0\nB,0,0\nA,5,1.5\nB,5,2.5\n"
ROWS = [("A", 0, 0), ("B", 0, 0), ("A", 5, 1.5), ("B", 5, 2.5)]
INFLUX = """#group,false,false,true,true,false,false,true,true,true
#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string
#default,_result,,,,,,,,
,result,table,_start,_stop,_time,_value,_field,_measurement,nozzle
,,0,2026-01-01T00:00:00Z,2027-01-01T00:00:00Z,2026-03-09T00:00:00Z,{},{},line3,A
,,1,2026-01-01T00:00:00Z,2027-01-01T00:00:00Z,2026-03-10T00:00:00Z,{},{},line3,B

"""


@pytest.mark.parametrize(
    "header",
    [
        "Serial No.,Operating hours,Flank wear (mm)",
        "Werkzeug-Nr,Zyklen,Verschleiss",
        "Pièce,Heures,Usure",
        "Деталь,Время,Износ",
        "deviceId,t,value",
        "pump,km,thickness",
        "asset,cycles,Cumulative damage",
    ],
)
def test_columns_are_recognised_by_name_or_as_the_only_candidate(read, header):
    assert read(f"{header}\n{BODY}").rows == ROWS


def test_what_was_assumed_is_said(read):
    assert (
        read(f"pump,km,thickness\n{BODY}").said == 'Read time from "km", component from "pump", level from "thickness".'
    )


def test_a_file_without_a_header_is_read_by_content_or_by_place(read):
    assert read("A,2026-03-09,1\nB,2026-03-09,2\n").values == [1, 2]
    assert read(BODY, component="1", time="2", level="3").rows == ROWS


def test_numbers_that_repeat_and_tell_rows_apart_are_the_component(read):
    assert read("V1,V2,V3\n1,20,9.5\n1,40,9.75\n2,20,9.25\n2,40,9.5\n", time="V2").rows[2] == ("2", 20, 9.25)


@pytest.mark.parametrize(
    ("content", "flag"),
    [
        ("V1,V2,V3\n1,20,9.5\n1,40,9.75\n", "--time"),
        ("part,hours,x,y\nA,0,1.5,2.5\nA,1,2.5,3.5\n", "--level"),
        ("part,start,end,wear\nA,2026-01-01,2026-01-02,1\nA,2026-01-03,2026-01-04,2\n", "--time"),
        ("hours,wear\n0,1.5\n0,2.5\n1,2.5\n1,3.5\n", "--component"),
        ("machine,part,hours,wear\nM1,nozzle,0,1\nM2,nozzle,1,5\nM1,pin,2,2\n", "--component machine+part"),
        ("part,side,hours,wear\nA,L,0,1\nA,R,0,5\nA,L,1,2\nA,R,1,6\n", "--component side+part"),
        ("asset,pos,hours,wear\nA,L,0,1\nA,R,1,5\nA,L,2,2\nA,R,3,6\n", "--component pos+asset"),
        ("tag,hours,value\nN1.Wear,0,1\nN1.Temp,0,50\n", "--where tag="),
        ("hours,N1 wear,N1 temp,N2 wear\n0,1,50,2\n", "--wide"),
        ("part,time,time zone,wear\nA,2026-03-01 06:00,Europe/Rome,1\n", "--timezone"),
        ("hours,A (mm),Oil (°C)\n0,1,50\n1,2,51\n", "--wide"),
        ("tag,hours,value,unit\nA,0,1,mm\nB,0,50,°C\n", "--where unit="),
    ],
)
def test_an_unclear_table_is_refused_with_the_flag_that_settles_it(refusal, content, flag):
    assert flag in refusal(content)


def test_two_columns_can_be_joined_into_an_id(read):
    assert read("machine,part,hours,wear\nM1,nozzle,0,1\n", component="machine+part").rows == [("M1/nozzle", 0, 1)]


def test_a_named_column_that_is_missing_is_refused_with_those_there_are(refusal):
    assert '"waer"' in (message := refusal(f"part,hours,wear\n{BODY}", level="waer")) and '"wear"' in message


def test_columns_named_for_the_plants_files_do_not_spoil_a_file_in_our_terms(read):
    assert read(f"component,time,level\n{BODY}", component="serial", level="smart_5", where=["a=b"]).rows == ROWS


@pytest.mark.parametrize(
    "content",
    [
        "hours,A,B\n0,0,0\n5,1.5,2.5\n",
        "Hours,A [mm],B [mm],Total,Comment\n0,0,0,0,new\n5,1.5,2.5,4,\n",
        "hours,A,A quality,B,B quality\n0,0,192,0,192\n3,9,0,,\n5,1.5,192,2.5,192\n",
    ],
)
def test_a_column_per_component_is_read(read, content):
    assert read(content).rows == ROWS


def test_wide_ids_that_look_like_numbers_or_roles_stay_ids(read):
    assert [row[0] for row in read("hours,0042,7\n0,0,0\n1,1,1\n").rows[:2]] == ["0042", "7"]
    assert [row[0] for row in read("hours,Sensor 1,Sensor 2\n0,0,0\n1,0,1\n").rows[:2]] == ["Sensor 1", "Sensor 2"]


def test_pairs_of_time_and_value_keep_their_own_times(read):
    found = read("A Time;A ValueY;B Time;B ValueY\n2026-03-01;1;2026-03-02;2\n2026-03-03;3;;\n")
    assert [(row[0], row[1][:10], row[2]) for row in found.rows] == [
        ("A", "2026-03-01", 1),
        ("B", "2026-03-02", 2),
        ("A", "2026-03-03", 3),
    ]


def test_a_file_per_component_is_named_after_the_file(read):
    assert read("hours,wear\n0,1\n", "hours,wear\n0,2\n").rows == [("file1", 0, 1), ("file2", 0, 2)]


def test_of_several_influx_fields_only_the_wear_is_read(read):
    found = read(INFLUX.format(70, "temp", 71, "temp") + INFLUX.format(1, "wear", 2, "wear"))
    assert found.rows == [("A", "2026-03-09T00:00:00Z", 1), ("B", "2026-03-10T00:00:00Z", 2)]


def test_influx_fields_that_say_nothing_are_refused_until_one_is_chosen(read, refusal):
    content = INFLUX.format(70, "temp", 71, "temp") + INFLUX.format(1, "gap", 2, "gap")
    assert "--where _field=" in refusal(content)
    assert read(content, where=["_field=gap"]).values == read(content, level="gap").values == [1, 2]


def test_values_that_jump_about_are_not_taken_for_levels(read, refusal):
    sizes = random.Random(1)
    content = "tag,hours,value\n" + "".join(f"A,{hour},{sizes.random():.2f}\n" for hour in range(60))
    assert "--damage value" in refusal(content)
    assert read(content, damage="value").rows[0][2] == "damage"


def test_damage_that_never_falls_is_pointed_out(read):
    assert "--level damage" in read("part,hours,damage\n" + "".join(f"A,{n},{n}\n" for n in range(30))).said


def test_ids_that_differ_only_in_spelling_are_pointed_out(read):
    assert '"0042" and "42"' in read("part,hours,wear\n0042,0,0\n42,1,1\n").said


def test_a_reading_beside_an_event_goes_to_the_life_that_it_belongs_to(read):
    found = read(
        "part,hours,wear,event\nA,0,0,Installed\nA,1,8,inspection\nA,2,9,Replaced\n"
        "A,3,7,oil change\nA,4,0,getauscht\nA,5,11,failure\n"
    )
    assert [row[1:] for row in found.rows] == [
        *[(0, "installed"), (0, 0), (1, 8), (2, 9), (2, "replaced")],
        *[(3, 7), (4, "replaced"), (4, 0), (5, 11), (5, "failed")],
    ]
    assert '"oil change"' in found.said


def test_a_column_named_for_an_event_says_yes_or_no(read):
    content = "part,hours,wear,drive_failed\nA,0,0,0\nA,1,8,1\n"
    assert read(content).rows[-1] == ("A", 1, 8)
    assert read(content, event="drive_failed").rows[-1] == ("A", 1, "failed")


def test_the_overview_counts_lives_gaps_repeats_and_falls(read):
    levels = [(0, 0), (1, 2), (2, 1.9), (2, 1.9), (3, 8), (4, 0.1), (50, 3)]
    rows = "".join(f"A,{time},{level},\n" for time, level in levels)
    found = read(f"part,hours,wear,event\n{rows}A,51,,replaced\nA,52,0,\nB,0,0,\nB,1,Bad,\n")
    counts = overview(found.history, found.account, 10)
    assert (counts.components, counts.lives, counts.rows_used, counts.rows_skipped) == (2, 3, 10, 1)
    assert (counts.gaps, counts.repeats, counts.falls, counts.drops) == (1, 1, 2, 1)


@pytest.mark.parametrize("header", ["rig,hours,wear", "rig,hours,gap"])
def test_a_number_that_sorts_the_levels_into_smooth_runs_is_the_component(read, header):
    found = read(f"{header}\n1,0,0.5\n2,1,7.5\n1,2,0.75\n2,3,7.75\n")
    assert [row[0] for row in found.rows] == ["1", "2", "1", "2"]


def test_a_column_that_has_nothing_to_do_with_the_levels_is_left_alone(read):
    draw = random.Random(1)
    rows = "".join(f"r{n},{'AB'[n % 2]},{draw.choice('xyz')},{draw.randint(1, 4)},{n},{n % 50}\n" for n in range(300))
    assert {row[0] for row in read(f"id,part,crew,load,hours,wear\n{rows}").rows} == {"A", "B"}


@pytest.mark.parametrize(
    "content",
    [
        "part,date,time,half,wear\nA,3/19/2026,6:05,PM,1\n",
        "part,time,UTC offset,wear\nA,2026-03-19 19:05,+01:00,1\n",
        "Équipement;Date;Heure;Usure\nA;19/03/2026;18h05;1\n",
    ],
)
def test_the_parts_of_a_time_are_put_together(read, content):
    assert read(content).rows == [("A", "2026-03-19T18:05:00Z", 1)]


def test_a_field_named_damage_holds_shocks(read):
    assert read(INFLUX.format(2, "damage", 1, "damage")).rows[0][2:] == ("damage", 2)


@pytest.mark.parametrize(
    ("header", "word", "is_event"),
    [
        ("Action", "Failed", True),
        ("Status", "Replaced", True),
        ("Status", "New", False),
        ("Comment", "Replaced", False),
    ],
)
def test_event_words_under_another_header_are_read_or_pointed_out(read, header, word, is_event):
    found = read(f"part,hours,wear,{header}\nA,0,0,OK\nA,1,5,OK\nA,2,6,{word}\n")
    assert (len(found.rows), f"--event {header}" in found.said) == (3 + is_event, not is_event)
