"""Sources in trouble: a topic that is missing or cut short, a schema that fails, a transaction that is left open."""

import asyncio
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import orjson
import pytest
from confluent_kafka import ConsumerGroupTopicPartitions, TopicPartition

from stream_app.kafka.cluster import Cluster
from stream_app.kafka.topics import ensure_topics
from stream_app.worker.bookmarks import as_records
from tests.faults.outside import PATIENCE_SECONDS, done, eventually
from tests.faults.plant import get, metric, stop
from tests.schemas.test_contracts import validators

pytestmark = pytest.mark.slow
SOURCES = ("framed", "gone", "held", "sound")  # each feeds the group of its name
CAUSES = {"framed": "schema", "gone": "missing", "held": "transaction"}


class Registry(BaseHTTPRequestHandler):
    """It has the ids 1 to 3, and answers as Confluent's does."""

    def do_GET(self):
        number = self.path.partition("?")[0].rpartition("/")[2]
        if number in self.server.failing:
            status, answer = 500, {"error_code": 50001, "message": "Error in the backend data store"}
        elif number in ("1", "2", "3"):
            status, answer = 200, {"schemaType": "JSON", "schema": "{}"}
        else:
            status, answer = 404, {"error_code": 40403, "message": "Schema not found"}
        self.send_response(status)
        self.end_headers()
        self.wfile.write(orjson.dumps(answer))

    def log_message(self, *_):
        pass


@pytest.fixture
def failing_registry():
    with HTTPServer(("127.0.0.1", 0), Registry) as server:
        server.failing = set()
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        yield server
        server.shutdown()


def test_a_source_s_trouble_stays_with_it_and_every_reading_counts_once_after_the_repair(
    own_kafka, failing_registry, wearcast, tmp_path
):
    plant, _ = own_kafka(settings={"auto.create.topics.enable": "true"})  # as Kafka has it by default
    topics = {name: f"{plant.prefix}.{name}" for name in SOURCES}
    plant.plan_work()
    plant.config += f'[registry]\nurl = "http://127.0.0.1:{failing_registry.server_port}"\n'
    for name, topic in topics.items():
        plant.kafka.create(topic, 2)
        plant.config += f'[[sources]]\ntopic = "{topic}"\ndamage = "wear"\ngroup = "={name}"\ntick_wait = "8s"\n'
    (config := tmp_path / "plant.toml").write_text(plant.config)
    flags = "-c", config, "--broker", plant.broker, "--prefix", plant.prefix
    wearcast.shorten("stream_app.worker.source_claim.OPEN_TRANSACTION_SECONDS", 1)
    wearcast.shorten("stream_app.kafka.client.application.METADATA_SECONDS", 1)

    def wear(*names, schema=1):
        for name in names:
            for number in range(4):
                reading = {"component": f"{name}-{number}", "wear": plant.ledger.shock(f"{name}-{number}", 2)["damage"]}
                frame = schema.to_bytes(5) * (name == "framed")
                plant.send(topics[name], frame + orjson.dumps(reading), partition=number % 2)
        plant.flush()

    def tick_without(*names):
        """Their groups are owed only what they had at the tick before."""
        before = [{}, *plant.ledger.ticks.values()][-1]
        tick = plant.tick()
        plant.ledger.ticks[tick] |= {part: total for part, total in before.items() if part.startswith(names)}
        for advisory in plant.answers(tick).values():
            said = [name for name, topic in topics.items() for note in advisory["notes"] if topic in note]
            assert said == [advisory["group"]] * (advisory["group"] in names)
        lacking = [{"source": topics[name], "groups": [name]} for name in names]
        record, listed = plant.finished()[-1], plant.work_lists()[-1]
        assert record.get("lacking", []) == listed.get("lacking", []) == lacking
        assert all(validator.is_valid(record) for validator in validators("downtimes", "Downtime"))

    def exists(name):
        return topics[name] in plant.kafka.admin.list_topics(timeout=5).topics

    worker = plant.start("--stall-timeout", 7)
    wear(*SOURCES)
    tick_without()

    plant.reconnect()  # a producer that knows the topic would create it again
    done(plant.kafka.admin.delete_topics([topics["gone"]]))
    failing_registry.failing = {"2"}
    (holder := plant.transactional("holder")).begin_transaction()
    plant.send(topics["held"], {"component": "held-0", "wear": 7}, producer=holder, partition=0)
    plant.flush(holder)
    wear("framed", "held", "sound", schema=2)
    tick_without(*CAUSES)
    wear("sound")
    tick_without(*CAUSES)
    problems = orjson.loads(wearcast.run("status", *flags, "--json", status=1).out)["problems"]
    assert sorted(problem.split()[2] for problem in problems) == [topics[name] for name in CAUSES]
    assert "with status 500" in " ".join(problems) and "kafka-transactions" in " ".join(problems)
    for name, cause in CAUSES.items():
        assert metric(worker, "wearcast_source_trouble", topic=topics[name], cause=cause) == 1
    assert get(worker, "/readyz")[0] == 200 and "Create it" in get(worker, "/metrics")[1]
    assert wearcast.run("plan", *flags).err.count("This may lack readings") == len(CAUSES)
    stop(worker)

    failing_registry.failing = {"3"}
    holder.abort_transaction(PATIENCE_SECONDS)
    plant.send_garbage((3).to_bytes(5) + b'{"component": "framed-0", "wear": 5}', topic=topics["framed"], partition=0)
    wear("framed")
    wearcast.shorten("stream_app.sources.formats.failing_schemas.GIVE_UP_SECONDS", 1)
    worker = plant.start()
    worker.wait_for(f"The source {topics['gone']} does not exist")
    [rejected] = eventually(lambda: plant.kafka.read(plant.rejected), "the record that cannot be decoded")
    assert dict(rejected.headers())["reason"] == b"unknown_schema"
    assert not exists("gone")

    failing_registry.failing = set()
    wearcast.run("rejected", "--resend", *flags)
    plant.ledger.shock("framed-0", 5)
    plant.kafka.create(topics["gone"], 3)
    wear(*SOURCES)
    tick_without()
    plant.check()
    assert metric(worker, "wearcast_source_trouble") == 0


def add_source(plant, tmp_path):
    """Gives the flags for a command. The topic is yet to be created."""
    plant.config += f'[[sources]]\ntopic = "{plant.source}"\ndamage = "wear"\ntick_wait = "2s"\n'
    (config := tmp_path / "plant.toml").write_text(plant.config)
    return "-c", config, "--broker", plant.broker, "--prefix", plant.prefix


def send_shocks(plant, count):
    for _ in range(count):
        plant.send(plant.source, {"component": "far", "wear": 1})
    plant.flush()


def assert_goes_on_without_the_source(plant, worker, cause):
    plant.wear(3)
    assert all(plant.source in " ".join(advisory["notes"]) for advisory in plant.answers(plant.tick()).values())
    assert metric(worker, "wearcast_source_trouble", topic=plant.source, cause=cause) == 1
    assert get(worker, "/readyz")[0] == 200


def assert_all_is_well(plant, worker):
    assert not any(plant.source in " ".join(advisory["notes"]) for advisory in plant.check().values())
    assert metric(worker, "wearcast_source_trouble") == 0


def test_a_source_that_has_never_existed_is_warned_of_and_read_once_it_appears(plant, wearcast, tmp_path):
    flags = add_source(plant, tmp_path)
    wearcast.shorten("stream_app.kafka.client.application.METADATA_SECONDS", 1)
    worker = plant.start(partitions=1)
    assert "may be mistyped" in worker.wait_for(f"Kafka has no topic {plant.source} that we may see")
    assert_goes_on_without_the_source(plant, worker, "missing")
    assert f"The source {plant.source} does not exist" in wearcast.run("status", *flags, "--json", status=1).out

    plant.kafka.create(plant.source, 1)
    send_shocks(plant, 1)
    plant.ledger.shock("far", 1)
    eventually(lambda: metric(worker, "wearcast_readings_total") == 4, "the source to be read")
    assert_all_is_well(plant, worker)


def test_a_source_that_kafka_has_cut_short_is_paused_alone_until_the_loss_is_accepted(plant, wearcast, tmp_path):
    def move_offset(offset):
        moved = ConsumerGroupTopicPartitions(plant.prefix, [TopicPartition(plant.source, 0, offset)])

        def is_moved():  # once the group is empty
            [answer] = done(plant.kafka.admin.alter_consumer_group_offsets([moved])).values()
            return not answer.topic_partitions[0].error

        eventually(is_moved, "the offset to move")

    flags = add_source(plant, tmp_path)
    plant.kafka.create(plant.source, 1)
    send_shocks(plant, 2)
    # No request cuts a log's end, so this is what a worker would have left that had read four records more.
    asyncio.run(ensure_topics(Cluster(plant.broker, plant.prefix), 1))
    [(key, value)] = as_records({f"source {plant.source}/0": 6})
    plant.send(plant.state, value, key)
    move_offset(6)
    plant.wear(3)
    early = plant.tick()

    worker = plant.start(partitions=1)
    assert all(plant.source in " ".join(advisory["notes"]) for advisory in plant.answers(early).values())
    [problem] = orjson.loads(wearcast.run("status", *flags, "--json", status=1).out)["problems"]
    assert f"--topic {plant.source}:0 --reset-offsets --to-offset 2 --execute" in problem
    stop(worker)

    send_shocks(plant, 8)  # it grows past the old offset, as if nothing were lost
    worker = plant.start(partitions=1)
    assert_goes_on_without_the_source(plant, worker, "truncated")
    stop(worker)

    move_offset(2)
    plant.kafka.delete_before(plant.source, {0: 3})  # and retention has taken one more
    for _ in range(7):
        plant.ledger.shock("far", 1)
    worker = plant.start(partitions=1)
    worker.wait_for("offsets 2 to 2 were deleted before they were read")
    eventually(lambda: metric(worker, "wearcast_lost_records_total") == 1, "the loss to be counted")
    assert_all_is_well(plant, worker)
