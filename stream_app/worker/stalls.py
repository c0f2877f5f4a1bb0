"""Which sources a tick has waited for long enough, and whose advice that concerns. Pure: the time is an argument."""

from collections.abc import Hashable, Iterable, Mapping

from aiokafka import TopicPartition

from schemas.config import Config
from schemas.lacks import Lack
from schemas.sources import tick_wait_seconds


class Stalls:
    """How long each partition of the sources has stood still while ticks waited for it.

    It outlasts a tick, so that one trouble is waited for once, however many ticks meet it.
    """

    def __init__(self, config: Config) -> None:
        self._most_seconds = {topic: tick_wait_seconds(own) for topic, own in config.kafka_sources.items()}
        self._standing: dict[TopicPartition, tuple[Hashable, float]] = {}

    def are_all_stuck(self, behind: Mapping[TopicPartition, Hashable], seconds: float) -> bool:
        """`behind` has the place of each that is still waited for, so many seconds after the last call."""
        before, self._standing = self._standing, {}
        for partition, place in behind.items():
            last, stood = before.get(partition, (None, 0.0))
            self._standing[partition] = place, stood + seconds if place == last else 0.0
        return all(stood >= self._most_seconds[topic] for (topic, _), (_, stood) in self._standing.items())


def lacks_of(config: Config, topics: Iterable[str]) -> list[Lack]:
    """No state says where a component's readings come from, so only a source with a fixed group spares the others."""

    def groups(topic: str) -> list[str] | None:
        fixed = {source.fixed_group for source in config.kafka_sources[topic]}
        return None if "" in fixed or config.plant else sorted(fixed)  # a register overrules a message's group

    return [Lack(source=topic, groups=groups(topic)) for topic in sorted(topics)]
