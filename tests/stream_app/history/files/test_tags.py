import re
import shlex

import pytest

from schemas.errors import WearcastError
from stream_app.history.files.layout.measures import Sought

IDS, MEASURES = ("P_01", "P_02", "P_10"), ("oil_temp", "flow")
FAILURES = "hours,asset\n" + "".join(f"9,{name}\n" for name in IDS)
SPELLINGS = ["{0}.{1}", "{0}_{1}", "air/{0}/{1}", "{1} of {0}", "\\\\PI\\{0}|{1}", "site {2}:{0}:{1}"]


def tags(spelling):
    return {
        spelling.format(name, measure, name[-1]): 10 * i + j
        for i, name in enumerate(IDS)
        for j, measure in enumerate(MEASURES)
    }


def by_row(spelling):
    rows = (f"{time},{tag},{value + time}\n" for time in (1, 2) for tag, value in tags(spelling).items())
    return {"pi": "hours,Tag,Value\n" + "".join(rows)}


def by_header(spelling):
    rows = (",".join(map(str, [time, *(value + time for value in tags(spelling).values())])) for time in (1, 2))
    return {"pi": "\n".join([",".join(["hours", *tags(spelling)]), *rows])}


def by_file(spelling):
    return {f"{tag}.csv": f"hours,value\n1,{value + 1}\n2,{value + 2}\n" for tag, value in tags(spelling).items()}


def measured(read, name):
    return sorted((time, *item) for time, content in read.of(name) if content != "failed" for item in content.items())


@pytest.mark.parametrize(
    ("form", "spelling"), [*((form, one) for form in (by_row, by_header) for one in SPELLINGS), (by_file, "{0}-{1}")]
)
def test_the_tag_that_is_proposed_splits_the_names(plant, form, spelling):
    files = form(spelling) | {"failures": FAILURES}
    stopped = plant(files)
    assert ("tag", "stop") in stopped.doubts
    [tag] = shlex.split(re.search(r"--tag ('.*?')", stopped.said)[1])
    read = plant(files, tag=tag)
    assert measured(read, "P_02") == [(1, "flow", 12), (1, "oil_temp", 11), (2, "flow", 13), (2, "oil_temp", 12)]
    assert not read.doubts


def test_without_known_ids_the_cut_is_where_other_tags_have_the_same_pieces(plant):
    assert set(plant(by_row("{0}_{1}"), tag="{component}_{measure}").each("time")) == set(IDS)


@pytest.mark.parametrize("form", [by_row, by_header])
def test_one_measure_of_a_tag_can_be_the_level(plant, form):
    read = plant(form("{0}.{1}"), Sought(), tag="{component}.{measure}", level="flow")
    assert read.of("P_01") == [(1, 2), (2, 3)]


def test_tags_may_name_machine_and_part(plant):
    files = {"pi": "hours,M1.pump.heat,M1.seal.heat\n1,40,50\n", "failures": "hours,asset,where\n2,M1,seal\n"}
    read = plant(files, tag="{machine}.{part}.{measure}", part=("where",))
    assert read.of("M1/seal") == [(1, {"heat": 50}), (2, "failed")] and read.each("type")["M1/pump"] == "pump"


@pytest.mark.parametrize("header", ["signal", "Sensor", "channel"])
def test_a_file_for_each_machine_is_named_by_its_tag(plant, header):
    text = f"hours,{header},value\n1,heat,4\n1,flow,5\n2,heat,6\n2,flow,7\n"
    files = {f"log {name}.csv": text for name in IDS} | {"failures": FAILURES}
    assert "--tag 'log {component}'" in plant(files).said
    assert measured(plant(files, tag="log {component}"), "P_10")[:2] == [(1, "flow", 5), (1, "heat", 4)]


def test_tags_that_do_not_fit_are_counted_and_named(plant):
    read = plant({"pi": by_row("{0}.{1}")["pi"] + "1,Weather,7\n"}, tag="{component}.{measure}")
    assert read.account.rows_skipped == 1 and '"Weather"' in read.said


@pytest.mark.parametrize(
    "tag", ["{asset}.{measure}", "{machine}{measure}", "plain", "{part}.{part}", "{machine}#{measure}"]
)
def test_a_pattern_that_cannot_work_is_refused(plant, tag):
    with pytest.raises(WearcastError, match="--tag"):
        plant(by_row("{0}.{1}"), tag=tag)


def test_measures_without_a_header_go_by_their_place(plant):
    files = {"train": "1 1 2.5 7.5\n1 2 2.6 7.7\n2 1 2.1 7.1\n2 2 2.2 7.3\n"}
    assert plant(files, component="1", time="2").of("2")[0] == (1, {"column 3": 2.1, "column 4": 7.1})
    assert plant(files, component="1", time="2", measures=("4",)).of("2")[0] == (1, {"4": 7.1})
    later = Sought({"column 3": False}, without_level=True)
    assert plant(files, later, component="1", time="2").of("2")[0] == (1, {"column 3": 2.1})
