"""The rules for a job's messages, and the jobs topic. test_round_trip.py has the running plant."""

import asyncio
from pathlib import Path

import orjson
import pytest
from pydantic import ValidationError

from schemas.errors import WearcastError
from schemas.notify import Notify
from stream_app.core.hashing import code_of_text
from stream_app.core.work.work_list import job_id
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.jobs import Orders, read_told
from stream_app.kafka.topics import ensure_jobs_topic
from stream_app.notifier.jobs.changes import JobListing, Part, after_events, after_listing
from stream_app.notifier.messages import JobChange
from tests.stream_app.notifier.servers import SECRET
from tests.stream_app.topic_tools import create_topic, send

FIXTURES = Path(__file__).parents[2] / "fixtures"
JOB = job_id("a", 2)


def listed(offset, action="replace", topic="t", **fields):
    fields = {"component": "a", "life": 2, "action": action, "tick": f"t{offset}", "time": offset} | fields
    return JobListing(fields, topic, offset, action != "continue")


def failure(offset):
    return listed(offset, "failed", tick=None)


def part(life=2, stands=None):
    return Part(life, False, {} if stands is None else {code_of_text(JOB): stands})


def heard(*steps):
    told, now, changes = None, part(), []
    for step in steps:
        now = step if isinstance(step, Part) else now
        changed = (told and after_events(told, now)) if step is now else after_listing("cmms", told, step, now)
        if changed:
            told = changed
            changes.append(" ".join(filter(None, [told.change, told.cause])))
    return changes


WAITS = {"action": "deferred", "advice": "replace"}
STORIES = {
    "a downtime that is read again": ([listed(1), listed(1), listed(2), listed(1), listed(2)], ["new", "moved"]),
    "a failure that is read again": ([failure(1), listed(5, "continue"), failure(1)], ["new", "cancelled unlisted"]),
    "a failure that overtook its downtime": ([failure(7), listed(5, "continue")], ["new"]),
    "a failure of a listed part": ([listed(1), failure(2), failure(3)], ["new", "moved"]),
    "offsets that begin again": ([listed(9), listed(1, topic="repartitioned")], ["new", "moved"]),
    "waiting": ([listed(1, **WAITS, due=9), listed(2, **WAITS, due=9), listed(3, **WAITS, due=12)], ["new", "moved"]),
    "a life that is over when it is read": ([part(3), listed(1)], []),
    "a dropped job whose part is changed": (
        [listed(1), listed(2, "continue"), part(3), part(2)],
        ["new", "cancelled unlisted"],
    ),
    "a change that is undone": ([listed(1), part(3), part(2)], ["new", "cancelled ended", "reopened"]),
    "a closing and its undo, unseen": ([listed(1), part(2, False), part(2, False)], ["new", "reopened"]),
    "a life that is undone, and begins later": ([listed(1), part(1), part(2)], ["new", "cancelled undone"]),
    "an earlier life that is undone": ([listed(1), part(3, True), part(2, True)], ["new", "done ended"]),
}


@pytest.mark.parametrize("story", STORIES)
def test_a_receiver_hears_only_what_changes(story):
    steps, changes = STORIES[story]
    assert heard(*steps) == changes


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [({"url": "json://x", "name": "a"}, "is for a `webhook`"), ({"webhook": "x", "secret_env": "S"}, "needs a `name`")],
)
def test_jobs_need_a_webhook_with_a_name(keys, remedy):
    with pytest.raises(ValidationError, match=remedy):
        Notify(jobs=True, **keys)


def store(cluster, records):
    asyncio.run(ensure_jobs_topic(cluster))
    send(cluster, cluster.jobs, *({"key": key.encode(), "value": orjson.dumps(value)} for key, value in records))


def opened(cluster):
    async def read():
        async with fetching(cluster) as fetcher:
            await (orders := Orders(cluster)).read(fetcher)
            return orders, await read_told(cluster, fetcher, "cmms")

    return asyncio.run(read())


@pytest.mark.parametrize("folder", sorted(FIXTURES.glob("jobs_topic_*")), ids=lambda path: path.name)
def test_what_a_release_stored_opens_and_is_sent_under_the_same_id(cluster, folder):
    store(cluster, orjson.loads((folder / "jobs.json").read_bytes()))
    orders, [told] = opened(cluster)
    assert (orders.number_of(job_id("pump-2", 1)), told.is_open, told.is_delivered) == ("WO-4711", False, False)
    assert JobChange(told).id == "819846acd847ef9cb506a004569cf8b4"


@pytest.mark.parametrize(("value", "remedy"), [({"format": 99}, "Upgrade"), ("junk", "Delete it")])
def test_a_record_that_cannot_be_read_is_not_taken_for_a_job_never_told(cluster, value, remedy):
    store(cluster, [("told cmms 9f", value)])
    with pytest.raises(WearcastError, match=remedy):
        opened(cluster)


def test_the_latest_number_of_an_order_counts(cluster):
    for number in ("WO-1", "WO-2"):
        asyncio.run(Orders(cluster).record(JOB, number))
    assert opened(cluster)[0].number_of(JOB) == "WO-2"


@pytest.mark.slow
def test_a_job_can_be_tried_and_one_under_way_given_up(wearcast, cluster, config, maintenance):
    create_topic(cluster, cluster.advisories)
    store(cluster, orjson.loads((FIXTURES / "jobs_topic_1/jobs.json").read_bytes()))
    command = "notify", "-c", config(maintenance.section()), "--broker", cluster.broker, "--prefix", cluster.prefix
    for flags in (["--test"], ["--skip", "cmms"]):
        wearcast.run(*command, *flags, env={"HOOK_SECRET": SECRET})
    assert maintenance.story("sample-2") == [("job.new", None)]
    assert opened(cluster)[1][0].is_delivered
