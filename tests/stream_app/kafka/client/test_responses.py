"""Every response that is read by hand, first in the forms that a strained broker gives and then whole."""

import asyncio
from types import SimpleNamespace

import pytest
from aiokafka import AIOKafkaClient, TopicPartition
from aiokafka.errors import GroupLoadInProgressError

from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.client.responses import IncompleteResponseError, ThrottledError
from stream_app.kafka.connection import admin_client, persistently
from stream_app.kafka.members import members
from stream_app.kafka.topics import committed_offsets, ensure_topics, topic_setting
from tests.stream_app.topic_tools import send


def spoil_first(client, name, spoil):
    """The first response to such a request is spoilt. Gives a list that then holds it."""
    send_plainly, spoilt = client.send, []

    async def send(node, request, **options):
        response = await send_plainly(node, request, **options)
        if name in type(request).__name__ and not spoilt:
            spoilt.append(response := SimpleNamespace(**vars(response) | spoil(response)))
        return response

    client.send = send
    return spoilt


FORMS = {
    "empty": (lambda response: {"topics": []}, IncompleteResponseError),
    "null": (lambda response: {"topics": None}, IncompleteResponseError),
    "throttled": (lambda response: {"topics": [], "throttle_time_ms": 5}, ThrottledError),
    "partial": (lambda response: {"topics": [(t, own[:-1]) for t, own in response.topics]}, IncompleteResponseError),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("request_", ["FetchRequest", "OffsetRequest", "OffsetFetchRequest"])
def test_an_incomplete_response_is_asked_for_again(cluster, request_, form):
    partitions, troubles = [TopicPartition(cluster.readings, number) for number in range(2)], []
    spoil, error = FORMS[form]

    async def ask():
        await (client := AIOKafkaClient(**cluster.client_options())).bootstrap()
        try:
            fetcher = Fetcher(client, troubles.append)
            spoil_first(client, request_, spoil)
            fetched = await fetcher.fetch(partitions[1], 0, 0.1)
            return list(fetched.records), await fetcher.ends(partitions), await fetcher.committed("nobody", partitions)
        finally:
            await client.close()

    asyncio.run(ensure_topics(cluster, 2))
    send(cluster, cluster.readings, {"value": b"a", "partition": 1})
    assert asyncio.run(ask()) == ([(None, b"a")], dict(zip(partitions, (0, 1), strict=True)), {})
    assert error in map(type, troubles)


def test_the_admin_client_asks_again_too_and_does_not_take_a_loading_coordinator_for_an_empty_one(cluster):
    async def ask():
        await ensure_topics(cluster, 1)
        async with admin_client(cluster) as admin:
            spoil_first(admin._client, "DescribeConfigs", lambda _: {"resources": []})
            spoil_first(admin._client, "DescribeGroups", lambda _: {"groups": []})
            assert await topic_setting(admin, cluster.state, "cleanup.policy") == "compact"
            assert await topic_setting(admin, cluster.state, "no.such.setting") is None
            assert await persistently(lambda: members(admin, cluster)) == []
            assert await committed_offsets(admin, cluster) == {}
            loading = {"error_code": GroupLoadInProgressError.errno, "topics": [("stale", [(0, 5, "", 0)])]}
            assert spoil_first(admin._client, "OffsetFetch", lambda _: loading) == []
            assert await committed_offsets(admin, cluster) == {}

    asyncio.run(ask())
