"""What operators see: probes, metrics and the log."""

import socket

import orjson

from tests.faults.outside import PATIENCE_SECONDS, eventually
from tests.faults.plant import get, metric, stop


def test_probes_metrics_and_json_log_tell_what_the_worker_did(plant):
    plant.kafka.create(plant.state, 3, {"cleanup.policy": "compact"})
    holder = plant.hold_up_restore()
    worker = plant.launch("--log-format", "json")
    worker.wait_for("Taking up")
    assert (get(worker, "/healthz")[0], get(worker, "/readyz")[0]) == (200, 503)
    holder.abort_transaction(PATIENCE_SECONDS)
    eventually(lambda: get(worker, "/readyz")[0] == 200, "the worker to be ready")

    plant.wear(40)
    plant.send(plant.readings, [plant.ledger.shock("part-0", 60) | {"seq": 1, "time": 1_700_000_000}] * 3)
    plant.check()

    expected = [
        (41, "wearcast_readings_total", {}),
        (2, "wearcast_repeats_total", {}),
        (2, "wearcast_rejections_total", {"reason": "not_json"}),
        (1, "wearcast_rejections_total", {"reason": "bad_value"}),
        (39, "wearcast_advisories_total", {"action": "continue"}),
        (2, "wearcast_advisories_total", {"action": "failed"}),
        (40, "wearcast_components", {}),
        (3, "wearcast_partitions", {}),
        (3, "wearcast_tick_seconds_count", {}),
        (0, "wearcast_lag_records", {}),
    ]
    for value, name, labels in expected:
        eventually(lambda: metric(worker, name, **labels) == value, f"{name} to be {value}")  # noqa: B023
    assert metric(worker, "wearcast_restore_seconds_count") >= 3
    assert "part-" not in get(worker, "/metrics")[1]
    stop(worker)
    assert {tuple(orjson.loads(line)) for line in worker.err.splitlines()} == {("time", "level", "logger", "message")}
    assert worker.out == ""


def test_a_port_in_use_is_the_last_line_of_a_json_log(plant):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        worker = plant.launch("--log-format", "json", "--http", f"127.0.0.1:{taken.getsockname()[1]}")
        assert worker.wait(PATIENCE_SECONDS) == 1
    last = orjson.loads(worker.err.splitlines()[-1])
    assert last["level"] == "error" and "Give --http another address" in last["message"]
