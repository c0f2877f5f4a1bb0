import csv
import io
import sys

import orjson
import pytest

from stream_app.reports.advisories import AdvisoryOutput

ADVISORY = {
    **{"id": "1", "component": "tube-17", "type": "filament", "group": None, "life": 1, "tick": "w", "time": -2.5},
    **{"action": "replace", "damage": 39, "shocks": 28, "age": 31.0, "limit": 39, "threshold": 50, "policy": "bayes"},
    **{"failure_risk": 0.012, "remaining_life": {"p10": 3, "p50": 7, "p90": 13}, "model": "9f", "notes": ["A note."]},
    "summary": "Replace it.",
}


def test_a_pipe_gets_the_advisories_own_bytes(capsysbinary):
    advisories = [orjson.dumps(ADVISORY | {"life": life}) for life in range(2500)]
    AdvisoryOutput().write(iter(advisories))
    assert capsysbinary.readouterr().out.splitlines() == advisories


@pytest.mark.parametrize("component", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1", '=a;"b",\nc'])
def test_csv_keeps_a_formula_as_text_and_numbers_as_numbers(capsysbinary, component):
    AdvisoryOutput(as_csv=True).write([orjson.dumps(ADVISORY | {"component": component})])
    [row] = csv.DictReader(io.StringIO(capsysbinary.readouterr().out.decode("utf-8-sig")))
    escaped = component.replace("\t", "\\t").replace("\n", "\\n")
    assert (row["component"], row["time"], row["remaining_life_p50"]) == (f"'{escaped}", "-2.5", "7")


def test_a_terminal_gets_a_table_that_an_id_cannot_steer(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    output = AdvisoryOutput()
    for _ in range(2):
        output.write([orjson.dumps(ADVISORY | {"component": "a\x1b[2J"})])
    shown = capsys.readouterr().out
    assert "\x1b[2J" not in shown
    assert [shown.count(text) for text in ("component", "1.2%", "(1) A note.")] == [1, 2, 1]
