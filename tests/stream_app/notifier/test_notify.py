"""`wearcast notify` on real Kafka, with real servers to send to."""

import asyncio
import signal

import orjson
import pytest
import tomlkit
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete
from confluent_kafka import Producer
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)
from prometheus_client.parser import text_string_to_metric_families

from stream_app.kafka.client.offsets import GroupOffsets
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.local.server import local_kafka
from tests.driver import PART
from tests.faults.outside import create_acls
from tests.stream_app.dashboard.samples import Client, eventually
from tests.stream_app.notifier.samples import DAY, advisory, ago, answer, fail
from tests.stream_app.notifier.servers import SECRET
from tests.stream_app.topic_tools import create_topic, send

pytestmark = pytest.mark.slow
BRIEF_SESSION = "--session-timeout", 3
NEW_SECRET = "whsec_YS1zZWNyZXQtdGhhdC13YXMtcm90YXRlZA=="


@pytest.fixture
def plant(cluster):
    create_topic(cluster, cluster.advisories, 2)
    create_topic(cluster, cluster.downtimes, 1)
    return cluster


@pytest.fixture
def notifier(wearcast, config):
    for name, seconds in (("feed.POLL_SECONDS", 0.1), ("feed._QUIET_SECONDS", 1)):
        wearcast.shorten(f"stream_app.notifier.{name}", seconds)

    def notifier(cluster, *sections, secret=SECRET, flags=()):
        kafka = "--broker", cluster.broker, "--prefix", cluster.prefix
        running = wearcast.start("notify", "-c", config(*sections), *kafka, *flags, env={"HOOK_SECRET": secret})
        running.wait_for("ready")
        return running

    return notifier


def components(request, secret=SECRET):
    data = request.verified(secret)["data"]
    return [one["component"] for one in data.get("components", [data])]


def test_a_downtime_is_one_mail_and_one_signed_webhook_and_so_is_a_failure(plant, notifier, mailbox, hook):
    running = notifier(plant, f'url = "{mailbox.url()}"', hook.section())
    fleet = [
        advisory("cheap", cost_of_waiting=1, failure_risk=0.9),
        advisory("sound", "continue"),
        advisory("of another tick", tick="own"),
        advisory("dear", cost_of_waiting=70, notes=["Its sensor has gone silent."]),
        advisory("broken", "failed", cost_of_waiting=0),
    ]
    answer(plant, "week-1", fleet, when="2099-03-09T07:00:00+01:00")

    mail, look = mailbox.next(), hook.next()
    assert mail["Subject"] == "Downtime on 2099-03-09 at 06:00 UTC: 1 failed, 2 to replace"
    assert mail.get_content().splitlines() == [
        "Downtime week-1: 1 failed, 2 to replace, 1 to keep running.",
        *("", "1. broken (type pump)", "   broken: failed."),
        *("", "2. dear (type pump)", "   dear: replace.", "   Its sensor has gone silent."),
        *("", "3. cheap (type pump)", "   cheap: replace."),
    ]
    assert look.verified() == {
        "type": "downtime",
        "data": {
            "tick": "week-1",
            "time": "2099-03-09T07:00:00+01:00",
            "group": None,
            "counts": {"continue": 1, "replace": 2, "failed": 1},
            "components": [fleet[place] | {"tick": "week-1"} for place in (4, 3, 0)],
            "omitted": 0,
        },
    }

    answer(plant, "week-1", fleet, when="2099-03-09T07:00:00+01:00")
    again = hook.next()
    assert again.body == look.body and again.id != look.id and mailbox.next()["Subject"] == mail["Subject"]

    send(plant, plant.advisories, {"value": b'not ours: "tick":null'}, {"value": None, "key": b"a"})
    fail(plant, "p-7")
    assert mailbox.next()["Subject"] == "Failed: p-7"
    failure = hook.next().verified()
    assert (failure["type"], failure["data"]["component"]) == ("failure", "p-7")
    running.end(30)
    assert running.returncode == 0 and mailbox.mails.empty() and hook.requests.empty()


def test_killed_in_mid_send_it_loses_nothing_even_if_its_configuration_and_secret_change(
    plant, notifier, hook, other_hook
):
    hook.answers = [204, None, None]
    running = notifier(plant, hook.section("hook?token=old"), flags=BRIEF_SESSION)
    fail(plant, "a")
    assert components(hook.next()) == ["a"]
    fail(plant, "b")
    answer(plant, "week-1", [advisory("c")])
    hanging = {request.id: request.body for request in (hook.next(), hook.next())}
    running.kill()
    running.wait()

    # These have waited for longer than `max_age`, and than a first start looks back.
    fail(plant, "d", waited=3 * DAY, time=ago(3 * DAY))
    answer(plant, "week-2", [advisory("e")], waited=3 * DAY)
    notifier(plant, other_hook.section(), hook.section("hook?token=new") + 'max_age = "1d"', secret=NEW_SECRET)
    requests = [hook.next() for _ in range(4)]
    assert sorted(components(request, NEW_SECRET) for request in requests) == [["b"], ["c"], ["d"], ["e"]]
    assert hanging.items() < {request.id: request.body for request in requests}.items()


def test_of_two_notifiers_only_one_sends_and_the_other_goes_on_from_its_place(
    plant, notifier, wearcast, config, hook, other_hook
):
    async def keep_place_as_released():
        async with admin_client(plant) as admin:
            places = {TopicPartition(plant.advisories, 0): 1, TopicPartition(plant.advisories, 1): 0}
            await GroupOffsets(admin, f"{plant.prefix}.notify.cmms").commit(places)

    def start(*others):
        running = notifier(plant, section, *others, flags=(*BRIEF_SESSION, "--http", "127.0.0.1:0"))
        running.client = Client(running.wait_for("Metrics are at").split()[-1].removesuffix("/metrics"))
        running.client.wait_for("/readyz")
        return running

    def series(running, name):
        families = text_string_to_metric_families(running.client.ask("/metrics").body.decode())
        samples = (one for family in families for one in family.samples if one.name == f"wearcast_notify_{name}")
        return {one.labels["receiver"]: one.value for one in samples}

    wearcast.shorten("stream_app.notifier.courier.LONGEST_RETRY_SECONDS", 0.1)
    section = f'name = "cmms"\n{hook.section()}'
    fail(plant, "told", "owed", waited=DAY, time=ago(DAY))
    asyncio.run(keep_place_as_released())
    first, second = start(), start(f'name = "own"\n{other_hook.section()}')
    fail(plant, "a")
    assert [components(hook.next()) for _ in range(2)] == [["owed"], ["a"]] and components(other_hook.next()) == ["a"]
    eventually(lambda: series(first, "messages_total") == {"cmms": 2})
    assert (series(first, "active"), series(second, "active")) == ({"cmms": 1}, {"cmms": 0, "own": 1})
    skip = "notify", "-c", config(section), "--broker", plant.broker, "--prefix", plant.prefix, "--skip", "cmms"
    assert "Stop every notifier" in wearcast.run(*skip, *BRIEF_SESSION, env={"HOOK_SECRET": SECRET}, status=1).err

    # It is frozen between two attempts, so its next one is overdue when it wakes.
    hook.answers, hook.headers = [429], {"Retry-After": "2"}
    fail(plant, "b")
    first.wait_for("Lost cmms")
    first.send_signal(signal.SIGSTOP)
    assert [components(hook.next()) for _ in range(2)] == [["b"]] * 2
    first.send_signal(signal.SIGCONT)
    first.wait_for("Standing by for cmms")
    assert series(first, "waiting_seconds") == series(first, "active") == {"cmms": 0}

    second.end(30)
    fail(plant, "c")
    assert components(hook.next()) == ["c"] and hook.requests.empty()


def test_dead_receivers_hold_up_nobody_and_get_everything_once_they_are_back(
    plant, notifier, wearcast, mailbox, hook, other_hook
):
    wearcast.shorten("stream_app.notifier.courier.FIRST_RETRY_SECONDS", 0.25)
    mailbox.stop()
    hook.answers = [307, 401, 500]
    other_hook.answers = [None]
    sections = {"mail": f'url = "{mailbox.url()}"', "flaky": hook.section("t0ken"), "hangs": other_hook.section()}
    running = notifier(plant, *(f'name = "{name}"\n{section}' for name, section in sections.items()))
    fail(plant, "a")
    attempts = [hook.next() for _ in range(4)]
    assert {(attempt.path, attempt.id) for attempt in attempts} == {("/t0ken", attempts[0].id)}
    fail(plant, "b")
    assert components(hook.next()) == ["b"] and components(other_hook.next()) == ["a"]

    mailbox.start()
    assert [mailbox.next()["Subject"] for _ in "ab"] == ["Failed: a", "Failed: b"]
    lines = "Lost mail: Connection error", "mail is back", "Lost flaky: it answered 307", "Lost flaky", "flaky is back"
    assert [running.err.count(line) for line in lines] == [1] * 5
    assert "t0ken" not in running.err and SECRET[6:] not in running.err


def test_a_first_start_sends_the_last_hour_and_a_replay_floods_nobody(plant, notifier, mailbox, hook):
    fail(plant, "yesterday", waited=DAY, time=ago(DAY))
    answer(plant, "yesterday", [advisory("a")], waited=DAY)
    fail(plant, "minutes ago", waited=600, time=ago(600))
    answer(plant, "minutes ago", [advisory("b")], waited=600)
    running = notifier(plant, f'name = "mail"\nurl = "{mailbox.url()}"', f'name = "cmms"\n{hook.section()}')
    assert sorted(components(hook.next()) for _ in range(2)) == [["b"], ["minutes ago"]]
    assert sorted(mailbox.next()["Subject"][:8] for _ in range(2)) == ["Downtime", "Failed: "]

    fail(plant, *map(str, range(300)), time=ago(400 * DAY))
    answer(plant, "long ago", [advisory("c")], when=ago(400 * DAY))

    fail(plant, *(f"hour-{number}" for number in range(120)), time=8760)
    mail = mailbox.next()
    assert mail["Subject"] == "120 failures" and "70 more: " in mail.get_content()
    assert {components(hook.next())[0] for _ in range(120)} == {f"hour-{number}" for number in range(120)}

    ticks = [{"tick": str(hour), "time": hour, "group": None, "counts": {"continue": 0}} for hour in range(30)]
    send(plant, plant.downtimes, *({"value": orjson.dumps(tick)} for tick in ticks))
    assert mailbox.next()["Subject"] == "Downtime at time 29: nothing to replace" and mailbox.mails.empty()
    assert running.wait_for("Left out for cmms as history: failures").endswith("300 in all.")
    running.wait_for("Left out for mail as history: downtimes")


def test_a_replayed_history_in_plain_numbers_tells_nobody_but_the_next_failure_does(
    cluster, notifier, wearcast, hook, tmp_path
):
    types, history = tmp_path / "types.toml", tmp_path / "history.jsonl"
    types.write_text(tomlkit.dumps({"types": {"part": PART | {"interval": 100}}}))
    rows = [{"component": "old", "time": 50, "damage": 60}, {"tick": "then", "time": 100}]
    history.write_bytes(b"\n".join(map(orjson.dumps, rows)))
    kafka = "-c", types, "--broker", cluster.broker, "--prefix", cluster.prefix
    wearcast.start("worker", *kafka).wait_for("serving")
    running = notifier(cluster, f'name = "cmms"\n{hook.section()}')

    wearcast.run("replay", history, *kafka)
    for kind in ("failures", "downtimes"):
        running.wait_for(f"Left out for cmms as history: {kind}")
    send(cluster, cluster.readings, {"value": orjson.dumps({"component": "new", "time": 150, "damage": 60})})

    assert components(hook.next()) == ["new"]


def test_a_receiver_with_groups_hears_only_of_those(plant, notifier, hook, other_hook):
    notifier(plant, hook.section() + 'groups = ["north"]', other_hook.section())
    north, south = advisory("n", group="north"), advisory("s", group="south")
    answer(plant, "without north", [south, advisory("loose")])
    answer(plant, "south only", [south], group="south")
    answer(plant, "fleet", [south, north, advisory("n2", "continue", group="north")])
    answer(plant, "shared id", [north, north, south, south, north], group="north")

    fleet, own = hook.next(), hook.next()
    assert fleet.verified()["data"]["counts"] == {"continue": 1, "replace": 1, "failed": 0}
    assert (components(fleet), components(own)) == (["n"], ["n"] * 3)
    *_, whole_fleet, same = (other_hook.next() for _ in range(4))
    assert whole_fleet.id != fleet.id and (same.id, same.body) == (own.id, own.body)

    fail(plant, "loose")
    fail(plant, "s", group="south")
    fail(plant, "n", group="north")
    assert components(hook.next()) == ["n"]


def test_a_long_list_is_cut_to_the_most_urgent_and_one_with_gaps_says_so(plant, notifier, mailbox, hook):
    async def delete_before(offset):
        async with admin_client(plant) as admin:
            await admin.delete_records({TopicPartition(plant.advisories, 0): RecordsToDelete(offset)})

    record = answer(plant, "early", [advisory(f"old-{number}") for number in range(6)], announce=False)
    answer(plant, "early", [advisory("of the later answer")], announce=False)
    asyncio.run(delete_before(2))
    send(plant, plant.downtimes, record)
    answer(plant, "large", [advisory(f"p{number}", failure_risk=number / 1e4, x=" " * 999) for number in range(6000)])
    notifier(plant, f'url = "{mailbox.url()}"', hook.section())

    gaps, large = hook.next(), hook.next()
    assert sorted(components(gaps)) == ["old-1", "old-3", "old-4", "old-5"] and gaps.verified()["data"]["omitted"] == 2
    assert components(large) == [f"p{number}" for number in range(5999, 4999, -1)]
    assert large.verified()["data"]["omitted"] == 5000
    assert "this list is incomplete" in mailbox.next().get_content()
    text = mailbox.next().get_content()
    assert "\n50. p5950 " in text and text.rstrip().endswith("5,950 more: `wearcast plan` lists all.")


def test_what_was_aborted_is_never_sent_and_what_is_skipped_is_given_up(plant, notifier, wearcast, config, hook):
    section = f'name = "cmms"\n{hook.section()}'
    fail(plant, "refused for ever")
    skip = "notify", "-c", config(section), "--broker", plant.broker, "--prefix", plant.prefix, "--skip"
    wearcast.run(*skip, "cmms", env={"HOOK_SECRET": SECRET})
    producer = Producer({"bootstrap.servers": plant.broker, "transactional.id": plant.prefix})
    producer.init_transactions()
    for component, end in (("aborted", producer.abort_transaction), ("committed", producer.commit_transaction)):
        producer.begin_transaction()
        producer.produce(plant.advisories, orjson.dumps(advisory(component, "failed")), partition=0)
        producer.flush()
        end()
    notifier(plant, section)
    assert components(hook.next()) == ["committed"]


def test_it_needs_only_the_documented_acls_and_does_without_downtimes_until_it_may_read_them(wearcast, config, hook):
    def grant(kind, name, pattern, operation="READ"):
        resource = ResourceType[kind], name, ResourcePatternType[pattern]
        binding = AclBinding(*resource, "User:notifier", "*", AclOperation[operation], AclPermissionType.ALLOW)
        create_acls(admin, [binding])

    settings = {
        "listener.name.login.sasl.enabled.mechanisms": "PLAIN",
        "listener.name.login.plain.sasl.jaas.config": (
            'org.apache.kafka.common.security.plain.PlainLoginModule required user_notifier="hunter2";'
        ),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
    }
    login = (
        '[kafka]\nusername = "notifier"\nsecurity_protocol = "SASL_PLAINTEXT"\nsasl_mechanism = "PLAIN"\n'
        'password = { env = "PASSWORD" }'
    )
    for module in ("kafka.connection", "notifier.duty"):
        wearcast.shorten(f"stream_app.{module}.PROBE_SECONDS", 1)
    with local_kafka(settings=settings, listeners={"LOGIN": "SASL_PLAINTEXT"}, brief=True) as kafka:
        plant, admin = Cluster(kafka.address(), "wearcast"), AdminClient({"bootstrap.servers": kafka.address()})
        create_topic(plant, plant.advisories, 2)
        grant("TOPIC", plant.advisories, "LITERAL")
        grant("GROUP", "wearcast.notify.", "PREFIXED")
        grant("TOPIC", plant.downtimes, "LITERAL", "DESCRIBE")
        arguments = "notify", "-c", config(hook.section() + login), "--broker", kafka.address("LOGIN")
        running = wearcast.start(*arguments, env={"PASSWORD": "hunter2", "HOOK_SECRET": SECRET})
        running.wait_for("ready")
        create_topic(plant, plant.downtimes, 1)
        answer(plant, "week-1", [advisory("a")])
        fail(plant, "while it may not read them")
        assert components(hook.next()) == ["while it may not read them"]

        [node] = kafka.nodes
        node.stop()
        running.wait_for("Cannot reach Kafka")
        node.start()
        grant("TOPIC", plant.downtimes, "LITERAL")
        assert components(hook.next()) == ["a"]
        fail(plant, "after the outage")
        assert components(hook.next()) == ["after the outage"]
        assert running.err.count("no topic wearcast.downtimes that we may read") == 1
        running.end(30)
