"""A local Kafka of one node or several."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from schemas.errors import WearcastError
from stream_app.kafka.local.jars import classpath
from stream_app.kafka.local.java import find_java
from stream_app.kafka.local.node import BRIEF_RUN, Node
from stream_app.kafka.local.ports import HOST, free_port

_SETTINGS = {
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "auto.create.topics.enable": "false",
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.num.partitions": 1,
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    "log.cleaner.dedupe.buffer.size": 32 << 20,
}


@dataclass(frozen=True)
class LocalKafka:
    nodes: list[Node]

    def address(self, listener: str = "PLAINTEXT") -> str:
        """HOST:PORT of every node, with commas between."""
        return ",".join(node.address(listener) for node in self.nodes)


@contextmanager
def local_kafka(
    directory: Path | None = None,
    *,
    port: int = 0,
    nodes: int = 1,
    settings: Mapping[str, object] | None = None,
    listeners: Mapping[str, str] | None = None,
    format_arguments: Sequence[str] = (),
    brief: bool = False,
) -> Iterator[LocalKafka]:
    """Kafka, ready for clients, until the block ends. Without a directory its data ends with it.

    `port` is the first node's. `settings` override the broker's. `listeners` adds some, as a security protocol by
    name, each on a free port. `format_arguments` go to kafka-storage, as `--add-scram` must. `brief` suits a
    short, light run, at the price of top speed.
    """
    if os.name != "posix":
        raise WearcastError("The local Kafka needs Linux or macOS. On Windows, run this command in WSL.")
    java = [find_java(), "-cp", classpath(), *(BRIEF_RUN if brief else ())]
    protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT", **(listeners or {})}
    ports = {number: {name: free_port() for name in protocols} for number in range(1, nodes + 1)}
    if port:
        ports[1]["PLAINTEXT"] = port
    shared = {
        **_SETTINGS,
        **_replication(min(nodes, 3)),
        "controller.quorum.voters": ",".join(f"{number}@{HOST}:{own['CONTROLLER']}" for number, own in ports.items()),
        "listener.security.protocol.map": ",".join(f"{name}:{protocol}" for name, protocol in protocols.items()),
        **(settings or {}),
    }
    with ExitStack() as stack:
        home = stack.enter_context(_claimed(directory) if directory else TemporaryDirectory(prefix="wearcast-kafka-"))
        members = [Node(n, Path(home, f"node-{n}"), own, shared, java, format_arguments) for n, own in ports.items()]
        for node in members:
            stack.callback(node.stop if directory and nodes == 1 else node.kill)
            node.launch()
        for node in members:
            node.wait_until_ready()
        yield LocalKafka(members)


def _replication(copies: int) -> dict[str, int]:
    majority = copies // 2 + 1
    return {
        "default.replication.factor": copies,
        "offsets.topic.replication.factor": copies,
        "transaction.state.log.replication.factor": copies,
        "min.insync.replicas": majority,
        "transaction.state.log.min.isr": majority,
    }


@contextmanager
def _claimed(directory: Path) -> Iterator[str]:
    import fcntl  # which Windows lacks

    directory.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise WearcastError(f"Another broker is using {directory}. Stop it, or choose another --data.") from None
        yield str(directory)
    finally:
        os.close(descriptor)
