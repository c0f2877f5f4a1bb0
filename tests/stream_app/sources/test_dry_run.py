import orjson

from tests.stream_app.topic_tools import create_topic, send


def test_the_dry_run_shows_the_latest_records_and_what_becomes_of_them(wearcast, cluster, tmp_path):
    topic = f"{cluster.prefix}-plant"
    (tmp_path / "w.toml").write_text(
        f'[[sources]]\ntopic = "{topic}"\ncomponent = "$key"\nlevel = "wear"\nquality = "q"\n'
    )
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
    shown = wearcast.run(*arguments)
    assert "meant for others: There is nothing at `wear`" in shown.out and "\x1b" not in shown.out
    assert "anything at `q`, the source's `quality`" in shown.err


def test_a_source_that_matches_nothing_is_named_even_beside_one_that_matches(wearcast, cluster, tmp_path):
    topic, source = f"{cluster.prefix}-plant", '[[sources]]\ntopic = "{}"\ncomponent = "$key"\nlevel = "{}"\n'
    (tmp_path / "w.toml").write_text(source.format(topic, "wear") + source.format(topic, "gap"))
    create_topic(cluster, topic)
    send(cluster, topic, {"key": b"a", "value": b'{"wear": 1, "values": {"gap": 2}}'})
    assert wearcast.run("sources", "-c", tmp_path / "w.toml", "--broker", cluster.broker).err.splitlines()[1:] == [
        "Nothing matched sources[2]. There is nothing at `gap`, the source's `level`. "
        "The message has `wear`, `values.gap`."
    ]
