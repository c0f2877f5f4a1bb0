from pathlib import Path

LOG = """Date,Pump,Wear,Comment,Event
2025-01-06,<b>A,0,,
2025-01-13,<b>A,9,,
2025-01-20,<b>A,210,looks odd,
2025-01-27,<b>A,30,,
2025-02-03,<b>A,52,,
2025-02-04,<b>A,,,replaced
2025-02-10,<b>A,6,,
2025-02-03,B,0,,
2025-02-10,B,4,,
"""


def test_the_json_has_each_column_each_life_and_each_doubt_with_its_line(run):
    found = run("inspect log.csv --json", log_csv=LOG).json
    assert [one["use"] for one in found["columns"]] == ["time", "component", "level", "left out", "event"]
    assert [
        (life["component"], life["readings"], life["last_level"], life["reached_threshold"]) for life in found["lives"]
    ] == [
        ("<b>A", 4, 52, True),
        ("<b>A", 1, 6, False),
        ("B", 2, 4, False),
    ]
    [doubt] = found["doubts"]
    assert (doubt["code"], doubt["verdict"], doubt["lines"]) == (
        "false-reading",
        "repaired",
        [{"file": "log.csv", "line": 4}],
    )


def test_it_needs_no_threshold(run, monkeypatch):
    monkeypatch.delenv("WEARCAST_CONFIG")
    ran = run("inspect log.csv", log_csv=LOG)
    assert "2 components, 3 lives, 8 readings; 1 doubt." in ran.out and "log.csv, line 4" in ran.out


def test_it_shows_what_would_stop_the_others(run):
    ran = run("inspect log.csv", log_csv=LOG.replace(",B,4,", ",B,>20,"))
    assert not ran.stopped and "Stops the work: log.csv, line 10" in ran.out


def test_the_page_draws_every_life_and_marks_the_doubtful_reading(run, browser):
    run("inspect log.csv --html page.html", log_csv=LOG)
    with browser.new_page(viewport={"width": 400, "height": 800}) as page:
        page.goto(Path("page.html").resolve().as_uri())
        assert [page.locator(shape).count() for shape in ("figure", ".life", ".threshold", "script")] == [2, 3, 2, 0]
        assert page.locator("circle title").all_text_contents() == ["log.csv, line 4: 210"]
        assert page.locator("figcaption").first.inner_text().startswith("<b>A")
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
