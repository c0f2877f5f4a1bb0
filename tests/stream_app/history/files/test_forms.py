import json
from datetime import UTC, date, datetime, time

import polars as pl
import pytest
import xlsxwriter

from schemas.columns import Columns
from stream_app.history.files.reading import read_history

MS = [1773036000000, 1773122400000]
ROWS = [("0042", "2026-03-09T06:00:00Z", 0), ("0042", "2026-03-10T06:00:00Z", 1.5)]
MESSAGES = [{"component": "0042", "time": ms, "level": level} for ms, level in zip(MS, (0, 1.5), strict=True)]
HEADER = ["Asset", "Date", "Wear (mm)"]
CELLS = [["0042", datetime(2026, 3, 9, 6), 0], ["0042", datetime(2026, 3, 10, 6), 1.5]]


def lines(*documents):
    return "".join(json.dumps(document) + "\n" for document in documents)


def copy(message, headers):
    """As kcat or rpk prints a reading that wearcast forwarded or converted."""
    return {"topic": "t", "ts": 1_800_000_000_000, "headers": headers, "payload": message | {"time": None}}


@pytest.mark.parametrize(
    "content",
    [
        lines(*MESSAGES),
        lines(MESSAGES),
        lines(MESSAGES[:1], MESSAGES[1:]),
        lines(*(message | {"tags": [{"a": 1}, {"a": 2}]} for message in MESSAGES)),
        lines(*MESSAGES).encode("utf-16"),
        json.dumps({"count": 2, "data": MESSAGES}, indent=2),
        "".join(json.dumps(message, indent=2) for message in MESSAGES),
        lines(*({"schema": {}, "payload": message} for message in MESSAGES)),
        lines(*({"topic": "t", "ts": m["time"], "payload": json.dumps(m | {"time": None})} for m in MESSAGES)),
        lines(*({"topic": "t", "key": "0042", "ts": m["time"], "payload": {"wear": m["level"]}} for m in MESSAGES)),
        lines(*(copy(m, ["wearcast.timestamp", str(ms)]) for m, ms in zip(MESSAGES, MS, strict=True))),
        lines(*(copy(m, [{"key": "wearcast.timestamp", "value": ms}]) for m, ms in zip(MESSAGES, MS, strict=True))),
        lines(*({"device": {"id": "0042"}, "ts": m["time"], "values": {"wear": m["level"], "t": 7}} for m in MESSAGES)),
        lines({"0042": [{"ts": MS[0], "value": "0"}, {"ts": MS[1], "value": "1.5"}]}),
        lines({"0042": [[MS[0], 0], [MS[1], 1.5]]}),
        lines([{"asset": "0042", "readings": [{"ts": MS[0], "wear": 0}, {"ts": MS[1], "wear": 1.5}]}]),
        lines({"component": ["0042", "0042"], "time": MS, "level": [0, 1.5]}),
        lines({"component": {"0": "0042", "1": "0042"}, "time": dict(enumerate(MS)), "level": {"0": 0, "1": 1.5}}),
        lines({"columns": list(MESSAGES[0]), "index": [0, 1], "data": [list(m.values()) for m in MESSAGES]}),
        lines(
            {"series": [{"tags": {"id": "0042"}, "columns": ["time", "wear"], "values": [[MS[0], 0], [MS[1], 1.5]]}]}
        ),
    ],
    ids=range(20),
)
def test_the_shapes_of_json_give_the_same_rows(read, content):
    assert read(content, on_calendar=True).rows == ROWS


@pytest.mark.parametrize(
    "line",
    ['{"component": "A", "ti', "7", '{"component": "A", "time": 1, "damage": -1}', '{"component": {}, "level": 1}'],
)
@pytest.mark.parametrize("place", [0, 1])
def test_a_bad_json_line_is_reported_and_spoils_no_other(read, line, place):
    found = read(lines(*MESSAGES[:place]) + line + "\n" + lines(*MESSAGES[place:]), on_calendar=True)
    assert found.rows == ROWS and f"line {place + 1}" in found.said


def test_broken_json_is_refused_with_its_line(refusal):
    assert "line 2" in refusal('[\n{"component": }\n]')


def test_our_own_messages_keep_every_field_however_late_it_first_comes(read, monkeypatch):
    monkeypatch.setattr("stream_app.history.files.forms.text.BLOCK_CHARACTERS", 100)
    found = read(
        lines(
            *[{"component": " a ", "time": 1, "damage": 1}] * 9,
            {"component": "b", "time": 2, "level": 3, "type": "t", "group": "g", "meter": 4, "seq": 5},
            {"component": "b", "time": 3, "event": "corrected", "to": 2},
            {"tick": "week-1", "time": 4, "next": 11, "group": "g"},
        )
    )
    assert found.rows[0] == (" a ", 1, "damage", 1)
    assert found.history.rows.drop("line").rows()[-3:] == [
        ("b", 2, 2, 3, "t", "g", 4, 5, None, None),
        ("b", 3, 8, 2, None, None, None, None, None, None),
        (None, 4, 10, None, None, "g", None, None, "week-1", 11),
    ]


def test_a_tick_without_a_time_takes_each_components_latest(read):
    readings = [{"component": name, "time": time, "level": 1} for name, time in (("a", 5), ("b", 7), ("c", 9))]
    found = read(lines(*readings[:2], {"tick": "t"}, readings[2]))
    assert found.rows[2:] == [("a", 5, "tick"), ("b", 7, "tick"), ("c", 9, 1)]


@pytest.fixture
def workbook(tmp_path):
    def workbook(options=(), **sheets):
        path = tmp_path / "book.xlsx"
        with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy hh:mm", **dict(options)}) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for number, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                    sheet.write_row(number, 1, row)
        return path

    return workbook


@pytest.mark.parametrize("options", [{}, {"date_1904": True}])
def test_a_workbook_is_read_past_its_title_and_its_notes(read, workbook, options):
    path = workbook(options, Notes=[["Made by", "QA"], ["Version", 2]], Data=[["Wear log"], [], HEADER, *CELLS])
    assert read(path).rows == ROWS


def test_a_workbooks_numbers_are_exact_and_its_rows_are_named(read, workbook):
    rows = [["Asset", "Date", "Time", "Wear"], [7, date(2026, 3, 9), time(6, 30), 1.234e-12]]
    found = read(workbook(Data=[[], *rows, [7, date(2026, 3, 10), time(0), 1.234], [7, "soon", time(0), 2]]))
    assert found.rows == [("7", "2026-03-09T06:30:00Z", 1.234e-12), ("7", "2026-03-10T00:00:00Z", 1.234)]
    assert "row 5" in found.said


def test_sheets_that_continue_one_another_are_all_read(read, workbook):
    assert read(workbook(March=[HEADER, CELLS[0]], April=[HEADER, CELLS[1]])).rows == ROWS
    assert read(workbook(**{"0042": [HEADER[1:], *(row[1:] for row in CELLS)], "Notes": [["none"]]})).rows == ROWS


def test_sheets_that_overlap_are_refused_until_one_is_chosen(read, refusal, workbook):
    path = workbook(Raw=[HEADER, *CELLS], Smoothed=[HEADER, *CELLS])
    assert "--sheet" in refusal(path)
    assert read(path, sheet="raw").rows == ROWS


def test_a_sheet_with_one_far_off_cell_is_refused_before_it_is_loaded(refusal, workbook):
    assert "too large" in refusal(workbook(Data={0: HEADER, 1_000_000: [None] * 9000 + [1]}))


def test_parquet_and_frames_keep_their_zones_and_exact_numbers(read, tmp_path):
    pandas = pytest.importorskip("pandas")
    times = [datetime(2026, 3, day, 6, tzinfo=UTC) for day in (9, 10, 11)]
    columns = {"asset": ["0042"] * 3, "when": times, "wear": [0.1 + 0.2, 1.234, float("nan")]}
    frame = pl.DataFrame(columns).with_columns(pl.col("when").dt.convert_time_zone("Asia/Tokyo"))
    frame.write_parquet(tmp_path / "a.parquet")
    found = read(tmp_path / "a.parquet")
    assert found.rows == [(*ROWS[0][:2], 0.1 + 0.2), (*ROWS[1][:2], 1.234)]
    for other in (frame, pandas.DataFrame(columns), pandas.DataFrame(columns).set_index("when")):
        assert read_history([], Columns(), frame=other)[0].rows.equals(found.history.rows)


@pytest.mark.parametrize(
    "name",
    [
        "historian.csv",
        "influx.csv",
        "kcat.jsonl",
        "spreadsheet-de.csv",
        "thingsboard.json",
        "wide.csv",
        "wincc.csv",
        "workbook.xlsx",
    ],
)
def test_each_plant_export_holds_the_clean_history(data_folder, name):
    clean, other = (
        read_history([data_folder / "exports" / file], Columns(), on_calendar=True)[0].rows.drop("line").rows()
        for file in ("clean.csv", name)
    )
    assert sorted(other) == sorted(clean)
