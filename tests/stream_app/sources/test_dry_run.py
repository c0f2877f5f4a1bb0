import orjson

from tests.stream_app.topic_tools import create_topic, send


def test_the_dry_run_shows_the_latest_records_and_what_becomes_of_them(wearcast, cluster, tmp_path):
    topic = f"{cluster.prefix}-plant"
    (tmp_path / "w.toml").write_text(f'[[sources]]\ntopic = "{topic}"\ncomponent = "$key"\nlevel = "wear"\n')
    arguments = ["sources", "-c", tmp_path / "w.toml", "--broker", cluster.broker, "--last", 3]
    assert f"no topic {topic}" in wearcast.run(*arguments, status=1).err

    create_topic(cluster, topic)
    values = [b'{"wear": 0}'] * 20 + [b'{"wear": "1.5"}', b'{"oil": 50}', b"\x1b[31m"]
    send(cluster, topic, *({"key": b"a", "value": value} for value in values))
    dry_runs = map(orjson.loads, wearcast.run(*arguments, "--json").out.splitlines())
    assert [(dry_run["messages"], [each["reason"] for each in dry_run["rejections"]]) for dry_run in dry_runs] == [
        ([{"component": "a", "level": 1.5}], []),
        ([], []),
        ([], ["not_json"]),
    ]
    shown = wearcast.run(*arguments).out
    assert "meant for others" in shown and "\x1b" not in shown
