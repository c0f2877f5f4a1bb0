import shlex
import tomllib
from pathlib import Path

import orjson
import pytest

from tests.stream_app.dashboard.test_page import MODEL

pytestmark = pytest.mark.slow
ODD = "<script>alert(1)</script>\x1b[2J"


@pytest.fixture
def plant(tmp_path):
    """On plain numbers, with wear that is three times the model's."""
    rows = [
        {"component": ODD if not number else f"c{number}", "group": f"g{number % 2}", "time": 10 * day, "level": level}
        for number in range(40)
        for day in range(16)
        if (level := round(day * (3 + number / 40) + day % 2 * (number % 3) / 2, 1)) < 56
    ]
    (tmp_path / "my wear.jsonl").write_bytes(b"\n".join(map(orjson.dumps, rows)))
    (tmp_path / "wearcast.toml").write_text(f'# ours\n[kafka]\n[types."a seal"]\ninterval = 10\n{MODEL}')
    return tmp_path / "my wear.jsonl", "-c", tmp_path / "wearcast.toml"


def test_a_plan_for_an_earlier_time_sees_only_the_rows_until_then(wearcast, plant):
    run = wearcast.run("plan", *plant, "--at", 100, "--group", "g0", "--json")
    advised = [one for one in map(orjson.loads, wearcast.run("advise", *plant).out.splitlines()) if one["time"] == 100]
    plan = orjson.loads(run.out)
    assert sorted(one["summary"] for one in plan["components"]) == sorted(
        one["summary"] for one in advised if one["group"] == "g0"
    )
    assert plan["time"] == 100 and {one["due"] for one in plan["components"]} <= {100, 110, 120, 130, 140}
    assert "later than the downtime" in run.err


def test_a_plan_keeps_the_schedule_whether_or_not_it_is_given_a_time(wearcast):
    case = Path(__file__).parents[2] / "fixtures/cases/schedule-ignored"
    given = case / "history.csv", "-c", case / "wearcast.toml"
    at = "--at", "2026-07-15T06:00Z"
    [told, *others] = (
        orjson.loads(wearcast.run("plan", *given, *flags, "--json").out)["components"][0]
        for flags in ((*at, "--next", "2027-01-15T06:00Z"), (*at, "--group", "L2"), at, ())
    )
    assert (told["component"], told["action"], round(told["failure_risk"], 2)) == ("worn", "replace", 0.37)
    assert others == [told] * 3
    advised = map(orjson.loads, wearcast.run("advise", *given).out.splitlines())
    worn = [one for one in advised if one["component"] == "worn"]
    assert [one["time"][:10] for one in worn] == ["2026-01-15", "2026-07-15"]
    assert worn[-1]["summary"] == told["summary"]


def test_ids_stay_text_in_the_table_and_on_the_checklist(wearcast, plant, tmp_path):
    run = wearcast.run("plan", *plant, "--at", 120, "--capacity", 39, "--html", tmp_path / "list.html")
    page = (tmp_path / "list.html").read_text()
    assert "\x1b" not in run.out and "<script>" not in page and "&lt;script&gt;" in page
    assert "Deferring 1 more risks" in run.out and page.count('class="box"') == 39


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--at", "2026-03-09"), "must be one too"),
        (("--at", "soon"), "ISO 8601"),
        (("--at", 100, "--next", 90), "must be later"),
        (("--group", "g2"), 'The groups are "g0", "g1".'),
    ],
)
def test_a_plan_that_cannot_be_made_says_why(wearcast, plant, flags, said):
    assert said in wearcast.run("plan", *plant, *flags, status=1).err


def test_the_command_that_a_review_gives_makes_the_model_sound_and_keeps_the_rest(wearcast, plant):
    def review():
        return orjson.loads(wearcast.run("review", *plant, "--json").out)["a seal"]

    stale = review()
    assert stale["model"] == "stale"
    wearcast.run(*shlex.split(stale["refit"])[1:])
    text = plant[2].read_text()
    assert text.startswith("# ours\n[kafka]") and list(tomllib.loads(text)["types"]) == ["a seal"]
    assert review()["model"] == "sound"
