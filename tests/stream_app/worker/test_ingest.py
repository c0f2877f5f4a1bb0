import orjson
import pytest

from tests.stream_app.topic_tools import create_topic, records_of, send

TYPE = """
[types.nozzle]
threshold = 20
interval = "1d"
cost_failure = 5
arrivals = { shape = 6, rate = 4 }
damage = { a = 12, b = 5 }
"""


@pytest.mark.slow
def test_a_worker_warns_once_of_a_topic_that_it_wholly_ignores_and_not_of_a_mixed_one(wearcast, cluster, tmp_path):
    mistyped, mixed = topics = f"{cluster.prefix}-mistyped", f"{cluster.prefix}-mixed"
    sources = "".join(f'[[sources]]\ntopic = "{topic}"\ncomponent = "=a"\nlevel = "wear"\n' for topic in topics)
    sources += 'quality = "Status"\n'
    (tmp_path / "w.toml").write_text(TYPE + sources)
    nested, plain = ({"value": orjson.dumps(value)} for value in ({"values": {"wear": 1}}, {"wear": 1}))
    for topic, partitions, last in ((mistyped, 2, nested), (mixed, 1, plain)):
        create_topic(cluster, topic, partitions)
        send(cluster, topic, *[nested] * 20, last)
    kafka = "-c", tmp_path / "w.toml", "--broker", cluster.broker, "--prefix", cluster.prefix
    worker = wearcast.start("worker", *kafka, "--partitions", 1)
    warning = worker.wait_for("were ignored")
    assert mistyped in warning and "nothing at `wear`, the source's `level`. The message has `values.wear`." in warning
    send(cluster, mistyped, *[nested] * 20, plain)
    records_of(cluster, cluster.readings, until=lambda records: len(records) == 2)
    assert worker.err.count("were ignored") == 1
    send(cluster, mixed, *[plain] * 20)
    assert f"No reading of {mixed}" in worker.wait_for("`Status`, the source's `quality`")
