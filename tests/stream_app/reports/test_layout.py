"""The reports in real Chromium, on a phone and on paper."""

import pytest

from tests.stream_app.dashboard.test_page import MODEL

pytestmark = pytest.mark.slow
PHONE = {"width": 390, "height": 800}
LINES_OF = """all => all.map(one => {
    const range = new Range();
    range.selectNodeContents(one);
    return new Set([...range.getClientRects()].map(box => box.top)).size;
})"""


def show(page, report):
    page.route("http://127.0.0.1:1/", lambda route: route.fulfill(path=report))
    page.set_viewport_size(PHONE)
    page.goto("http://127.0.0.1:1/")


def test_the_checklist_keeps_words_whole_and_says_why_a_part_is_deferred(page, wearcast, tmp_path):
    rows = (f"M{n}/bearing,2026-09-0{day},{damage}" for n in (1, 2) for day, damage in ((1, 0), (2, 48 - n)))
    (tmp_path / "wear.csv").write_text("\n".join(["component,time,damage", *rows]))
    (tmp_path / "types.toml").write_text(f'[types.part]\ninterval = "1d"\n{MODEL}')
    flags = "-c", tmp_path / "types.toml", "--at", "2026-09-02T06:00Z", "--capacity", 1
    wearcast.run("plan", tmp_path / "wear.csv", *flags, "--html", tmp_path / "list.html")
    show(page, tmp_path / "list.html")
    assert "Leave M2/bearing for now: it is past the capacity" in page.inner_text(".later")
    assert "Replace M2" not in page.inner_text("body")
    assert page.inner_text("h1").startswith("At the downtime of 2026-09-02 06:00") and page.locator("h1 time").count()
    for media in ("screen", "print"):
        page.emulate_media(media=media)
        assert set(page.locator("th:text-is('Done'), .name b bdi, time").evaluate_all(LINES_OF)) == {1}


def test_readings_that_swing_between_regimes_are_dots_beside_their_failures(page, wearcast, tmp_path):
    rows = (
        f"{name},{day},{2 + day % 50 / 50 + swing * (day % 2)},1"
        for name, swing in [("a", 3), ("b", 0)]
        for day in range(100)
    )
    (tmp_path / "pumps.csv").write_text("\n".join(["component,time,vibration,current", *rows]))
    (tmp_path / "failures.csv").write_text("component,time,event\na,49.5,failed\nb,49.5,failed\nb,99.5,failed\n")
    flags = "--events", tmp_path / "failures.csv", "--measure", "*", "--html", tmp_path / "lives.html"
    wearcast.run("inspect", tmp_path / "pumps.csv", *flags)
    show(page, tmp_path / "lives.html")
    shapes = "path.life", "polyline.life", ".failure"
    counts = [[one.locator(shape).count() for shape in shapes] for one in page.locator("figure").all()]
    assert counts == [[2, 0, 1], [0, 2, 2]]
    assert set(page.locator(".uses th").evaluate_all(LINES_OF)) == {1}
