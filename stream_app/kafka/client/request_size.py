"""Keeping a producer's requests within a size. aiokafka puts a batch of every partition in one, however many."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from aiokafka import AIOKafkaProducer

FRAMING_BYTES = 1024  # more than a request adds to each batch


def limit_requests(producer: AIOKafkaProducer, most_bytes: int | None) -> None:
    """A batch that does not fit waits for the next request to its broker. The first always goes."""
    if most_bytes is None:
        return
    queue = producer._message_accumulator
    drain = queue.drain_by_nodes

    def drain_within(ignore_nodes: Collection[int], muted_partitions: Any = frozenset()) -> Any:
        sizes: Counter[int | None] = Counter()
        waiting = set(muted_partitions)
        for partition, batches in queue._batches.items():
            if partition not in waiting:
                leader = queue._cluster.leader_for_partition(partition)
                size = batches[0]._builder.size() + FRAMING_BYTES
                if sizes[leader] and sizes[leader] + size > most_bytes:
                    waiting.add(partition)
                else:
                    sizes[leader] += size
        return drain(ignore_nodes, waiting)

    queue.drain_by_nodes = drain_within
