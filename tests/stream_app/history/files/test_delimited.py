import bz2
import gzip
import io
import lzma
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from schemas.errors import WearcastError
from stream_app.history.files import limits
from stream_app.history.files.forms import text

CLEAN = "component,time,level\nDüse,0,0\n0042,0,0.5\nDüse,10,1.25\n"
ROWS = [("Düse", 0, 0), ("0042", 0, 0.5), ("Düse", 10, 1.25)]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_usual_encoding_and_line_end_is_read(read, encoding, line_end):
    assert read(CLEAN.replace("\n", line_end).encode(encoding)).rows == ROWS


@pytest.mark.parametrize(("name", "encoding"), [("Сопло", "cp1251"), ("喷嘴一", "gbk"), ("Düse", "cp850")])
def test_another_code_page_is_refused_until_named(read, refusal, name, encoding):
    content = CLEAN.replace("Düse", name).encode(encoding)
    assert "--encoding" in refusal(content)
    assert read(content, encoding=encoding).rows[0][0] == name


def test_a_stray_western_byte_in_utf8_does_not_split_a_component(read):
    assert read(CLEAN.encode().replace("ü".encode(), b"\xfc", 1)).rows == ROWS


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", " "),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("\n", ",\n") + ",,,\n,,,\n",
        "Wear log, line 3\nMachine,M7\nExported,2026-03-01\n\n" + CLEAN,
        "Part,Inspection,Inspection\n" + CLEAN,
        CLEAN.replace("0042", "\n  \ncomponent,time,level\n0042"),
        CLEAN.replace("0042", "\ufeffCOMPONENT,TIME,LEVEL\n0042"),
        CLEAN.replace("0042", '="0042"'),
        CLEAN.replace("Düse", "Du\u0308se", 1),
        CLEAN.rstrip() + "\x1a",
        "component,time,level\nDüse,0,0\nlevel,component,time\n0.5,0042,0\n1.25,Düse,10\n",
        ',Component ,TIME,Level [mm],comment\n0,Düse,0,0,"a, ""b""\nc"\n1,0042,0,0.5,5" pipe\n2,Düse,10,1.25,\n',
    ],
)
def test_the_ways_of_saving_a_table_give_the_same_rows(read, content):
    found = read(content)
    assert (found.rows, found.account.rows_skipped) == (ROWS, 0)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_compressed_file_is_read(read, compress):
    assert read(compress(CLEAN.encode())).rows == ROWS


def test_standard_input_is_read(read, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN.encode(), mtime=0))))
    assert read(Path("-")).rows == ROWS


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("A,5,1,5", "more cells"),
        ('"A,5,1', "quote"),
        ("A,5,about 3", '"about 3"'),
        ("A,5,1e16", '"1e16"'),
        ("A,soon,1", '"soon"'),
        ("A,,1", "no time"),
        (",5,1", "no component"),
        ("Total,5,1", "totals"),
        ("é" * 129 + ",5,1", "256 bytes"),
    ],
)
def test_a_bad_row_is_reported_with_its_line_and_spoils_no_other(read, row, complaint):
    found = read(CLEAN.replace("Düse,10", f"{row}\nDüse,10"))
    assert found.rows == ROWS
    assert "line 4" in found.said and complaint in found.said


def test_lines_are_counted_across_blocks_and_cells_with_line_breaks(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", 50)
    rows = "".join(f'A,{time},{time},"one\ntwo"\n' for time in range(20))
    found = read(f"component,time,level,note\n{rows}A,x,1,\n")
    assert found.history.rows["line"].to_list() == list(range(2, 42, 2))
    assert "line 42" in found.said


def test_markers_and_blanks_are_skipped_and_counted(read):
    markers = ["Bad Data", "I/O Timeout", "#DIV/0!", "NaN", "inf", "[-11059] No Good Data", "-9999.0", ""]
    found = read(CLEAN + "".join(f"Düse,20,{marker}\n" for marker in markers), missing=["-9999"])
    assert found.rows == ROWS
    assert found.account.skipped == {"with a marker for a value": 7, "without a value": 1}


def test_a_likely_sentinel_is_pointed_out(read):
    assert "--missing=-9999" in read(CLEAN + "Düse,20,-9999\n").said


def test_a_second_table_with_other_columns_is_refused(refusal):
    assert "line 4: another table" in refusal("time,A,B\n0,0,0\n1,1,1\ntime,C,D\n2,0,0\n")


def test_a_file_that_is_mostly_unreadable_is_refused(refusal):
    assert "Most rows" in refusal(CLEAN + "A,1,2,5\n" * 30)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        ("component,time,level\n", "no rows"),
        (bytes(range(256)) * 9, "readable text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (b"PK\x03\x04 and no more", "workbook"),
        (b"PAR1 and no more", "cannot be read"),
        (Path("no such file.csv"), "No such file"),
    ],
)
def test_what_holds_no_table_is_refused_with_the_cause(refusal, content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MOST_FILE_BYTES", CLEAN * 99),
        ("ANY_EXPANSION_BYTES", gzip.compress(b"\n" * 1_000_000, mtime=0)),
        ("MOST_ROWS", CLEAN * 99),
        ("MOST_COLUMNS", "1," * 999),
        ("MOST_DOCUMENT_BYTES", '[{"a": 1}' + ', {"a": 1}' * 99 + "]"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_past_a_limit_is_refused(refusal, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 100)
    assert "too large" in refusal(content)


CELLS = [
    "component",
    "time",
    "level",
    "event",
    "damage",
    "A",
    "",
    "1",
    "-2,5",
    "1.234",
    "1e999",
    "nan",
    '"',
    "replaced",
]
CELLS += ["2026-03-09", "13/01/26", "06:00", "quality", "192", "_field", "tick", "\0", "é", "Value", "{}", "٣"]


@pytest.mark.slow
@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=6), st.sampled_from(",;"), st.booleans())
def test_any_text_gives_valid_rows_or_a_refusal(read, rows, separator, with_header):
    rows = [["component", "time", "level"], ["A", "1", "1"]] * with_header + rows
    try:
        found = read("\n".join(map(separator.join, rows))).history.rows
    except WearcastError:
        return
    assert found["time"].is_finite().all(ignore_nulls=False)
    assert (found["value"].abs() <= 1e15).all()
