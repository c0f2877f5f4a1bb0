import tomllib

import polars as pl
import pytest

from tests.work_orders import orders
from wearcast import WearcastError, advise, fit

LIVES = [(30, 1, 0), (45, 1, 0), (52, 0, 20), (61, 1, 10), (70, 0, 0), (75, 1, 40), (90, 1, 0)]


def fitted(*history, **keys):
    model = fit(*history, **{"interval": 1, "cost_failure": 5} | keys)
    types = tomllib.loads(model.toml)["types"]
    return next(iter(types.values())) if len(types) == 1 else types, model


@pytest.fixture
def from_table(tmp_path):
    def from_table(text, **keys):
        (tmp_path / "lives.csv").write_text(text)
        return fitted(lifetimes=tmp_path / "lives.csv", **{"family": "weibull"} | keys)[0]

    return from_table


def table(header="age,failed,entry", fates=("0", "1"), form="{0},{1},{2}"):
    return "\n".join([header, *(form.format(age, fates[failed], entry) for age, failed, entry in LIVES)])


def test_the_transformers_give_their_published_weibull_and_best_age(data_folder):
    keys = {"interval": "1y", "cost_preventive": 3, "cost_failure": 11, "discount": 0.96}
    keys["lifetimes"] = data_folder / "lifetimes/transformers.csv"
    chosen, model = fitted(**keys)
    assert "Weibull: shape 3.466" in model.report and "scale 81.44y" in model.report
    assert chosen["life"]["family"] == "gompertz" and 55 < chosen["age_limit"] < 66
    assert fitted(**keys, family="weibull")[0]["age_limit"] + 0.5 == pytest.approx(59.2, abs=0.3)


def test_work_orders_give_the_same_life_as_the_table_of_their_lives(from_table):
    events, lives = orders(replace_at=90)
    assert fitted(events, family="weibull")[0]["life"] == from_table(lives.write_csv())["life"]


def test_by_a_meter_the_life_is_in_running_time():
    events, _ = orders()
    last = events.select("component").unique().with_columns(time=400.0)
    metered = pl.concat([events, last], how="diagonal").with_columns(meter=500 + pl.col("time") / 2)
    by_meter, by_time = fitted(metered, clock="meter")[0]["life"], fitted(events)[0]["life"]
    assert (2 * by_meter["scale"], by_meter["shape"]) == pytest.approx((by_time["scale"], by_time["shape"]), rel=1e-3)


def test_years_in_which_no_failure_was_logged_are_not_taken_for_years_without_one():
    events, _ = orders(150)
    events = events.filter((pl.col("event") != "failed") | (pl.col("time") > 250)).vstack(
        events.filter(pl.col("time") <= 250, event="failed").with_columns(event=pl.lit("replaced"))
    )
    found, model = fitted(events, family="weibull")
    assert found["life"]["scale"] == pytest.approx(100, rel=0.05)
    assert "earlier ones are taken not to have been logged" in model.report


def test_every_part_is_advised_until_the_history_ends():
    events, _ = orders(10)
    advice = advise(events, fitted(events)[1]).group_by("component").last()
    assert advice["time"].min() >= 400
    assert advice["notes"].list.len().sum() == 0


def test_a_fleet_with_no_failure_is_not_refused_and_nothing_is_replaced_on_a_guess():
    events, _ = orders(5, until=20, seed=1)
    found, model = fitted(events)
    assert found["life"]["failures"] == 0 and "nothing shows how long a part lasts" in model.report
    advice = advise(events.vstack(events.tail(1).with_columns(time=200.0, event=pl.lit("retired"))), model)
    assert set(advice["action"]) == {"continue"}
    assert "no failures so far" in advice["summary"][0]


def test_with_no_failure_a_rating_leads_and_is_kept():
    found, _ = fitted(orders(5, until=20, seed=1)[0], life={"mean": 90, "shape": 3})
    assert found["rating"] == {"mean": 90, "shape": 3}
    assert 100 < found["life"]["scale"] < 110


def test_sensors_without_a_failure_yet_go_by_age():
    events, _ = orders(5, until=20, seed=1)
    readings = events.with_columns(pl.col("time") + 1, event=None, heat=pl.col("time") * 1.5)
    found, model = fitted(pl.concat([events, readings], how="diagonal_relaxed"))
    assert found["policy"] == "age" and "nothing can be learnt from the readings yet" in model.report


def test_sensors_with_no_event_at_all_are_not_refused():
    readings = pl.DataFrame({"component": ["a", "b"] * 10, "time": range(20), "heat": [50.5, 61.2, 57.1, 52.9] * 5})
    found, model = fitted(readings)
    assert found["life"]["failures"] == 0 and "as old as its readings show" in model.report
    assert "age_limit" not in found and found["life"]["scale"] > 18


def test_levels_without_a_failure_or_a_threshold_go_by_age_and_ask_for_the_threshold():
    events, _ = orders(5, until=20, seed=1)
    readings = pl.concat(events.with_columns(pl.col("time") + age, event=None, level=age / 10) for age in (1, 2, 3))
    found, model = fitted(pl.concat([events, readings], how="diagonal_relaxed"))
    assert found["policy"] == "age" and "give that with --threshold" in model.report


def test_a_mistyped_year_does_not_make_every_running_part_ancient():
    events, _ = orders()
    with pytest.raises(WearcastError, match="far after all the others"):
        fitted(events.vstack(events.tail(1).with_columns(time=4000.0, event=pl.lit("failed"))))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (table("time,censored,entry", ("1", "0")), {}),
        (table("Hours,State,Start", ("S", "F")), {}),
        (table("stop,status,start", ("running", "Failed")), {}),
        (table("age,failed,entry", ("", "x")), {}),
        (table("age,Running,entry", ("TRUE", "FALSE")), {}),
        (table("Alter;Ausfall;Eintritt", ("nein", "ja"), "{0},0;{1};{2},0"), {}),
        (table("serial,age,failed,entry,site", form="S{0},{0},{1},{2},north") + "\nTotal,423,5,70,", {}),
        (table("a,b,c", ("1", "2")), {"time": "a", "event": "b", "entry": "c", "event_code": ["2=failed", "1=none"]}),
        (table("age,failed,entry,site", form="{0},{1},{2},A") + "\n5,1,0,B", {"where": ["site=A"]}),
    ],
)
def test_a_table_of_lives_is_read_as_people_write_it(from_table, text, columns):
    assert from_table(text, columns=columns) == from_table(table())


def test_a_count_stands_for_so_many_lives(from_table):
    twice = table() + table("")
    assert from_table(table("age,failed,entry,quantity", form="{0},{1},{2},2")) == from_table(twice)


def test_each_type_in_a_table_gets_its_own_life(from_table):
    text = table("age,failed,entry,type", form="{0},{1},{2},belt") + table("", form="{0}0,{1},{2}0,seal")
    found = from_table(text)
    assert found["seal"]["life"]["scale"] == pytest.approx(10 * found["belt"]["life"]["scale"], rel=1e-4)


def test_the_unit_of_the_ages_comes_from_the_header_the_cells_or_the_flag(from_table):
    scale = f"{from_table(table())['life']['scale']}d"
    for text, columns in (
        (table("Age (days),failed,entry"), {}),
        (table(form="{0} days,{1},{2} days"), {}),
        (table("age,failed,entry\n[d],,[d]"), {}),
        (table(), {"time_unit": "d"}),
    ):
        assert from_table(text, interval="1w", columns=columns)["life"]["scale"] == scale


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (table(), {"interval": "1w"}, "--time-unit"),
        (table("age_days,failed,entry_years"), {"interval": "1w"}, "in one unit"),
        (table("age,status,entry", ("1", "2")), {}, 'line 2: "2" does not say'),
        (table("age,cens,entry"), {}, "--event-code"),
        (table("age,flag,entry"), {}, "--event"),
        (table() + "\n-3,1,0", {}, 'line 9: "-3" is not an age'),
        (table() + "\n,1,0", {}, "line 9"),
        (table() + "\n3,,0", {}, "line 9"),
        (table() + "\n3,1,4", {}, "line 9: watching began at 4"),
        (table("age,failed,hours"), {}, "--time"),
        ("part,date\na,2026-01-01\nb,2026-02-01", {}, "--events"),
        ("age,failed,count\n5,1,3000000\n6,1,1", {}, "2,000,000"),
    ],
)
def test_a_table_that_could_be_misread_is_refused_with_the_remedy(from_table, text, keys, message):
    with pytest.raises(WearcastError, match=message):
        from_table(text, **keys)
