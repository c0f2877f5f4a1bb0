import tomllib

import numpy as np
import polars as pl
import pytest

from tests.wear_paths import even, fleet, history_of, noisy, thinned
from wearcast import WearcastError, advise, fit


def inspections(count=12, start=0.0, sign=1, prefix="p"):
    """Levels that move by about 1 an interval, for 14 intervals."""
    rng = np.random.default_rng(0)
    worn = [np.append(0, rng.gamma(4, pace / 4, 14).cumsum()) for pace in rng.uniform(0.7, 1.3, count)]
    return pl.concat(
        pl.DataFrame({"component": f"{prefix}{i}", "time": np.arange(15.0), "level": start + sign * one})
        for i, one in enumerate(worn)
    )


def calibrated(history, threshold=10, **keys):
    keys = {"threshold": threshold, "interval": 1, "cost_failure": 5, "policy": "bayes"} | keys
    model = fit(history, **{key: value for key, value in keys.items() if value is not None})
    return tomllib.loads(model.toml)["types"], model


def test_a_positive_threshold_on_falling_levels_is_what_is_lost():
    types, model = calibrated(inspections(start=100, sign=-1), new_level="first")
    assert types["part"]["threshold"] == -10
    assert "10 lost" in model.report


def test_levels_that_fall_to_the_threshold_get_their_new_level():
    types, _ = calibrated(inspections(start=100, sign=-1), threshold=90)
    assert (types["part"]["new_level"], types["part"]["signal"]) == (100, "intermittent")


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (inspections(start=100), "already past the threshold"),
        (inspections(sign=0), "No component gains any damage"),
        (inspections().filter(time=3), "two different times"),
    ],
)
def test_a_history_that_cannot_be_fitted_is_refused_with_the_cause(history, message):
    with pytest.raises(WearcastError, match=message):
        calibrated(history)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("history", "keys", "remark"),
    [
        (inspections(1), {}, "cannot be seen from so few"),
        (inspections(), {"threshold": 40}, "wear goes on as it began"),
        (inspections(), {"cost_failure": 1}, "never pays to replace early"),
        (inspections().with_columns(pl.col("level") % 9), {}, "--detect-replacements"),
        (inspections().with_columns(level=pl.col("time")), {}, "no clear difference"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*unlogged replacement")
def test_a_thin_or_odd_history_gets_advice_and_a_remark(history, keys, remark):
    _, model = calibrated(history, **keys)
    assert remark in model.report
    assert advise(history, model).filter(pl.col("age") <= 2)["action"].unique().to_list() == ["continue"]


def test_each_type_gets_a_section_unless_one_is_picked():
    history = pl.concat(inspections(prefix=name).with_columns(type=pl.lit(name)) for name in ("a.1", "b"))
    assert list(calibrated(history)[0]) == ["a.1", "b"]
    assert list(calibrated(history, name="b")[0]) == ["b"]


@pytest.mark.slow
def test_the_command_writes_its_columns_and_a_failure_keeps_the_old_file(wearcast, tmp_path):
    history, output = tmp_path / "history.csv", tmp_path / "out.toml"
    inspections().rename({"level": "gap"}).write_csv(history)
    command = ("calibrate", history, "--level", "gap", "--interval", "1", "--cost-failure", "5", "-o")
    wearcast.run(*command, output, "--threshold", "10")
    written = output.read_text()
    assert tomllib.loads(written)["columns"] == {"level": "gap"}
    wearcast.run(*command, output, "--threshold", "-10", "--new-level", "first", status=1)
    assert "the history itself" in wearcast.run(*command, history, "--threshold", "10", status=1).err
    assert output.read_text() == written


@pytest.mark.slow
def test_noise_is_measured_and_keeps_wobbles_from_driving_the_damage_up():
    def still(rng):
        return np.arange(120.0), np.append(0, (rng.exponential(0.1, 119) * (rng.random(119) < 0.08)).cumsum())

    def excess(model):
        last = advise(history, model).filter(pl.col("tick").is_not_null()).unique("component", keep="last")
        return last["damage"].mean() - np.mean([levels[-1] for _, levels in true])

    true = fleet(still, 12)
    history = history_of(noisy(true, 0.05)).rows.select("component", "time", level="value")
    types, model = calibrated(history, threshold=2)
    assert types["part"]["noise"] == pytest.approx(0.05, rel=0.25)
    assert abs(excess(model)) < 0.02
    with pytest.warns(UserWarning, match="go against the wear|contradict|drops"):
        assert excess(calibrated(history, threshold=2, noise=0)[1]) > 0.03


@pytest.mark.slow
def test_no_saving_is_called_clear_over_a_doubt():
    history = history_of(thinned(fleet(even, 200), 0.4)).rows.select("component", "time", level="value")
    keys = {"threshold": 1, "policy": None, "cost_failure": 10}
    assert "the saving is clear" in calibrated(history, **keys)[1].report
    stuck = pl.DataFrame({"component": "s", "time": np.arange(20.0), "level": np.arange(20).clip(0, 9) / 20})
    _, model = calibrated(pl.concat([history.cast({"component": pl.String}), stuck]), **keys)
    assert "is clear" not in model.report and "settle the doubts" in model.report and "# Doubt: " in model.toml
