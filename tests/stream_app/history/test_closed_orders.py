"""A maintenance system's export, from its file to the core."""

import pytest

from schemas.columns import Columns
from schemas.config import Config
from stream_app.core.work.work_list import job_id
from stream_app.history.files.reading import read_history
from stream_app.history.replay import is_paperwork, messages, to_send
from tests.driver import PART, Driver, shock, tick

CONFIG = Config.model_validate({"types": {"part": PART}})
COLUMNS = {
    "both": lambda life: {"Work order no.": 4700 + life, "External key": job_id("a", life)},
    "vague header": lambda life: {"id": job_id("a", life + 40) + "-2"},
    "among others": lambda life: {"Key": job_id("a", life) if life == 2 else "manual"},
    "device ids": lambda life: {"DevEUI": "70b3d57ed000abcd"},
    "numbers": lambda life: {"WONUM": f"WO-{life}"},
    "neither": lambda life: {"Job": "J7", "Order type": "PM01"},
}


def export(tmp_path, columns, lives):
    rows = [
        {"Asset": "a", "Finished": f"2026-01-{life + 1:02} 08:00", "Action": "replaced"} | COLUMNS[columns](life)
        for life in range(1, lives + 1)
    ]
    lines = [rows[0], *(row.values() for row in rows)]
    (path := tmp_path / "orders.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return read_history([], Columns(), events=[path])[0]


def sent(history):
    return [message for _, message in messages(to_send(history, CONFIG, with_ticks=False), on_calendar=True)]


@pytest.mark.parametrize(
    ("columns", "labels"),
    [
        ("both", {"event_id": job_id("a", 1), "ref": "4701"}),
        ("vague header", {"event_id": job_id("a", 41) + "-2"}),
        ("device ids", {}),
        ("numbers", {"ref": "WO-1"}),
        ("neither", {}),
    ],
)
def test_an_order_is_an_event_with_its_job_and_number_and_no_counter(tmp_path, columns, labels):
    first, *others = sent(export(tmp_path, columns, lives=3))
    assert first == {"component": "a", "time": "2026-01-02T08:00:00Z", "event": "replaced"} | labels
    assert len(others) == 2


def test_other_keys_in_the_column_of_job_ids_are_no_event_ids(tmp_path):
    orders = sent(export(tmp_path, "among others", lives=3))
    assert [order.get("event_id") for order in orders] == [None, job_id("a", 2), None]


@pytest.mark.parametrize("columns", COLUMNS)
@pytest.mark.parametrize("lives", [3, 28])
def test_orders_that_are_imported_again_change_nothing_even_if_their_events_are_forgotten(tmp_path, columns, lives):
    orders, once, twice = sent(export(tmp_path, columns, lives)), Driver(), Driver()
    for driver in (once, twice):
        driver.send(*(shock(day / 2, 2) for day in range(2 * lives + 4)), *orders)
        driver.send(*(shock(lives + 2 + day / 4, 0.5) for day in range(40)))
    twice.send(*orders)
    for driver in (once, twice):
        driver.send(tick(lives + 13))
    assert twice.last["life"] == lives + 1
    assert twice.last == once.last
    assert set(twice.reasons) == ({"before_life"} if lives > 16 else set())


def test_events_alone_give_downtimes_only_where_a_type_has_no_sensor(tmp_path):
    history = export(tmp_path, "both", lives=2)
    belt = {"interval": "1d", "cost_failure": 5, "life": {"mean": "30d", "shape": 3}}
    assert is_paperwork(history, CONFIG)
    assert not is_paperwork(history, Config.model_validate({"types": {"part": PART, "belt": belt}}))
