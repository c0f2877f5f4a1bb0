"""Microsoft's sample of machines, whose only readings are a log of alarms."""

import re
import tomllib

import polars as pl
import pytest

import wearcast as api

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
COLUMNS = {"machine": "machineID", "part": ["failure", "comp"], "count": ["errorID"]}
FILES = {"history": "PdM_errors.csv", "failures": "PdM_failures.csv", "replacements": "PdM_maint.csv"}
CUT = pl.datetime(2015, 9, 1)


def lives_after_the_cut(folder):
    """Those that ended after it, worked out from the lists alone."""
    ends = [
        pl.read_csv(folder / FILES[name], try_parse_dates=True).select(
            component=pl.format("{}/{}", "machineID", part), end="datetime", failed=name == "failures"
        )
        for name, part in (("failures", "failure"), ("replacements", "comp"))
    ]
    lives = pl.concat(ends).group_by("component", "end").agg(pl.any("failed")).sort("end")
    return lives.with_columns(start=pl.col("end").shift().over("component")).filter(pl.col("end") >= CUT)


def test_a_fit_up_to_august_warns_of_the_later_failures_and_leaves_most_sound_lives_alone(data_folder, tmp_path):
    folder, assets = data_folder / "machines", data_folder / "machines" / "PdM_machines.csv"
    for name in FILES.values():
        rows = pl.read_csv(folder / name)
        rows.filter(pl.col("datetime").str.to_datetime() < CUT).write_csv(tmp_path / name)
    early, whole = ({key: place / name for key, name in FILES.items()} for place in (tmp_path, folder))
    model = api.fit(**early, assets=assets, columns=COLUMNS, interval="1w", cost_failure=8)
    assert list(tomllib.loads(model.toml)["types"]) == ["comp1", "comp2", "comp3", "comp4"]
    assert sum(map(int, re.findall(r"of which (\d+) failed", model.report))) == pl.read_csv(early["failures"]).height

    advice = api.advise(model=model, assets=assets, **whole).filter(action="replace")
    told = advice.select("component", time=pl.col("time").str.to_datetime(time_zone="UTC").dt.replace_time_zone(None))
    in_time = pl.col("time").is_between("start", "end", closed="none").any()
    lives = lives_after_the_cut(folder).join(told, "component", "left")
    lives = lives.group_by("component", "end", "failed").agg(told=in_time)
    caught, needless = (lives.filter(failed=failed)["told"].mean() for failed in (True, False))
    assert caught >= 0.93 and needless <= 0.35
