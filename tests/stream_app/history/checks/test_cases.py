"""A test for each folder of tests/fixtures/cases: mistakes that plants make, and the advice that is right."""

from pathlib import Path

import pytest
from pytest import approx

from schemas.notes import Note

pytestmark = pytest.mark.slow
FIT = "--threshold 50 --interval 1w --cost-failure 5"


def test_cancelled_job(case):
    ran = case("advise readings.csv log.csv")
    assert ran.last == {"A": ("replace", 1, 38), "B": ("replace", 1, 37)}
    assert ran.says("log.csv, line 2", '"Cancelled"', "log.csv, line 3", '"Planned"')
    assert case('advise readings.csv log.csv --where "Maintenance Status=Completed"').last == ran.last


def test_date_only_replacement(case):
    second_life = [one for one in case("advise readings.csv orders.csv").advisories if one["life"] == 2]
    assert [(one["action"], one["damage"]) for one in second_life] == [("continue", n) for n in (4, 9, 15, 20)]


def test_dates_across(case):
    found = case("inspect survey.csv --json", wearcast_toml="").json
    assert (found["readings"], [life["last_level"] for life in found["lives"]]) == (12, [6.6, 7.1, 5.7])
    assert case("calibrate survey.csv --threshold 4 --interval 365d --cost-failure 20").says("3 components")


def test_failed_still_fitted(case):
    ran = case("advise history.jsonl")
    assert (sum(one["tick"] is None for one in ran.advisories), [*ran.last.values()]) == (1, [("continue", 2, 1)])


def test_failure_column(case):
    assert case("advise one.csv").says('event from "failure"')
    assert case(f"calibrate drives.csv {FIT} --policy adaptive -o drives.toml").says("Failed below the threshold: 4")
    assert "8 lives, of which 8 failed" in case("backtest drives.csv -c drives.toml").out


def test_hours_and_minutes(case):
    ran = case("advise log.csv --meter Hours")
    assert (ran.of("A"), ran.of("A", "age"), ran.last["A"][0]) == ([12, 25, 38], [1, 2, 3], "replace")


def test_joined_mid_life_cost(case):
    case(f"calibrate worn.csv {FIT} -o worn.toml")
    assert "10 of the 10 lives were already worn when first seen" in case("backtest worn.csv -c worn.toml").out


def test_json_array_lines(case):
    ran = case("advise readings.json")
    assert (ran.of("A"), ran.last["A"][0], "Skipped" in ran.said) == ([12, 25, 52], "failed", False)


def test_limit_rounding(case):
    assert case("advise history.csv").last["A"][0] == "replace"


def test_merged_cells(case):
    for name in ("merged_date", "merged_part"):
        ran = case(f"advise {name}.xlsx")
        assert (len(ran.advisories), [last[2] for last in ran.last.values()]) == (21, [34.9, 30.1, 36.1])


def test_meter_glitch(case):
    glitch, clean = (case(f"advise {name}.jsonl").advisories[-1] for name in ("glitch", "clean"))
    assert (glitch["age"], glitch["action"]) == (clean["age"], clean["action"]) == (12, "replace")


def test_month_dates(case):
    assert {name: last[2] for name, last in case("advise survey.csv").last.items()} == {"A": 24, "B": 32}


def test_nominal_per_part(case):
    fit = "calibrate walls.csv --threshold 3 --interval 1y --cost-failure 20 --level Thickness -o walls.toml"
    assert case(fit).stops("--threshold-column")
    assert case(f"{fit} --ignore 'Tmin*'").stops("12.7", "--new-level first")
    case(f"{fit} --threshold-column Tmin")
    ran = case("advise walls.csv -c walls.toml")
    assert (ran.last["CML-5"], ran.last["CML-1"][2]) == (("failed", 1, 3.7), 2.05)
    assert not any(Note.LEVEL_DROPPED in notes for notes in ran.of("CML-6", "notes"))


def test_offset_false_saving(case):
    fit = "calibrate bores.csv --threshold 80.5 --interval 1w --cost-failure 5"
    ran = case(fit)
    assert ran.part == case(f"{fit} --new-level 80").part
    assert ran.says("start at about 80", "cannot tell the two apart") and "# Doubt: " in ran.out


def test_opposite_direction(case):
    assert case("advise disks.csv").stops("disks.csv, line 10: C rises", "Likewise disks.csv, line 14")


def test_packed_counter(case):
    assert case("advise packed.csv").says("packed.csv, line 4", "several numbers in one")
    assert case("advise spaced.csv").says("spaced.csv, line 5", "several numbers in one")


def test_parallel_lists(case):
    for flags in ("", "--time timestamps --level values"):
        assert [last[2] for last in case(f"advise export.jsonl {flags}").last.values()] == [25, 13]


def test_partial_repair(case):
    logged, unlogged = case("advise repair.csv"), case("advise repair_unlogged.csv")
    assert (logged.of("A")[-3:], logged.of("A", "action")[-3:]) == ([24, 28, 31], ["continue"] * 3)
    assert all(Note.REPAIRED in notes for notes in unlogged.of("A", "notes")[-3:])
    assert unlogged.says("repair_unlogged.csv, line 7", "`corrected`")


def test_quantities_as_parts(case):
    fit = "calibrate cellA.csv cellB.csv cellC.csv --threshold 1.6 --interval 50 --cost-failure 5 --policy adaptive"
    assert case(fit).stops("--level")
    case(f"{fit} --level capacity -o cells.toml")
    ran = case("advise cellA.csv cellB.csv cellC.csv -c cells.toml")
    assert [ran.of(f"cell{name}", "last_reading")[-1]["level"] for name in "ABC"] == [1.487, 1.364, 1.267]


def test_recommended_action(case):
    assert case("advise inspections.csv").stops('"Recommended action"', "--event")
    assert case("advise inspections.csv --ignore 'Rec*'").last == {"A": ("replace", 1, 42), "B": ("failed", 1, 53)}


def test_same_headers_merged(case):
    assert case("advise cutter1.csv cutter2.csv").stops("cutter1.csv, line", "cutter2.csv, line", "overlap")


def test_serial_changes(case):
    assert [[*case(f"advise {name}.csv").last.values()] for name in ("serial", "life")] == [
        [("continue", 2, 24)],
        [("continue", 2, 21)],
    ]


def test_serials_forecast(case):
    case(f"calibrate serials.csv {FIT} -o serials.toml")
    assert case("forecast serials.csv -c serials.toml --intervals 4").says("intervals before the end", "`retired`")
    [doubt] = case("inspect serials.csv -c serials.toml --json").json["doubts"]
    assert doubt["components"] == [f"SN-00{number}" for number in (1, 2, 3, 5, 6, 7)]


def test_spike(case):
    ran = case("advise spike.csv")
    assert ran.says("spike.csv, line 4", "withdrawn")
    assert (ran.of("P1")[2], ran.of("P1", "action")[2], ran.of("P1", "notes")[2]) == (
        22.4,
        "continue",
        [Note.WITHDRAWN],
    )
    without = Path("spike.csv").read_text().replace("2025-01-20,P1,113\n", "")
    assert case(f"calibrate spike.csv {FIT}").part == case(f"calibrate without.csv {FIT}", without_csv=without).part


def test_state_column(case):
    ran = case("advise history.csv")
    assert [(one["damage"], one["action"]) for one in ran.advisories][-2:] == [(63, "continue"), (85, "replace")]
    assert case("advise history.json").stops('"state"', '"attributes.battery_level"', "--level")
    assert case("advise history.json --level state").last == ran.last


def test_threshold_unit(case):
    assert case("calibrate clean.csv --threshold 0.05 --interval 1w --cost-failure 5").stops("from 0 to 5", "unit")
    assert case("calibrate clean.csv --threshold 50000 --interval 1w --cost-failure 5").stops("50000", "unit")
    assert case("calibrate clean.csv --threshold 50 --interval 6m --cost-failure 5").stops('"mo" is months')


def test_unit_changes(case):
    *_, before, last = (one for one in case("advise panel.csv").advisories if one["tick"])
    assert (before["damage"], last["damage"], last["action"]) == (approx(1020), approx(1310), "failed")


def test_work_orders(case):
    for rest in ("orders_action.csv", "orders_text.csv", "changes.csv", "orders_action.csv --level wear"):
        assert case(f"advise readings.csv {rest}").last["A"] == ("continue", 2, 20), rest
    assert case("advise readings.csv --events orders_text.csv").last["A"] == ("continue", 2, 20)


def test_wrong_year(case):
    without = "".join(line for line in Path("year.csv").read_text().splitlines(keepends=True) if "2015" not in line)
    expected = case("advise without.csv", without_csv=without).advisories
    for name in ("year", "future"):
        ran = case(f"advise {name}.csv")
        assert ran.says(f"{name}.csv, line 5", "left out") and ran.advisories == expected
    assert case(f"calibrate year.csv {FIT}").part == case(f"calibrate without.csv {FIT}").part


LEARN = "calibrate sensors.csv --cost-failure 8 --policy age --interval"


def test_breakdown_flag(case):
    command = f"{LEARN} 1w --events notifications.csv"
    assert case(command).stops('"Breakdown" sorts them', flags := "--event Breakdown --event-code X=failed")
    assert case(f"{command} {flags}").says("18 lives, of which 12 failed")


def test_censored_flag(case):
    command = f"{LEARN} 7 --events outcomes.csv"
    assert case(command).stops(flags := "--event censored --event-code 0=failed --event-code 1=none")
    assert case(f"{command} {flags}").says("18 lives, of which 12 failed")


def test_duplicate_tickets(case):
    assert case(f"{LEARN} 1w --events failures.csv").says("18 lives, of which 12 failed", "failures.csv, line 3")


def test_failed_part(case):
    command = f"{LEARN} 1w --events failures.csv"
    assert case(command).stops('"belt"', "--machine asset --part failure", flags := "--where failure=bearing")
    parts = case("inspect sensors.csv --events failures.csv --machine asset --part failure --json", wearcast_toml="")
    assert (parts.json["events"], parts.json["doubts"]) == ({"failed": 21}, [])
    assert case(f"{command} {flags}").says("18 lives, of which 12 failed")


def test_order_number_as_level(case):
    for files in ("orders.csv", "--events orders.csv"):
        assert case(f"advise {files}").last == {"M1/seal": ("continue", 1, 0)}


def test_two_lists(case):
    command = f"{LEARN} 1w --events failures.csv"
    assert case(f"{command} --events maintenance.csv").stops("maintenance.csv: every row", "--replacements")
    assert case(f"{command} --replacements maintenance.csv").says("25 lives, of which 14 failed")


def test_work_type(case):
    command = f"{LEARN} 1w --events workorders.csv --component ASSETNUM"
    codes = "--event-code CM=failed --event-code EM=failed --event-code PM=replaced"
    assert case(command).stops(f"--event WORKTYPE {codes}")
    assert case(f"{command} {codes}").says("25 lives, of which 14 failed")
