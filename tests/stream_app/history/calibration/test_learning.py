"""Learning from recorded failures, through the Python API and the commands."""

import subprocess
import sys
import tomllib

import numpy as np
import orjson
import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import wearcast as api
from tests.measured_fleets import history, pumps

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
KEYS = {"interval": 7, "cost_failure": 8}


def type_of(model):
    return tomllib.loads(model.toml)["types"]["part"]


def outcomes(rows, model):
    """Each advisory, with the days until its life's failure."""
    failures = rows.filter(event="failed").select("component", fails=pl.col("time").cast(float)).sort("fails")
    advice = api.advise(rows, model).with_columns(pl.col("time").cast(float)).sort("time")
    advice = advice.join_asof(
        failures, left_on="time", right_on="fails", by="component", strategy="forward", allow_exact_matches=False
    )
    return advice.with_columns(left=pl.col("fails") - pl.col("time"))


@pytest.fixture(scope="module")
def model():
    return api.fit(history(40), **KEYS)


@pytest.fixture(scope="module")
def unseen(model):
    return outcomes(history(150, seed=1), model).filter(pl.col("time") < 290)


def test_it_finds_the_regimes_and_the_measures_that_matter(model):
    assert type_of(model)["policy"] == "learned" and len(type_of(model)["learned"]["regimes"]) == 1
    assert "What warns of a failure: vibration rises by about 2." in model.report and "saving is clear" in model.report


def test_new_parts_are_replaced_late_and_seldom_too_late(unseen):
    lives = (
        unseen.drop_nulls("left")
        .group_by("component", "life")
        .agg(first=pl.col("left").filter(action="replace").first())
    )
    assert lives["first"].null_count() < 0.05 * len(lives) and lives["first"].median() < 15


def test_in_each_band_of_risk_the_failures_are_as_expected(unseen):
    bands = unseen.group_by(band=pl.col("failure_risk").cut([0.01, 0.1, 0.5])).agg(
        pl.sum("failure_risk"), seen=(pl.col("left") <= 7).sum()
    )
    for _, expected, seen in bands.iter_rows():
        assert abs(seen - expected) < 1 + 3.5 * np.sqrt(expected)
    assert len(bands) == 4


def test_the_remaining_lifes_interval_holds_four_in_five(unseen):
    ended = unseen.filter(pl.col("time") < 150).drop_nulls("left").unnest("remaining_life")
    assert 0.7 < ended.select((pl.col("left") / 7).is_between("p10", "p90").mean()).item() < 0.92


def test_cutting_a_history_short_changes_no_earlier_advisory(model):
    whole = api.advise(rows := history(3, 150, seed=2), model)

    @settings(max_examples=8, phases=[Phase.generate])
    @given(st.integers(1, 149))
    def check(day):
        until = pl.col("time") <= day
        assert api.advise(rows.filter(until), model).filter(until).to_dicts() == whole.filter(until).to_dicts()

    check()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", [1, 4])
def test_pure_noise_gives_an_age_or_no_early_replacement(seed, shape):
    model = api.fit(history(30, seed=seed, telling=False, shape=shape), interval=7, cost_failure=3)
    assert type_of(model)["policy"] == "age" and "soon" not in type_of(model)["learned"]
    assert "no better than age alone" in model.report and "What warns" not in model.report
    assert "sav" not in model.report


def test_one_measure_that_says_it_all_gives_a_limit():
    random = np.random.default_rng(0)
    rows = [
        {
            "component": f"c{number}",
            "time": day,
            "alarm": int(day >= life - lead),
            "event": "failed" if day == life else None,
        }
        for number, (life, lead) in enumerate(
            zip(random.integers(30, 200, 60), random.integers(8, 11, 60), strict=True)
        )
        for day in range(life + 1)
    ]
    fitted = type_of(api.fit(pl.DataFrame(rows, infer_schema_length=None), measures=["alarm"], **KEYS))
    assert (fitted["policy"], fitted["measure_limit"]) == ("limit", {"measure": "alarm", "above": 1})


@pytest.mark.parametrize("failures", [1, 2, 5])
def test_a_handful_of_failures_gives_advice_and_a_warning(failures):
    rows = history(12, 100)
    ends = rows.filter(event="failed").group_by("component").agg(end=pl.min("time")).sort("component")
    ends = ends.with_columns(pl.col("end") - 25 * (pl.int_range(pl.len()) >= failures))
    rows = rows.join(ends, "component", "left").filter((pl.col("time") <= pl.col("end")).fill_null(True)).drop("end")
    model = api.fit(rows, **KEYS)
    assert f"of which {failures} failed" in model.report and "too few failures" in model.report
    assert api.advise(rows, model)["failure_risk"].is_between(0, 1).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_short_history_is_not_left_with_a_limit_for_want_of_proof(seed):
    rows = history(5, 200, seed=seed).filter(duty="low").drop("duty", "event")
    rows = pl.concat([rows, pumps(5, 200, seed=seed)[1]], how="diagonal").sort("time", maintain_order=True)
    assert rows["event"].count() <= 12 and type_of(api.fit(rows, **KEYS))["policy"] == "learned"


@pytest.mark.parametrize("seed", range(3))
def test_a_short_history_of_pure_noise_still_gives_an_age_or_no_early_replacement(seed):
    assert type_of(api.fit(history(6, 220, seed=seed, telling=False), **KEYS))["policy"] == "age"


def test_preventive_removals_are_not_taken_for_failures():
    rows = history(40, changed_at=110)
    advice = outcomes(history(60, seed=1), api.fit(rows, **KEYS)).filter(pl.col("time") < 290)
    assert rows["event"].eq("replaced").sum() > 20
    assert advice["failure_risk"].sum() == pytest.approx((advice["left"] <= 7).sum(), rel=0.3)


life = pl.col("event").is_not_null().shift(fill_value=False).cum_sum().over("component")
left = (pl.max("time") - pl.col("time")).over("component", life)


@pytest.mark.parametrize(
    "leak",
    [
        left * 24,
        left.clip(upper_bound=40),
        left < 10,
        pl.when(event="failed").then(pl.lit("bearing")),
        pl.col("event").is_not_null() * pl.col("temperature"),
        pl.len().over("component", life),
        1 - left / pl.len().over("component", life),
    ],
    ids=["remaining", "capped", "label", "cause", "repair cost", "length", "share"],
)
def test_a_column_that_gives_the_answer_away_is_named_and_left_out(leak):
    model = api.fit(history(8).select("component", "time", "vibration", "event", x=leak), policy="age", **KEYS)
    assert '"x" gives the answer away' in model.report
    assert [one["name"] for one in type_of(model)["learned"]["measures"]] == ["vibration"]


def test_without_a_failure_to_learn_from_the_error_names_the_ways_out():
    with pytest.raises(api.WearcastError, match=r"--events.*--threshold"):
        api.fit(pumps(3, 50)[0], policy="learned", **KEYS)


def test_bare_levels_are_refused_for_lack_of_their_threshold():
    with pytest.raises(api.WearcastError, match="--threshold"):
        api.fit(pumps(3, 50)[0].select("component", "time", level="vibration"), **KEYS)


def test_a_measure_that_is_not_there_is_refused():
    with pytest.raises(api.WearcastError, match='"vibraton" fits no column'):
        api.fit(history(3), measures=["vibraton"], **KEYS)


def test_a_clock_that_starts_again_with_each_part_is_refused():
    with pytest.raises(api.WearcastError, match="different measures for one time"):
        api.fit(history(4).with_columns(time=pl.int_range(pl.len()).over("component", life)), **KEYS)


def test_every_form_of_the_same_measures_gives_the_same_advice(model, tmp_path):
    readings, events = pumps(3, 120, seed=3)
    readings = readings.drop("duty", "make")
    events.drop("event").write_csv(failures := tmp_path / "failures.csv")
    readings.write_csv(wide := tmp_path / "wide.csv", separator=";", decimal_comma=True)
    readings.unpivot(index=["component", "time"], variable_name="metric").write_csv(long := tmp_path / "long.csv")
    messages = readings.select("component", "time", measures=pl.struct(pl.exclude("component", "time")))
    messages.write_ndjson(lines := tmp_path / "lines.jsonl")
    expected = api.advise(readings.join(events, ["component", "time"], "left"), model)
    assert expected["life"].max() > 1 and expected["drivers"].list.len().max() > 0
    for path in (wide, long, lines):
        assert api.advise(path, model, events=failures).to_dicts() == expected.to_dicts()


def loaded(count, seed):
    """Wear follows the coming load, which is known a week ahead. A hot part may break below the threshold."""
    random, rows = np.random.default_rng(seed), []
    for number in range(count):
        wear, breaks_at = 0.0, random.integers(4, 40)
        for week in range(99):
            load, is_broken = random.choice([1, 6], p=[0.75, 0.25]), week == breaks_at
            heat = random.normal(40 + 20 * (week == breaks_at - 1), 3)
            rows.append((f"c{number}", week, round(wear, 2), load, round(heat), "failed" if is_broken else None))
            if is_broken or wear >= 50:
                break
            wear += load * random.gamma(20, 0.05)
    return pl.DataFrame(
        rows, ["component", "time", "wear", "planned load", "heat", "event"], orient="row", infer_schema_length=None
    )


def cost_rate(rows, model):
    ends = rows.group_by("component").agg(end=pl.max("time"))
    told = api.advise(rows, model).filter(action="replace").group_by("component").agg(told=pl.min("time"))
    lives = ends.join(told, "component", "left").with_columns(in_time=(pl.col("told") < pl.col("end")).fill_null(False))
    return lives.select(pl.when("in_time").then(1).otherwise(8).sum() / pl.min_horizontal("told", "end").sum()).item()


def test_with_a_threshold_measures_sharpen_the_advice_and_early_failures_count():
    keys = {"threshold": 50, "interval": 1, "cost_failure": 8}
    plain, sharp = api.fit(loaded(150, 0), **keys), api.fit(loaded(150, 0), measures=["planned load", "heat"], **keys)
    assert type_of(sharp)["policy"] == "learned"
    assert cost_rate(loaded(200, 1), sharp) < 0.6 * cost_rate(loaded(200, 1), plain)
    advice = api.advise(loaded(20, 1), sharp)
    assert advice["damage"].null_count() == 0 and advice["summary"].str.contains("heat is").any()


def test_the_other_commands_work_for_such_a_type(wearcast, model, tmp_path):
    model.save(config := tmp_path / "pumps.toml")
    (rows := history(40)).write_csv(path := tmp_path / "pumps.csv")
    found = orjson.loads(wearcast.run("backtest", path, "-c", config, "--json", "--html", tmp_path / "r.html").out)[
        "part"
    ]
    yardsticks = ["current practice", "run to failure", "hindsight", "as configured"]
    assert list(found["results"]) == ["learned", "limit", "age", *yardsticks]
    assert (
        found["results"]["learned"]["saving"]["value"] > 0.05
        and "The risk in the course" in (tmp_path / "r.html").read_text()
    )

    total = orjson.loads(wearcast.run("forecast", path, "-c", config, "--intervals", 60, "--json").out)["part"]["total"]
    usual = found["results"]["learned"]["cost_per_interval"]["value"] * 60 * 40
    assert total["cost"]["mean"] == pytest.approx(usual, rel=0.25)

    for given_config in ((), ("-c", config)):
        seen = orjson.loads(wearcast.run("inspect", path, *given_config, "--json", "--html", tmp_path / "i.html").out)
        assert {one["measure"] for one in seen["measures"]} == set(rows.columns) - {"component", "time", "event"}
    assert "backtest" in wearcast.run("solve", "-c", config, status=1).err
    assert "vibration" in wearcast.run("advise", path, "-c", config, "--csv").out


def test_a_worker_loads_no_fitting_library(model, tmp_path):
    model.save(config := tmp_path / "pumps.toml")
    program = (
        "import sys, pathlib, stream_app.worker.launch\n"
        "from stream_app.config.loading import load_config\n"
        "from stream_app.worker.warm_up import warm_up\n"
        "warm_up(load_config(pathlib.Path(sys.argv[1])).types)\n"
        "print('solver.learned.trees' in sys.modules, 'lightgbm' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program, config], text=True).split() == ["True", "False"]


def test_one_machine_with_many_lives_is_enough():
    assert type_of(api.fit(history(1, 2500).drop("make"), **KEYS))["policy"] == "learned"


def test_the_level_may_be_named_without_a_threshold():
    model = api.fit(rows := history(7, 200), columns={"level": "vibration"}, **KEYS)
    assert api.advise(rows, model)["summary"].str.contains("level is").any()
