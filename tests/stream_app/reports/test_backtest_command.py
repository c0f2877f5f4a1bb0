import base64
import json
import re

import polars as pl
import pytest

from tests.stream_app.reports.test_layout import show
from tests.wear_paths import bursting, fleet, history_of

TYPE = """
[types."{}"]
threshold = 1
interval = 1
cost_failure = 5
resolution = 0.1
arrivals = {{ shape = 2, rate = 8 }}
damage = {{ a = 5, b = 10 }}
policy = "{}"
limit = 0.7
"""
MARKUP = "<script>$x^$ & 部品"

pytestmark = pytest.mark.slow


def write_files(folder, lives=12, types=(("part", "adaptive"),)):
    rows = history_of(fleet(bursting, lives)).rows.select(pl.col("component").cast(str), "time", level="value")
    typed = [rows.with_columns(pl.col("component") + f"{name}{MARKUP}", type=pl.lit(name)) for name, _ in types]
    pl.concat(typed).write_csv(folder / "history.csv")
    (folder / "wearcast.toml").write_text("".join(TYPE.format(*one) for one in types))
    return folder / "history.csv", "-c", folder / "wearcast.toml"


@pytest.fixture(scope="module")
def backtested(module_wearcast, tmp_path_factory):
    folder = tmp_path_factory.mktemp("backtest")
    files = write_files(folder, types=(("<b>pump", "adaptive"), ("fan", "limit")))
    flags = "--json", "--train", "3,6", "--repeats", "2", "--html", folder / "report.html"
    return files, json.loads(module_wearcast.run("backtest", *files, *flags).out), folder / "report.html"


def test_every_policy_lies_between_hindsight_and_its_interval(backtested):
    found = backtested[1]["fan"]
    assert found["lives"] == 12 and [one["at"] for one in found["by_training_lives"]] == [3, 6]
    assert {"adaptive", "bayes", "feedback", "offline", "limit", "age", "run to failure"} < set(found["results"])
    for result in found["results"].values():
        cost = result["cost_per_interval"]
        assert cost["low"] < cost["value"] < cost["high"]
        assert cost["value"] >= found["results"]["hindsight"]["cost_per_interval"]["value"]


def test_the_backtest_pays_what_following_the_advisories_would_pay(backtested, wearcast):
    files, found, _ = backtested
    advisories = map(json.loads, wearcast.run("advise", *files).out.splitlines())
    ends = {}  # the history stops after downtime 149
    for one in advisories:
        if one["type"] == "<b>pump" and one["tick"] and (one["action"] != "continue" or one["time"] == 149):
            ends.setdefault(one["component"], ({"failed": 5, "replace": 1, "continue": 0}[one["action"]], one["time"]))
    assert len(ends) == 12
    costs, times = zip(*ends.values(), strict=True)
    configured = found["<b>pump"]["results"]["as configured"]
    assert configured["cost_per_interval"]["value"] == pytest.approx(sum(costs) / sum(times))


def test_the_report_leads_with_the_saving_needs_no_network_and_keeps_names_as_text(backtested, browser):
    _, found, report = backtested
    requests = []
    with browser.new_page() as page:
        page.on("request", lambda request: requests.append(request.url))
        page.set_viewport_size({"width": 400, "height": 800})
        page.goto(report.as_uri())
        saving = found["<b>pump"]["results"]["adaptive"]["saving"]["value"]
        assert f"{abs(saving):.1%}" in page.locator("h1").first.inner_text()
        assert "running to failure" in page.locator("h1").last.inner_text()
        assert "<b>pump" in page.inner_text("body") and not page.locator("script").count()
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == 4 * [True]
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]


def test_on_a_phone_the_backtest_shows_every_figure_and_legible_charts(backtested, page):
    show(page, backtested[2])
    assert page.locator("th, td").evaluate_all("all => all.every(one => one.getBoundingClientRect().right <= 390)")
    assert page.locator(".bar:visible").count() == 0 and page.locator("th:visible", has_text="Saving").count() == 2
    charts = page.evaluate("[...document.images].map(one => [one.currentSrc, one.width])")
    assert len(charts) == 4
    for address, pixels in charts:
        image = base64.b64decode(address.partition(",")[2]).decode()
        width, size = re.search(r'viewBox="0 0 ([\d.]+)', image)[1], re.search(r"font(?:-size)?: ([\d.]+)px", image)[1]
        assert float(size) * pixels / float(width) >= 10


@pytest.mark.parametrize(
    ("lives", "flags", "cause"),
    [(1, (), "two or more"), (4, ("--train", "4"), "leaves none"), (4, ("--train", "2,x"), "such as 5,10,15")],
)
def test_a_backtest_that_cannot_be_run_says_why(wearcast, tmp_path, lives, flags, cause):
    assert cause in wearcast.run("backtest", *write_files(tmp_path, lives), *flags, status=1).err


def test_the_forecast_from_a_file_covers_the_parts_still_in_service(wearcast, tmp_path):
    history, *config = write_files(tmp_path, 1, (("part", "limit"),))
    history.write_text("component,time,level\na,0,0\na,9,0.8\nb,0,0\nb,9,0.1\nc,0,0\nc,5,1.2\n")
    found = json.loads(wearcast.run("forecast", history, *config, "--intervals", "3", "--json").out)["part"]
    assert (found["components"], len(found["intervals"])) == (2, 3)
    assert found["intervals"][0]["replacements"] == {"mean": 1, "p10": 1, "p90": 1}
