"""Reading a broker's responses, any of which may be empty or partial: a throttled fetch names no topic at all."""

from collections.abc import Collection, Sequence
from typing import Any, TypeVar

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError, for_code

Answer = TypeVar("Answer")


class IncompleteResponseError(KafkaError):
    retriable = True


class ThrottledError(IncompleteResponseError):
    """A quota held the answer back."""


def check(code: int, *context: str) -> None:
    if code:
        raise for_code(code)(*context)


def only(answers: Sequence[Answer] | None, subject: str) -> Answer:
    """The answer to a request that asked about one thing."""
    if not answers:
        raise IncompleteResponseError(f"the broker left out {subject}")
    return answers[0]


def by_partition(response: Any, asked: Collection[TopicPartition]) -> dict[TopicPartition, list]:
    """The fields that follow each partition's number. Raises if any that was asked for is missing."""
    check(getattr(response, "error_code", 0))
    found = {
        TopicPartition(topic, number): fields
        for topic, answers in response.topics or ()
        for number, *fields in answers or ()
    }
    if missing := set(asked) - found.keys():
        error = ThrottledError if getattr(response, "throttle_time_ms", 0) else IncompleteResponseError
        raise error("the broker left out {}/{}".format(*min(missing)))
    return found


def by_topic(wanted: dict[TopicPartition, Any]) -> list[tuple[str, list]]:
    """What is wanted of each partition, in the form that requests have."""
    topics: dict[str, list] = {}
    for partition, entry in wanted.items():
        topics.setdefault(partition.topic, []).append(entry)
    return list(topics.items())
