"""From an export, and a plant's older files, to a judgement on each type."""

import orjson
import pytest

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.times import iso_text
from stream_app.cli.commands.refit import read_kept
from stream_app.cli.history_input import HistoryInput
from stream_app.history.refit import judge_types
from tests.driver import at, part

OWN_COLUMNS = {"component": "Asset", "time": "Stamp", "level": "Wear mm", "where": ["Site=North"]}
OWN_COLUMNS |= {"date_order": "dmy", "decimal": "comma", "event": "Code", "event_code": ["X=replaced"]}


def level_on(day, number):
    return day % 12 * (2.125 + number / 4)


@pytest.fixture
def export(tmp_path):
    """Days 20 to 39 of six pads in three machines, which are replaced every twelfth day."""
    lines = []
    for day in range(20, 40):
        for number in range(6):
            own = {"component": f"P{number}", "type": "pad", "machine": f"M{number // 2}", "time": iso_text(at(day))}
            lines.append(own | ({"level": level_on(day, number)} if day % 12 else {"event": "replaced"}))
        lines.append({"tick": f"day-{day}", "time": iso_text(at(day) + 60)})
    (path := tmp_path / "plant.readings.jsonl").write_bytes(b"\n".join(map(orjson.dumps, lines)))
    return path


@pytest.fixture
def older(tmp_path):
    """Days 1 to 29 of the same pads, in the plant's own form."""
    lines = ["Site;Asset;Stamp;Wear mm;Code"]
    for day in range(1, 30):
        for number in range(6):
            said = f"{level_on(day, number)};".replace(".", ",") if day % 12 else ";X"
            lines.append(f"North;P{number};{day + 1:02}/01/2026;{said}")
        lines.append(f"South;Q;{day + 1:02}/01/2026;1,5;")
    (path := tmp_path / "older.csv").write_text("\n".join(lines))
    return path


def config_of(columns=OWN_COLUMNS, **types):
    return Config(columns=columns, types={"pad": part(damage={"family": "gamma", "size": 1, "a": 8, "b": 9})} | types)


def readings(history):
    return sorted(history.rows.drop_nulls("value").select("component", "time", "value").rows())


def expected(days):
    return [(f"P{number}", at(day), level_on(day, number)) for number in range(6) for day in days if day % 12]


@pytest.mark.parametrize(
    "columns",
    [
        OWN_COLUMNS,
        {"machine": "Line", "part": ["Position"], "timezone": "Asia/Tokyo", "encoding": "cp1251", "sheet": "Log"},
        {"wide": ["Pad*"], "time": "Date+Clock", "time_unit": "excel", "ignore": ["Remark"]},
        {"tag": "{machine}.{measure}", "type": "Kind", "life": "Serial"},
    ],
)
def test_columns_written_for_the_plants_own_files_do_not_spoil_the_export(export, columns):
    assert readings(read_kept(HistoryInput([], {}), export, config_of(columns))) == expected(range(20, 40))


def test_an_older_file_counts_up_to_where_the_export_begins(older, export):
    config = config_of(idle=part())
    history = read_kept(HistoryInput([older], {}), export, config)
    assert readings(history) == expected(range(1, 40))
    judged = judge_types(history, config, ["pad", "idle"], {})
    assert (judged["pad"].lives, judged["pad"].change) == (24, None)
    assert (judged["idle"].lives, judged["idle"].finding) == (0, "too early")


def test_older_files_serve_while_the_topic_is_empty(older):
    assert readings(read_kept(HistoryInput([older], {}), None, config_of())) == expected(range(1, 30))


def test_a_doubt_that_stops_names_remedies_that_refit_has(export):
    config = config_of(pad=part(new_level=25))
    with pytest.raises(WearcastError, match=r"(?s)--accept first-levels.*wearcast apply.*`accept` in \[columns\]"):
        read_kept(HistoryInput([], {}), export, config)
    assert readings(read_kept(HistoryInput([], {"accept": ["first-levels"]}), export, config))
    assert readings(read_kept(HistoryInput([], {}), export, config_of({"accept": ["first-levels"]}, **config.types)))
