"""One installation under test: its workers, the producers that feed them, and the ledger of what those sent."""

import asyncio
import random
import re
import signal
import time
import tomllib
import urllib.error
import urllib.request
from contextlib import suppress

import orjson
import pytest
from aiokafka.errors import KafkaError
from prometheus_client.parser import text_string_to_metric_families

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.versions import require_versions
from stream_app.worker.versions import applying
from tests.faults.ledger import THRESHOLD, Ledger
from tests.faults.outside import PATIENCE_SECONDS, Outside, eventually
from tests.faults.work import joined, version_faults, work_faults

PARTITIONS = 3
SESSION_SECONDS = 3
SERVING = "Now serving"


def part_type(name="part", cost_failure=5):
    return f"""
[types.{name}]
threshold = {THRESHOLD}
interval = "1d"
cost_failure = {cost_failure}
arrivals = {{ shape = 44.88, rate = 32.43 }}
damage = {{ family = "geometric", a = 4.29, b = 4.76 }}
"""


class Plant:
    def __init__(self, broker, prefix, wearcast, folder, seed=0, network=None):
        self.prefix, self.network, self._wearcast, self._folder = prefix, network, wearcast, folder
        self.broker = network.address if network else broker  # for wearcast; the test's own clients go direct
        self.readings, self.ticks, self.state, self.advisories, self.rejected, self.source = (
            f"{prefix}.{name}" for name in ("readings", "ticks", "state", "advisories", "rejected", "foreign")
        )
        self.downtimes, self.work, self._plans_work = f"{prefix}.downtimes", f"{prefix}.work", False
        self.kafka, self.ledger, self.random = Outside(broker), Ledger(), random.Random(seed)
        self.config, self.workers, self._has_source = part_type(), [], False
        self._undelivered, self._cluster = [], Cluster(broker, prefix)
        self.reconnect()

    def reconnect(self):
        self._librdkafka, self._java = self.kafka.producer(), self.kafka.producer(partitioner="murmur2_random")

    def transactional(self, name):
        producer = self.kafka.producer(transactional_id=f"{self.prefix}-{name}", transaction_timeout_ms=300_000)
        producer.init_transactions(PATIENCE_SECONDS)
        return producer

    def producers(self):
        """A transactional id of each agent."""
        inputs = {"learn": self.readings, "announce": self.ticks, "ingest": self.source}
        return {agent: f"{self.prefix}-{topic}-0" for agent, topic in inputs.items()}

    def hold_up_restore(self):
        """No worker can restore partition 1 until this producer's transaction is aborted."""
        (holder := self.transactional("holder")).begin_transaction()
        self.send(self.state, b"undone", b"part-0", holder, partition=1)
        self.flush(holder)
        return holder

    def add_source(self):
        self.kafka.create(self.source, 2)
        self.config += f'[[sources]]\ntopic = "{self.source}"\ncomponent = "$key"\ndamage = "values.wear"\n'
        self._has_source = True

    def plan_work(self, crew_hours=60):
        """The parts that wear are then in machines of three, and a list takes several records."""
        self._wearcast.shorten("stream_app.worker.work_records.PART_BYTES", 20_000)
        self.config += f"[work]\nsetup_cost = 3\ncrew_hours = {crew_hours}\n"
        self._plans_work = True

    def launch(self, *flags, partitions=PARTITIONS, session=SESSION_SECONDS, **options):
        """Start a worker with today's `config`, without waiting for it."""
        path = self._folder / f"{self.prefix}-{len(self.workers)}.toml"
        path.write_text(self.config)
        flags += ("--partitions", partitions) * bool(partitions) + ("--session-timeout", session) * bool(session)
        where = ("--broker", self.broker, "--prefix", self.prefix, "--http", "127.0.0.1:0")
        self.workers.append(self._wearcast.start("worker", "-c", path, *where, *flags, **options))
        return self.workers[-1]

    def start(self, *flags, **options):
        worker = self.launch(*flags, **options)
        worker.wait_for(SERVING)
        return worker

    def send(self, topic, value, key=None, producer=None, **options):
        value = orjson.dumps(value) if isinstance(value, dict | list) else value
        (producer or self._librdkafka).produce(topic, value, key, on_delivery=self._note_delivery, **options)

    def flush(self, *others):
        for producer in (self._librdkafka, self._java, *others):
            assert producer.flush(PATIENCE_SECONDS) == 0
        assert not self._undelivered

    def send_garbage(self, value, key=None, topic=None, **options):
        self.ledger.garbage.append(value)
        self.send(topic or self.readings, value, key, **options)

    def wear(self, components=60):
        """A shock for each of so many components, or of these, sent in every way that is allowed, with garbage."""
        array = []
        for number in range(components) if isinstance(components, int) else components:
            reading = self.ledger.shock(name := f"part-{number}", self.random.randint(1, 4))
            reading |= {"machine": f"machine-{number // 3}"} if self._plans_work else {}
            match self.random.randrange(5 if self._has_source else 4):
                case 0:
                    self.send(self.readings, reading, name, self._librdkafka)
                case 1:
                    self.send(self.readings, reading, name, self._java)
                case 2:
                    self.send(self.readings, reading)
                case 3:
                    array.append(reading)
                case 4:
                    self.send(self.source, {"values": {"wear": reading["damage"]}}, name)
        bad_element = {"component": f"bad-{len(self.ledger.garbage)}", "damage": -1}
        self.ledger.garbage.append(orjson.dumps(bad_element))
        self.send(self.readings, [*array[::2], bad_element, *array[1::2]])
        for topic in (self.readings, self.ticks, self.source)[: 2 + self._has_source]:
            self.send_garbage(b"\xff{garbage %d" % len(self.ledger.garbage), b"part-0", topic)
        self.flush()

    def slip(self, components):
        """Each is wrongly replaced or retired, wears on, and has that undone. Another part's paperwork comes late."""
        name, damages = f"renewed-{len(self.ledger.lives)}", [self.random.randint(1, 9) for _ in range(4)]
        self.send(self.readings, self.ledger.renewal(name, damages, time.time()), name, self._java)
        for name in (f"slipped-{number}" for number in components):
            if name not in self.ledger.totals:
                self.send(self.readings, self.ledger.shock(name, 1), name, self._java)
            self.send(self.readings, self.ledger.slip(name, self.random.randint(1, 4), time.time()), name, self._java)
        self.flush()

    def tick(self):
        """Announce a downtime after all that was sent so far, and give its id."""
        self.flush()
        self.send(self.ticks, tick := self.ledger.tick())
        self.flush()
        return tick["tick"]

    def answers(self, tick):
        """Wait for the tick's advisory on every component that was known when it was sent."""
        found, mark = {}, orjson.dumps(tick)

        def are_all_in():
            assert any(worker.poll() is None for worker in self.workers), "no worker is left"
            for record in subscriber.consume(10_000, 0.02):
                if not record.error() and mark in record.value():
                    found[record.key().decode()] = orjson.loads(record.value())
            return found.keys() >= self.ledger.ticks[tick].keys()

        with self.kafka.subscriber(self.advisories) as subscriber:
            eventually(are_all_in, f"the advisories of {tick}", pause=0)
        return found

    def output(self):
        """Every committed advisory, and the bytes of every rejection."""
        advisories = [orjson.loads(record.value()) for record in self.kafka.read(self.advisories)]
        return advisories, [record.value() for record in self.kafka.read(self.rejected)]

    def finished(self):
        """The downtimes' records, once that of the last tick so far is among them."""
        last = list(self.ledger.ticks)[-1]

        def read():
            records = [orjson.loads(record.value()) for record in self.kafka.read(self.downtimes)]
            return records if last in (one["tick"] for one in records) else None

        return eventually(read, f"the record of {last}")

    def apply(self, cost_failure, crew_hours):
        """Publish a version, unless Kafka is away."""
        settings = tomllib.loads(self.config)
        settings["types"]["part"]["cost_failure"] = cost_failure
        if self._plans_work:
            settings["work"]["crew_hours"] = crew_hours

        async def publish(cluster):
            await applying.publish(cluster, await require_versions(cluster), Config.model_validate(settings), "apply")

        with suppress(KafkaError, WearcastError, TimeoutError):
            asyncio.run(asyncio.wait_for(publish(self._cluster), 20))

    def versions(self):
        """By tick, the version that its downtime's record names, and that version's configuration."""
        topic = asyncio.run(require_versions(self._cluster))
        configs = {number: topic.config(number, Config()) for number in topic.versions}
        records = [(orjson.loads(one.value()), dict(one.headers())) for one in self.kafka.read(self.downtimes)]
        return {own["tick"]: (number := int(headers["version"]), configs[number]) for own, headers in records}

    def work_lists(self):
        return joined(orjson.loads(record.value()) for record in self.kafka.read(self.work))

    def check(self):
        """Send a last tick, and hold all the output against the ledger. Gives that tick's advisories."""
        answers = self.answers(self.tick())
        advisories, rejected = self.output()
        faults = self.ledger.faults(advisories, rejected) + self.ledger.downtime_faults(advisories, self.finished())
        if self._plans_work:
            faults += version_faults(versions := self.versions(), advisories)
            faults += work_faults(versions, advisories, self.finished(), self.work_lists())
        assert not faults, f"{len(faults)} faults: {faults[:10]}"
        assert not any("Traceback" in worker.err for worker in self.workers)
        return answers

    def close(self):
        """pytest shows what is printed if the test has failed."""
        for number, worker in enumerate(self.workers):
            print(f"--- worker {number}, status {worker.poll()}\n{worker.err[-6000:]}")
            worker.end()

    def _note_delivery(self, error, _):
        if error:
            self._undelivered.append(error)


def stop(worker, how=signal.SIGTERM):
    worker.send_signal(how)
    assert worker.wait(60) == 0, worker.err
    assert "Traceback" not in worker.err


def get(worker, path):
    """The status and text of one of a worker's pages."""
    address = re.search(r"http://[\d.:]+", worker.wait_for("Metrics are at"))[0]
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address + path, timeout=60) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def metric(worker, name, **labels):
    """The sum of the series that have these labels."""
    samples = [one for family in text_string_to_metric_families(get(worker, "/metrics")[1]) for one in family.samples]
    return sum(one.value for one in samples if one.name == name and labels.items() <= one.labels.items())


@pytest.fixture
def plant(broker, prefix, wearcast, tmp_path):
    plant = Plant(broker, prefix, wearcast, tmp_path)
    yield plant
    plant.close()
