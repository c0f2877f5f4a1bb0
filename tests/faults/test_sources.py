"""Sources in trouble: a deleted topic, a registry that fails on one schema, and a transaction that is left open."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import orjson
import pytest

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


def test_a_source_that_no_worker_has_ever_read_is_taken_for_mistyped(plant):
    plant.config += '[[sources]]\ntopic = "mistyped"\nlevel = "wear"\n'
    worker = plant.launch()
    assert worker.wait(PATIENCE_SECONDS) == 1 and "Kafka has no topic mistyped" in worker.err
