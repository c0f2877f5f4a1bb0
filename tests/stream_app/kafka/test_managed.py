"""Tokens that expire on a real broker, and the limits of managed services. WEARCAST_SOAK=1 adds whole runs on each."""

import asyncio
import base64
import os
import time
from contextlib import aclosing, closing
from urllib.parse import parse_qs, urlsplit

import orjson
import pytest
import tomlkit
from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.kafka import Kafka
from stream_app.cli.kafka_input import run_on_kafka
from stream_app.core.records import Records
from stream_app.kafka.client.transactions import Transactions
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import UnreachableError, admin_client, check_connection
from stream_app.kafka.local.ports import HOST, free_port
from stream_app.kafka.local.server import local_kafka
from stream_app.kafka.needs import require_transactions
from stream_app.kafka.probe import examine
from stream_app.kafka.publishing import publishing
from stream_app.kafka.topics import ensure_topics, partition_counts, topic_setting
from stream_app.simulator.demo.services import CONFIG
from tests.faults.outside import PATIENCE_SECONDS
from tests.faults.plant import Plant
from tests.stream_app.kafka import services
from tests.stream_app.kafka.services import DAY_MS, Front, Service
from tests.stream_app.topic_tools import records_of
from tests.token_server import AUDIENCE, GRACE_SECONDS, ISSUER, SECRET, TokenServer

TOKEN_SECONDS = 4
EVENT_HUBS = {"compression": "gzip", "request_timeout": "60s", "request_bytes": 1_046_528}
MSK = {"security_protocol": "SASL_PLAINTEXT", "sasl_mechanism": "AWS_MSK_IAM", "region": "eu-central-1"}
soak = pytest.mark.skipif(not os.environ.get("WEARCAST_SOAK"), reason="set WEARCAST_SOAK=1 to run it")


@pytest.fixture(scope="module")
def servers(java_program):
    """A broker with a listener that takes tokens and hangs up when they expire, and one behind a service's front."""
    with (
        closing(TokenServer(TOKEN_SECONDS)) as tokens,
        closing(Front()) as front,
        pytest.MonkeyPatch.context() as patch,
    ):
        package, port, own = "org.apache.kafka.common.security.oauthbearer", free_port(), "listener.name.oauth"
        ports = {"PLAINTEXT": port, "OAUTH": free_port(), "FRONT": free_port(), "CONTROLLER": free_port()}
        advertised = f"PLAINTEXT://{HOST}:{port},OAUTH://{HOST}:{ports['OAUTH']},FRONT://{front.address}"
        settings = {
            "listeners": ",".join(f"{name}://{HOST}:{number}" for name, number in ports.items()),
            "advertised.listeners": advertised,
            "controller.quorum.voters": f"1@{HOST}:{ports['CONTROLLER']}",
            "connections.max.reauth.ms": 3_600_000,
            f"{own}.sasl.enabled.mechanisms": "OAUTHBEARER",
            f"{own}.oauthbearer.sasl.jaas.config": f"{package}.OAuthBearerLoginModule required;",
            f"{own}.oauthbearer.sasl.server.callback.handler.class": f"{package}.OAuthBearerValidatorCallbackHandler",
            "sasl.oauthbearer.jwks.endpoint.url": f"{tokens.url}/keys",
            "sasl.oauthbearer.expected.audience": AUDIENCE,
            "sasl.oauthbearer.expected.issuer": ISSUER,
            "sasl.oauthbearer.clock.skew.seconds": 0,
        }
        patch.setenv("JAVA_TOOL_OPTIONS", f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={tokens.url}/keys")
        listeners = {"OAUTH": "SASL_PLAINTEXT", "FRONT": "PLAINTEXT"}
        with local_kafka(port=port, settings=settings, listeners=listeners, brief=True) as kafka:
            patch.undo()
            front.broker_port = ports["FRONT"]
            yield kafka.address(), f"{HOST}:{ports['OAUTH']}", tokens, front


@pytest.fixture
def tokens(servers, monkeypatch):
    monkeypatch.setenv("CLIENT_SECRET", SECRET)
    tokens = servers[2]
    tokens.answer, tokens.issued = None, []
    return tokens


@pytest.fixture
def on(servers, prefix):
    """Gives a cluster behind the front, which acts as this service."""

    def cluster(service, **settings):
        servers[3].service = service
        return Cluster(servers[3].address, prefix, Kafka(**settings))

    return cluster


@pytest.fixture
def plant(servers, prefix, wearcast, tmp_path):
    with closing(Plant(servers[0], prefix, wearcast, tmp_path)) as plant:
        yield plant


@pytest.fixture
def aws(monkeypatch, tmp_path):
    """Made-up credentials, and nowhere else to look for any."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    variables = dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"), str(tmp_path / "none"))
    variables |= {"AWS_EC2_METADATA_DISABLED": "true", "AWS_ACCESS_KEY_ID": "MADEUP", "AWS_SECRET_ACCESS_KEY": "horse"}
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    return variables


def oauth(tokens, **more):
    return {"security_protocol": "SASL_PLAINTEXT", "sasl_mechanism": "OAUTHBEARER", **tokens.keys(), **more}


def as_admin(cluster, work):
    async def ask():
        async with admin_client(cluster) as admin:
            return await work(admin)

    return run_on_kafka(cluster, ask())


def setting(cluster, topic, key):
    return as_admin(cluster, lambda admin: topic_setting(admin, topic, key))


def test_a_worker_outlives_its_tokens_and_loses_nothing_while_their_server_is_away(servers, tokens, plant):
    def work_for(seconds):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            plant.wear(10)
            time.sleep(0.7)

    plant.broker = servers[1]
    plant.config += tomlkit.dumps({"kafka": oauth(tokens)})
    worker = plant.start(partitions=1, session=10, env={"CLIENT_SECRET": SECRET})
    work_for(3 * (TOKEN_SECONDS + GRACE_SECONDS))
    plant.check()
    assert len(tokens.issued) > 3
    assert worker.err.count("restored") == 1 and "Trying again" not in worker.err

    tokens.answer = (None,)
    work_for(TOKEN_SECONDS + GRACE_SECONDS + 1)
    tick = plant.tick()
    work_for(1)
    assert tick not in {advisory["tick"] for advisory in plant.output()[0]}, "the broker took an expired token"
    tokens.answer = None

    plant.check()
    assert worker.err.count(f"The token server at {tokens.url}/token does not answer") == 1
    assert "The token is renewed" in worker.err
    assert not any(secret in worker.err for secret in ("horse", *tokens.issued))


def test_a_token_that_the_broker_refuses_is_named_and_not_used_again(servers, tokens, prefix, monkeypatch):
    monkeypatch.setattr("stream_app.kafka.tokens.renewal.RETRY_SECONDS", 0)
    cluster = Cluster(servers[1], prefix, Kafka(**oauth(tokens)))
    tokens.answer = 200, tokens.issue("worker", "another audience") | {"expires_in": 3600}
    with pytest.raises(WearcastError, match='refused the token of "worker"'):
        asyncio.run(check_connection(cluster))
    tokens.answer = None
    asyncio.run(check_connection(cluster))


def test_a_start_waits_for_a_token_server_that_is_away_and_not_for_one_that_refuses(servers, tokens, prefix):
    for answer, may_pass in (((503,), True), ((401, {"error": "invalid_client"}), False)):
        tokens.answer = answer
        with pytest.raises(WearcastError, match="The token server at") as refusal:
            asyncio.run(check_connection(Cluster(servers[1], prefix, Kafka(**oauth(tokens)))))
        assert isinstance(refusal.value, UnreachableError) == may_pass


def test_confluent_cloud_is_told_the_cluster_and_the_pool_and_gets_its_least_segment(on, tokens, caplog):
    service = services.confluent_cloud()
    cluster = on(service, **oauth(tokens, logical_cluster="lkc-1", identity_pool="pool-2"))
    run_on_kafka(cluster, ensure_topics(cluster, 1))
    assert service.logins[0] == {
        "auth": f"Bearer {tokens.issued[0]}",
        "logicalCluster": "lkc-1",
        "identityPoolId": "pool-2",
    }
    assert setting(cluster, cluster.state, "segment.ms") == "14400000"
    assert f"For {cluster.state}, Kafka refused segment.ms=3600000, so it has 14400000" in caplog.text


def test_msk_serverless_gets_a_signature_and_a_compacted_state_without_segment_ms(on, aws, caplog):
    cluster = on(service := services.msk_serverless(), **MSK)
    run_on_kafka(cluster, ensure_topics(cluster, 1))
    signed = urlsplit(base64.urlsafe_b64decode(service.logins[0]["auth"].removeprefix("Bearer ") + "==").decode())
    query = parse_qs(signed.query)
    assert (signed.hostname, query["Action"]) == ("kafka.eu-central-1.amazonaws.com", ["kafka-cluster:Connect"])
    assert query["X-Amz-Credential"][0].startswith("MADEUP/")
    assert setting(cluster, cluster.state, "cleanup.policy") == "compact"
    assert "refused segment.ms=3600000, so it has the broker's default" in caplog.text


def test_without_aws_credentials_the_message_says_where_they_may_come_from(on, aws, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    with pytest.raises(WearcastError, match=r"none were found.*AWS_PROFILE"):
        asyncio.run(check_connection(on(services.msk_serverless(), **MSK)))


def test_event_hubs_keeps_the_readings_as_long_as_it_can(on, caplog):
    cluster = on(services.event_hubs())
    run_on_kafka(cluster, ensure_topics(cluster, 1))
    for topic in (cluster.readings, cluster.advisories, cluster.downtimes):
        assert setting(cluster, topic, "retention.ms") == str(90 * DAY_MS)
    assert f"For {cluster.readings}, Kafka refused max.message.bytes" in caplog.text


def test_a_client_closes_an_idle_connection_before_azure_drops_it(on):
    async def limit_ms(admin):
        return (await admin._client._get_conn(1))._max_idle_ms

    assert as_admin(on(Service()), limit_ms) < 240_000


def test_given_topic_settings_replace_ours_and_spare_the_warnings(on, caplog):
    given = {"retention": {"ms": 80 * DAY_MS}, "segment.ms": "", "max.message.bytes": "", "min.compaction.lag.ms": 5}
    cluster = on(services.event_hubs(), topic_settings=given)
    run_on_kafka(cluster, ensure_topics(cluster, 1))
    assert setting(cluster, cluster.readings, "retention.ms") == str(80 * DAY_MS)
    assert setting(cluster, cluster.state, "min.compaction.lag.ms") == "5"
    assert "refused" not in caplog.text


@pytest.mark.parametrize(
    ("limits", "given", "named"),
    [
        ({"cleanup.policy": ()}, {}, "state with cleanup.policy=compact: Config property 'cleanup.policy'"),
        ({}, {"retension.ms": 1}, "readings with retension.ms=1: Unknown topic config name"),
    ],
    ids=["compaction", "given"],
)
def test_neither_compaction_nor_a_given_setting_is_given_up(on, limits, given, named):
    cluster = on(Service(limits), topic_settings=given)
    with pytest.raises(WearcastError, match=named):
        run_on_kafka(cluster, ensure_topics(cluster, 1))


def test_many_large_batches_reach_a_service_that_hangs_up_on_a_large_request(on):
    cluster, values = on(service := services.event_hubs(), **EVENT_HUBS), [os.urandom(200_000) for _ in range(8)]

    async def write():
        await ensure_topics(cluster, len(values))
        entries = [(TopicPartition(cluster.advisories, n), Records.of([None], [one])) for n, one in enumerate(values)]
        async with aclosing(Transactions(cluster, "test")) as transactions:
            await transactions.start()
            await transactions.commit(entries, {})
            with pytest.raises(KafkaError, match="`request_bytes`"):
                await transactions.commit([(entries[0][0], Records.of([None], [bytes(1 << 20)]))], {})
        async with publishing(cluster) as publisher:
            for number, value in enumerate(values):
                await publisher.send(cluster.readings, value, partition=number)

    run_on_kafka(cluster, write())
    for topic in (cluster.advisories, cluster.readings):
        assert sorted(record.value for record in records_of(cluster, topic)) == sorted(values)
    assert service.timeouts_ms == {60_000}


PASSED = ["rights on the group", "transactions", "compaction", "compression", "sizes"]


@pytest.mark.parametrize(
    ("service", "settings", "passed", "named"),
    [
        (services.event_hubs(), EVENT_HUBS, PASSED, None),
        (services.event_hubs(), {}, [*PASSED[:3], "sizes"], 'Set `compression = "gzip"`'),
        (Service(codecs=range(1), codec_error=76), {"compression": "gzip"}, [*PASSED[:3], "sizes"], '= "none"`'),
        (Service(), {"topic_settings": {"max.message.bytes": 500_000}}, PASSED[:4], "Raise its max.message.bytes"),
        (Service({"cleanup.policy": ()}), {}, PASSED[:2], "with cleanup.policy=compact"),
        (services.event_hubs(has_transactions=False), {}, [PASSED[0], "compaction"], "has no transactions"),
        (Service(newest={services.END_TXN: None}), {}, [PASSED[0], "compaction"], "does not know their requests"),
    ],
    ids=["all", "lz4", "gzip", "sizes", "compaction", "transactions", "requests"],
)
def test_the_probe_names_what_is_missing_before_any_worker_has_run(on, service, settings, passed, named):
    cluster = on(service, **settings)
    found = run_on_kafka(cluster, examine(cluster, Config(), probing=True))
    *problems, no_topics = found.problems
    assert "Start `wearcast worker`" in no_topics
    assert found.probed == passed
    assert [named in problem for problem in problems] == [True] * bool(named), problems


def test_the_probe_claims_no_rights_on_topics_that_the_broker_does_not_tell(on):
    cluster = on(Service(newest={services.METADATA: 5}))
    run_on_kafka(cluster, ensure_topics(cluster, 1))
    assert run_on_kafka(cluster, examine(cluster, Config(), probing=True)).probed == PASSED


def test_status_warns_of_a_topic_that_takes_too_little_and_writes_nothing(on):
    cluster = on(service := Service(), topic_settings={"max.message.bytes": 1_000_000})
    run_on_kafka(cluster, ensure_topics(cluster, 1))
    [warning] = run_on_kafka(cluster, examine(cluster, Config(), probing=False)).warnings
    assert f"{cluster.rejected} takes only 1,000,000 bytes" in warning
    assert not service.timeouts_ms and cluster.probe not in as_admin(cluster, partition_counts)


def test_without_transactions_a_worker_refuses_before_it_creates_anything(on, plant):
    plant.broker = (cluster := on(services.event_hubs(has_transactions=False))).broker
    worker = plant.launch()
    assert worker.wait(PATIENCE_SECONDS) == 1
    assert "has no transactions (type code 1 is only supported in Premium" in worker.err.splitlines()[-1]
    assert cluster.readings not in as_admin(cluster, partition_counts)


@soak
def test_too_few_brokers_for_the_log_of_transactions_are_named(java_program, monkeypatch):
    monkeypatch.setattr("stream_app.kafka.needs.COORDINATOR_SECONDS", 2)
    with local_kafka(settings={"transaction.state.log.replication.factor": 3}, brief=True) as kafka:
        cluster = Cluster(kafka.address(), "plant")
        with pytest.raises(UnreachableError, match=r"transaction\.state\.log\.replication\.factor"):
            as_admin(cluster, lambda admin: require_transactions(admin, cluster))


@soak
def test_a_worker_ends_at_once_where_its_compression_is_refused(on, plant):
    plant.broker = on(services.event_hubs()).broker
    worker = plant.launch()
    assert worker.wait(PATIENCE_SECONDS) == 1
    assert 'Set `compression = "gzip"`' in worker.err.splitlines()[-1]


@soak
@pytest.mark.parametrize("name", ["msk_serverless", "confluent_cloud", "event_hubs"])
def test_the_demo_s_fleet_runs_within_each_service_s_limits(on, tokens, aws, wearcast, tmp_path, name):
    confluent = oauth(tokens, logical_cluster="lkc-1", identity_pool="pool-2")
    settings = {"msk_serverless": MSK, "confluent_cloud": confluent, "event_hubs": EVENT_HUBS | oauth(tokens)}[name]
    cluster = on(service := getattr(services, name)())
    if name == "event_hubs":
        service.newest = {services.FETCH: 6, services.METADATA: 5}  # as it has been seen to offer
    (path := tmp_path / "w.toml").write_text(f"{CONFIG.read_text()}\n{tomlkit.dumps({'kafka': settings})}")
    options = ["-c", path, "--broker", cluster.broker, "--prefix", cluster.prefix]
    variables = aws | {"CLIENT_SECRET": SECRET}
    (worker := wearcast.start("worker", *options, "--session-timeout", 30, env=variables)).wait_for("serving")
    result = wearcast.run("simulate", "--components", 3000, "--downtimes", 5, "--json", *options, env=variables)
    assert orjson.loads(result.out)["bearing"]["downtimes"] == 5
    assert ", ".join(PASSED[1:]) in wearcast.run("status", "--probe", *options, env=variables).out
    assert "Trying again" not in worker.err
