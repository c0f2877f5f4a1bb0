from datetime import UTC, date, datetime

import orjson
import pandas as pd
import polars as pl
import pytest

import wearcast
from stream_app.cli.main import build_app
from tests.databases import FIT, pumps

READINGS, ORDERS, REGISTER = pumps()
AT = datetime(2025, 5, 1, tzinfo=UTC)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def model():
    fitted = wearcast.fit(READINGS, replacements=ORDERS, **FIT)
    return wearcast.Model(fitted.toml.replace("[types.part]", '[types.part]\nlead_time = "7d"\nstock = []'), "")


def as_json(result):
    return orjson.loads(orjson.dumps(result, default=pl.DataFrame.to_dicts, option=orjson.OPT_UTC_Z))


def texts(value):
    if isinstance(value, pl.DataFrame):
        value = value.to_dicts()
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return [value] if isinstance(value, str) else [text for part in parts for text in texts(part)]


def as_pandas(frame):
    return pd.DataFrame(frame.to_dicts())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("inspect", {}),
        ("backtest", {"seed": 3}),
        ("plan", {"at": AT, "next": date(2025, 5, 11), "capacity": 1, "horizon": 6}),
        ("plan", {}),
        ("forecast", {"intervals": 3, "seed": 3}),
        ("review", {}),
    ],
)
def test_a_function_gives_what_its_command_prints_with_times_as_times(
    name, keywords, model, tmp_path, monkeypatch, capfd
):
    monkeypatch.chdir(tmp_path)
    model.save("pumps.toml")
    READINGS.write_csv("readings.csv")
    ORDERS.write_csv("orders.csv")
    flags = [f"--{key}={value}".replace(" ", "T") for key, value in keywords.items()]
    arguments = [name, "readings.csv", "--replacements=orders.csv", "-c", "pumps.toml", "--json", *flags]
    build_app(arguments)(arguments, standalone_mode=False)
    printed = orjson.loads(capfd.readouterr().out)
    result = getattr(wearcast, name)("readings.csv", "pumps.toml", replacements="orders.csv", **keywords)
    assert as_json(result) == printed
    assert not [text for text in texts(result) if text.startswith("202") and " " not in text]


def test_any_table_may_be_a_frame_of_either_kind_or_a_list_of_frames_and_paths(model, tmp_path):
    READINGS[:100].write_csv(path := tmp_path / "first.csv")
    mixed = wearcast.advise(
        [path, READINGS[100:300].lazy(), as_pandas(READINGS[300:])],
        model,
        events=as_pandas(ORDERS[:5].with_columns(event=pl.lit("replaced"))),
        replacements=(ORDERS[5:9], ORDERS[9:]),
        assets=[REGISTER[:3], as_pandas(REGISTER[3:])],
    )
    assert mixed.equals(wearcast.advise(READINGS, model, replacements=ORDERS, assets=REGISTER))
    assert mixed["life"].max() > 1


def test_advise_gives_text_as_it_was_released_and_datetimes_when_asked(model):
    released, typed = (
        wearcast.advise(READINGS, model, replacements=ORDERS, **more) for more in ({}, {"datetimes": True})
    )
    assert typed["time"].equals(released["time"].str.to_datetime(time_zone="UTC"))
    assert typed["last_reading"].struct["time"].dtype == pl.Datetime("us", "UTC")


def test_a_warning_names_the_frame_and_the_callers_line(model):
    spoilt = READINGS.with_columns(level=pl.when(pl.int_range(pl.len()) != 302).then("level").otherwise(1e16))
    with pytest.warns(UserWarning) as heard:
        wearcast.advise([spoilt[:300], spoilt[300:]], model, replacements=ORDERS)
    assert any("Frame 2 of `history`, row 3" in str(one.message) for one in heard)
    assert {one.filename for one in heard} == {__file__}


def test_a_fit_warns_that_its_model_cannot_name_a_frame_as_its_register():
    with pytest.warns(UserWarning, match="Pass `assets` again"):
        wearcast.fit(READINGS, replacements=ORDERS, assets=REGISTER, **FIT)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"events": 3}, "`events` is a path"),
        ({"assets": {"a": [1]}}, "not dict"),
        ({"events": "sqlite:///a.db"}, r"\.sql file"),
        ({"model": READINGS}, "A model is"),
        ({"columns": ["level"]}, "a dictionary"),
        ({"columns": {"levl": "a"}}, "Did you mean `level`"),
        ({"capacity": -1}, "`capacity` must be"),
        ({"next": AT}, "`next` needs `at`"),
        ({"at": "soon"}, "no such downtime"),
        ({"group": "north", "replacements": ORDERS}, "No component is in the group"),
    ],
)
def test_mistakes_are_named(keywords, message, model):
    with pytest.raises(wearcast.WearcastError, match=message):
        wearcast.plan(**{"history": READINGS, "model": model} | keywords)
