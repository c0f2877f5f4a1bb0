"""Seeded faults for a plant under load. Each is aimed, from outside, at a moment when it can do harm."""

import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from stream_app.kafka.client.transactions import REQUEST_SECONDS
from tests.faults.outside import PATIENCE_SECONDS, eventually
from tests.faults.plant import SERVING, SESSION_SECONDS, get, stop

AIM_SECONDS = 8
MOST_OPEN_TICKS = 6
VERSION_SECONDS = 16  # at most, between two


@contextmanager
def under_load(plant, components=300):
    """Readings, ticks and versions flow throughout the block. The fleet is renewed as it goes, so failures keep coming.

    Each tick costs a work list of the whole fleet, so ticks that never waited would outrun any worker in the end.
    """
    ended = threading.Event()

    def load():
        rounds = finished = 0
        with plant.kafka.subscriber(plant.downtimes) as downtimes:
            while not ended.wait(0.25 * (1 + len(plant.ledger.totals) / 1000) ** 2):
                plant.wear([*range(components - 30), *range(components + rounds // 4, components + rounds // 4 + 30)])
                plant.slip(range(rounds // 4, rounds // 4 + 5))
                finished += sum(not record.error() for record in downtimes.consume(1000, 0))
                if (rounds := rounds + 1) % 2 == 0 and len(plant.ledger.ticks) - finished < MOST_OPEN_TICKS:
                    plant.tick()

    def apply():
        moments = random.Random(len(plant.prefix))
        while not ended.wait(moments.uniform(0, VERSION_SECONDS)):
            plant.apply(cost_failure=moments.choice([5, 8, 20]), crew_hours=moments.choice([20, 60]))

    with ThreadPoolExecutor(2) as pool:
        running = pool.submit(load), pool.submit(apply)
        try:
            yield
        finally:
            ended.set()
        for one in running:
            one.result()


def freeze_in_transaction(plant, workers, topic, seconds):
    """Freeze one of the workers while it has written to the topic and not yet committed. None if none was caught."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if plant.kafka.is_settled(topic, ends := plant.kafka.ends(topic)):
            continue
        workers = [*workers[1:], workers[0]]
        workers[0].send_signal(signal.SIGSTOP)
        time.sleep(0.3)  # for the others to commit
        if not plant.kafka.is_settled(topic, ends):
            return workers[0]
        workers[0].send_signal(signal.SIGCONT)
    return None


class Chaos:
    """Keeps two or three workers running. None may end by itself."""

    MOMENTS = ("commit", "forwarding", "tick", "list", "restore")

    def __init__(self, plant, nodes, seed):
        self.plant, self.nodes, self.random = plant, nodes, random.Random(seed)
        self.running, self.counts = [plant.launch(), plant.launch()], Counter()
        self.recover()

    def recover(self):
        """Wait until every worker serves its share, and all that was sent so far is answered."""
        for worker in self.running:
            worker.wait_for(SERVING)
            eventually(lambda worker=worker: get(worker, "/readyz")[0] == 200, "a worker to be ready")
        if self.plant.ledger.ticks:
            self.plant.finished()
        assert [worker.poll() for worker in self.running] == [None] * len(self.running)

    def kill(self, moment):
        self._retire(victim := self._frozen("kill", moment))
        victim.end()

    def freeze(self, moment):
        victim = self._frozen("freeze", moment)
        time.sleep(SESSION_SECONDS * self.random.uniform(1.1, 2))
        victim.send_signal(signal.SIGCONT)

    def stop(self, moment):
        self._retire(victim := self._frozen("stop", moment))
        victim.send_signal(signal.SIGTERM)
        victim.send_signal(signal.SIGCONT)
        assert victim.wait(60) == 0

    def kill_broker(self):
        """The leader of a partition of the readings, or of one that holds offsets or transactions."""
        topic = self.random.choice([self.plant.readings, self.plant.state, "__consumer_offsets", "__transaction_state"])
        leader = eventually(lambda: self._leader_once_in_sync(topic), "every replica to catch up")
        node = self.nodes[leader - 1]
        node.kill()
        if len(self.nodes) > 1:
            self.plant.answers(self._next_tick())  # without it
        node.start()
        self.counts["broker killed"] += 1

    def strike(self, harm, request, agent=None):
        """One request of the agent's transactions, or else of any kind."""
        fault = self.plant.network.aim(harm, request, self.plant.producers()[agent] if agent else "")
        assert fault.struck.wait(PATIENCE_SECONDS), f"no {request} came"
        if not agent:
            fault.released.wait(self.random.uniform(0, 1.4 * REQUEST_SECONDS))
            fault.released.set()
        assert fault.over.wait(PATIENCE_SECONDS)
        self.plant.network.disarm(fault)
        self.counts[f"network: {harm}"] += 1

    def silence(self):
        """For longer than a session, and sometimes than a request."""
        self.plant.network.go_silent()
        time.sleep(self.random.uniform(1.1 * SESSION_SECONDS, 1.4 * REQUEST_SECONDS))
        self.plant.network.speak()
        self.counts["network: silence"] += 1

    def _frozen(self, fault, moment):
        for worker in self.running:
            worker.wait_for("Metrics are at")  # before that, SIGTERM may end Python before it has a handler
        victim = self._aim(moment)
        self.counts[f"{fault} during {moment}" if victim else f"{fault} at random"] += 1
        if not victim:
            (victim := self.random.choice(self.running)).send_signal(signal.SIGSTOP)
        return victim

    def _aim(self, moment):
        plant = self.plant
        if moment != "restore":
            topics = {"commit": plant.state, "forwarding": plant.readings, "tick": plant.advisories, "list": plant.work}
            topic = topics[moment]
            return freeze_in_transaction(plant, self.random.sample(self.running, len(self.running)), topic, AIM_SECONDS)
        if len(self.running) == 3:
            stop(self.running.pop(0))
        self.running.append(joiner := plant.launch())
        self.counts["join"] += 1
        eventually(lambda: "Taking up" in joiner.err, "a worker to be given partitions", pause=0.002)
        time.sleep(self.random.uniform(0, 0.1))
        joiner.send_signal(signal.SIGSTOP)
        return joiner

    def _retire(self, worker):
        self.running.remove(worker)
        if len(self.running) < 2:
            self.running.append(self.plant.launch())
            self.counts["join"] += 1

    def _next_tick(self):
        sent = len(self.plant.ledger.ticks)
        return eventually(lambda: list(self.plant.ledger.ticks)[sent:], "another tick")[0]

    def _leader_once_in_sync(self, topic):
        topics = self.plant.kafka.admin.list_topics(timeout=5).topics
        in_sync = all(len(one.isrs) == len(self.nodes) for own in topics.values() for one in own.partitions.values())
        return in_sync and max(topics[topic].partitions[0].leader, 0)
