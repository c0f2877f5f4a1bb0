"""The readings chart, the forecast and the rejections in real Chromium, each drawn alone from a given answer."""

import asyncio
import re
import socket
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import orjson
import pytest
from playwright.sync_api import expect

from schemas.component_type import ComponentType
from schemas.config import Config
from stream_app import dashboard
from stream_app.core.records import Records
from stream_app.dashboard import forecasts, rejection_view
from stream_app.dashboard.raw_readings import RawReadings
from stream_app.kafka.topics import ensure_topics
from stream_app.logbook.own_inputs import OwnInputs
from stream_app.reports.forecasts import forecasts_of
from stream_app.sources.rejected.resend import resend
from tests.driver import NOW, PART, Driver, at, event, shock
from tests.stream_app.dashboard.samples import eventually
from tests.stream_app.sources.rejected.test_resend import OURS, rejection
from tests.stream_app.topic_tools import send

STATIC, URL = Path(dashboard.__file__).with_name("static"), "http://127.0.0.1:1"
STYLES = "".join(f'<link rel="stylesheet" href="static/{name}.css">' for name in ("base", "detail", "charts"))
PUMP = """
interval = "1w"
cost_failure = 5
policy = "learned"
[learned]
memory = 1
usual_life = 20
longest_silence = 2
measures = [{name = "duty", words = ["low", "<b>high"], by_regime = [1, 0]}, {name = "vibration", by_regime = [5, 2]}]
regimes = [{measure = "duty", word = "low"}]
"""


def draw(page, module, call, answer):
    """No request leaves the browser. Gives a function that refreshes the page."""
    page.route(f"{URL}/", lambda route: route.fulfill(content_type="text/html", body=f"{STYLES}<main></main>"))
    page.route(f"{URL}/static/*", lambda route: route.fulfill(path=STATIC / route.request.url.rpartition("/")[2]))
    page.route(f"{URL}/page/*", lambda route: route.fulfill(body=orjson.dumps(answer())))
    page.goto(URL)
    page.evaluate(f"""async () => {{
        window.shown = (await import("./static/{module}.js")).{call};
        document.querySelector("main").append(shown.element);
        await shown.refresh();
    }}""")
    return lambda: page.evaluate("shown.refresh()")


@contextmanager
def loop_beside():
    """Playwright keeps an event loop running in this thread. Gives a function that starts work in another."""
    loop = asyncio.new_event_loop()

    async def stop():
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        loop.stop()

    with ThreadPoolExecutor() as pool:
        pool.submit(loop.run_forever)
        try:
            yield lambda work: asyncio.run_coroutine_threadsafe(work, loop)
        finally:
            asyncio.run_coroutine_threadsafe(stop(), loop)
    loop.close()


def draw_pump(page, false_at=None):
    """The duty changes every other reading, and is sent only then. The pump fails after 20 of 40."""
    messages = [event(-102, "failed")]
    for number in range(40):
        is_low = number // 2 % 2
        measures = {"vibration": 9999 if number == false_at else (2 if is_low else 5) + number % 20 / 20}
        measures |= {} if number % 2 else {"duty": "LOW" if is_low else "<b>high"}
        messages.append({"component": "a", "time": at(10 * number - 295), "measures": measures})
    messages.sort(key=lambda one: one["time"])
    raw = RawReadings(None, OwnInputs("a", ComponentType.model_validate(tomllib.loads(PUMP))))
    raw.points = raw._take(Records.of([b"a"] * 41, [*map(orjson.dumps, messages)], [NOW * 1000] * 41))
    draw(page, "readings", 'readingsCard("a")', raw.shown)


def heights(page, selector):
    return page.locator(selector).evaluate_all("all => all.map(one => one.getBBox().height)")


def test_a_pumps_readings_are_joined_by_regime_and_life_beside_what_is_usual_and_its_failure(page):
    draw_pump(page)
    assert page.locator(".legend span").all_text_contents() == ["duty <b>high", "duty low", "Usual", "Failure"]
    assert page.locator("polyline.usual").all_text_contents() == ["Usual: 5", "Usual: 2"]
    assert [page.locator(f"circle.regime-{number}").count() for number in (0, 1)] == [20, 20]
    assert len(lines := heights(page, "polyline.raw")) == 4 and max(lines) < 50
    assert page.locator(".failure title").all_text_contents()[0].endswith("failed")


def test_one_wild_reading_is_marked_at_the_edge_and_leaves_the_scale_alone(page):
    draw_pump(page, false_at=39)
    assert min(heights(page, "polyline.raw")) > 15
    assert page.locator(".plot text", has_text="9,999").count() == 1


@pytest.mark.parametrize("width", [390, 1100])
def test_a_time_axis_of_many_months_has_years_that_do_not_overlap(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    draw_pump(page)
    labels = page.locator("text.across")
    assert {text[-4:] for text in labels.all_text_contents()} == {"2025", "2026"}
    ends = labels.evaluate_all("all => all.map(one => one.getBBox()).flatMap(box => [box.x, box.x + box.width])")
    assert ends == sorted(ends)


def test_a_forecast_without_a_schedule_has_dates_and_no_range_that_repeats_its_mean(page):
    config = Config(types={"part": PART | {"policy": "limit", "limit": 30}})
    fleet = Driver(config.types).send(*(shock(0, 45, name) for name in "abcd")).processor.fleet
    found = forecasts_of(fleet, config, 3, 0, lambda share: None, now=at(1.5))
    draw(page, "forecast", "forecastPage()", lambda: {"forecast": found, "time": "2026-01-02T12:00:00Z"})
    days = page.locator("td:first-child").all_text_contents()
    assert len(set(days)) == 3 and all(re.fullmatch(r"\d Jan 2026", day) for day in days)
    assert page.locator("text.across").all_text_contents() == days
    assert page.locator("td:nth-child(2)").first.text_content().strip() == "4"


@pytest.mark.slow
def test_the_forecast_stays_through_an_outage_and_is_renewed_promptly(page, monkeypatch, wearcast, tmp_path):
    """The child is a stand-in, which gives the real command's words for a broker that has stopped."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        error = wearcast.run("forecast", "--broker", f"127.0.0.1:{closed.getsockname()[1]}", status=1).err
    some = {"mean": 7, "p10": 5, "p90": 9}
    row = {"replacements": some, "failures": some, "cost": some}
    forecast = {"seal": {"components": 6, "intervals": [row | {"interval": 1}], "total": row}}
    (tmp_path / "out").write_bytes(orjson.dumps(forecast))
    child, outage = tmp_path / "child", tmp_path / "outage"
    child.write_text(f"#!/bin/sh\ncd '{tmp_path}'\ncat outage >&2 && exit 1\ncat out\n")
    child.chmod(0o700)
    monkeypatch.setattr("sys.executable", str(child))
    monkeypatch.setattr(forecasts, "RETRY_SECONDS", 0.05)
    monkeypatch.setattr(forecasts, "_FRESH_SECONDS", 0.5)
    made = forecasts.Forecasts([])

    async def latest():
        return made.latest()

    def shows(selector, count):
        eventually(lambda: refresh() or page.locator(selector).count() == count, seconds=30)

    with loop_beside() as start:
        refresh = draw(page, "forecast", "forecastPage()", lambda: start(latest()).result())
        shows("tbody tr", 1)
        outage.write_text(error)
        monkeypatch.setattr(forecasts, "_FRESH_SECONDS", 3600)  # which must not be waited out after an error
        made._stale_at = 0
        shows("[role=status]", 1)
        assert "Cannot reach Kafka" in page.inner_text("[role=status]") and page.locator("tbody tr").count() == 1
        outage.unlink()
        shows("[role=status]", 0)


@pytest.mark.slow
def test_inputs_that_are_resent_and_refused_again_count_once(page, monkeypatch, cluster, wearcast):
    monkeypatch.setattr(rejection_view, "RESEND_POLL_SECONDS", 0.2)
    view = rejection_view.RejectionView()

    def refuse(count, first):
        origins = (f"{cluster.readings}/0/{first + number}" for number in range(count))
        records = [rejection("unknown_type", origin, OURS) for origin in origins]
        with ThreadPoolExecutor() as pool:
            pool.submit(send, cluster, cluster.rejected, *records).result()

    def counted():
        return view.counts.total(), view.by_reason()[0]["latest"][0]["origin"][-3:] if view.counts else None

    with loop_beside() as start:
        start(ensure_topics(cluster, 1)).result()
        refuse(19, first=100)
        start(view.follow(cluster))
        eventually(lambda: counted() == (19, "118"), seconds=30)
        start(resend(cluster, Config(), (), None)).result()
        refuse(19, first=200)
        eventually(lambda: counted() == (19, "218"), seconds=30)
        draw(page, "rejections", "rejectionsPage()", lambda: {"reasons": view.by_reason()})
        expect(page.locator("h1")).to_have_text("19 rejected inputs")
    table = wearcast.run("rejected", "--broker", cluster.broker, "--prefix", cluster.prefix).out
    assert [line.split()[:3] for line in table.splitlines()[:2]] == [
        ["reason", "waiting", "resent"],
        ["unknown_type", "19", "19"],
    ]
