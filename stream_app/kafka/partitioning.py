"""Which partition holds a component."""

from aiokafka.partitioner import murmur2


def home(component: str, partitions: int) -> int:
    """Where Java's producer, or aiokafka's, sends a record keyed by the component's id."""
    return (murmur2(component.encode()) & 0x7FFFFFFF) % partitions
