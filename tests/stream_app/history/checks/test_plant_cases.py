"""The folders of tests/fixtures/cases that are about registers and tags, and a plant's bare files."""

import re
import shutil
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
FIT = "--events failures.csv --interval 1w --cost-failure 8"


def seen(run, arguments):
    found = run(f"inspect {arguments} --json", wearcast_toml="").json
    assert not [doubt for doubt in found["doubts"] if doubt["verdict"] == "stop"]
    return found["components"], len(found["lives"]), found["events"], [one["measure"] for one in found["measures"]]


def proposed_tag(run, files):
    ran = run(f"calibrate {files} {FIT}")
    assert ran.stopped
    return f"{files} --failures failures.csv " + re.search(r"--tag '.*?'", ran.said)[0]


def test_asset_register(case):
    assert case(f"calibrate sensors.csv machines.csv {FIT}").stops("no column of times", "--assets machines.csv")
    measures = ["vibration", "temperature", "current", "model", "age"]
    assert seen(case, "sensors.csv --assets machines.csv --failures failures.csv") == (6, 18, {"failed": 12}, measures)


def test_column_per_sensor(case):
    assert seen(case, proposed_tag(case, "pi.csv")) == (6, 18, {"failed": 12}, ["Vibration", "Temperature", "Current"])


def test_file_per_machine(case):
    files = " ".join(f"F0{number}.csv" for number in range(1, 7))
    assert seen(case, proposed_tag(case, files)) == (6, 18, {"failed": 12}, ["vibration", "temperature"])


def test_tag_per_sensor(case):
    assert seen(case, proposed_tag(case, "tags.csv")) == (6, 18, {"failed": 12}, ["Vibration", "Temperature"])


def test_the_tag_is_written_into_the_configuration_for_later_files(run, tmp_path):
    shutil.copytree(Path(__file__).parents[3] / "fixtures" / "cases" / "tag-per-sensor", tmp_path, dirs_exist_ok=True)
    assert run(f"calibrate tags.csv {FIT} --tag {{component}}.{{measure}} -o fans.toml").says("6 components, 18 lives")
    assert sorted(run("advise tags.csv -c fans.toml").last) == [f"F0{number}" for number in range(1, 7)]


def test_no_header_sensors(case):
    fitted = case("calibrate train.txt --events ends.csv --time 2 --interval 7 --cost-failure 8")
    assert [one["name"] for one in fitted.part["learned"]["measures"]] == ["column 3", "column 4", "column 5"]
    assert fitted.says("8 components, 8 lives")


def test_bare_files_of_machines_lead_to_their_flags(run):
    def rows(days, words):
        return "".join(f"2025-01-{day:02},L{line},{word}\n" for day in days for line in (1, 2) for word in words)

    files = {
        "alarms_csv": "day,loom,signal\n" + rows((2, 8, 12, 22), ["jam", "hot"]),
        "down_csv": "day,loom,what\n" + rows([10], ["belt"]) + rows([20], ["reed"]),
        "work_csv": "day,loom,item\n" + rows((1, 10, 20), ["belt", "reed"]),
        "looms_csv": "loom,maker,width\nL1,a,190\nL2,a,220\n",
        "wearcast_toml": "",
    }
    flags = [
        "--assets looms.csv",
        "--count signal",
        "--machine loom --part what --part item",
        "--failures down.csv --replacements work.csv",
    ]
    assert run("inspect alarms.csv down.csv work.csv looms.csv", **files).stops(*flags)
    assert seen(run, f"alarms.csv {' '.join(flags)}")[0] == 4
