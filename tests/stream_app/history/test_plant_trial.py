"""The backtest of a plant, on lives whose true law is known."""

import numpy as np
import orjson
import polars as pl
import pytest

pytestmark = pytest.mark.slow
CONFIG = """
[types.pad]
threshold = 20
interval = 1
cost_failure = 6
policy = "limit"
arrivals = { shape = 20, rate = 10 }
damage = { family = "geometric", a = 20, b = 20 }
"""


def history(changed=0.0, machines=15, length=120):
    """Three pads in each machine. At any downtime the plant changes this share of them, however worn."""
    rng, rows = np.random.default_rng(0), []
    for number in range(3 * machines):
        place, level = {"component": f"p{number}", "machine": f"m{number // 3}"}, 0
        rows.append(place | {"time": 0.0, "event": "installed"})
        for time in range(1, length):
            level += rng.poisson(2)
            rows.append(place | {"time": time - 0.01, "level": level})
            if level >= 20 or rng.random() < changed:
                rows.append(place | {"time": float(time), "event": "failed" if level >= 20 else "replaced"})
                level = 0
    return pl.DataFrame(rows)


@pytest.fixture
def backtest(wearcast, tmp_path):
    def run(rows, work, *options):
        rows.write_csv(tmp_path / "history.csv")
        (tmp_path / "plant.toml").write_text(CONFIG + work)
        files = tmp_path / "history.csv", "-c", tmp_path / "plant.toml", "--machine", "machine"
        return wearcast.run("backtest", *files, *options).out

    return run


def test_part_by_part_costs_what_the_types_own_backtest_says(backtest):
    found = orjson.loads(backtest(history(), "[work]\nsetup_cost = 0", "--json"))["pad"]
    own = found["results"]["limit"]["cost_per_interval"]["value"]
    assert found["plant"]["part_by_part"]["cost"] == pytest.approx(45 * own, rel=0.05)


def test_lives_that_the_plant_ended_early_do_not_bias_the_bills(backtest):
    whole, cut = (
        orjson.loads(backtest(history(share), "[work]\nsetup_cost = 3", "--json"))["pad"]["plant"]
        for share in (0, 0.08)
    )
    for rule in ("work_list", "part_by_part"):
        assert cut[rule]["cost"] == pytest.approx(whole[rule]["cost"], rel=0.06)
        assert whole[rule]["setup_cost"] == pytest.approx(3 * whole[rule]["openings"], rel=1e-4)
    assert 0.1 < whole["saving"]["low"] < whole["saving"]["value"] < whole["saving"]["high"] < 0.6


def test_the_saving_is_reported_only_for_a_plant_that_plans_its_work(backtest, tmp_path):
    rows, page = history(length=50), tmp_path / "report.html"
    assert "plant" not in orjson.loads(backtest(rows, "", "--json"))["pad"]
    printed = backtest(rows, "[work]\nsetup_cost = 3", "--html", page)
    for text in (printed, page.read_text()):
        assert "45 parts in 15 machines" in text
        assert "less than deciding part by part" in text
