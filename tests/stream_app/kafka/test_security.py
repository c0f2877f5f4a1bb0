"""TLS, SASL and the ACLs of docs/security.md, against a broker that demands them."""

import re
from pathlib import Path

import orjson
import pytest
import trustme
from confluent_kafka import admin
from cryptography.hazmat.primitives import serialization

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.cli.kafka_input import configured, run_on_kafka
from stream_app.dashboard.guard import READ_TOKEN_VARIABLE, TOKEN_VARIABLE
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.local.server import local_kafka
from stream_app.kafka.publishing import publishing
from stream_app.kafka.topics import ensure_topics
from stream_app.simulator.demo.services import CONFIG
from stream_app.sources.birth_log import BirthLog
from stream_app.sources.formats.births import Birth, Moment
from stream_app.sources.reader import Readers
from tests.faults.outside import create_acls
from tests.faults.plant import part_type
from tests.stream_app.dashboard.proxy import tls_proxy
from tests.stream_app.dashboard.samples import publish, start_dashboard
from tests.stream_app.topic_tools import create_topic, records_of, send

PASSWORD = "correct-horse-battery"
TLS = 'security_protocol = "SSL"\nca_file = "ca.pem"\n'
MUTUAL = TLS + 'certificate_file = "client.pem"\nkey_file = "client.key"\nkey_password = { file = "password" }\n'
MANUAL = Path(__file__).parents[3] / "docs/security.md"


def sasl(mechanism, username="admin", password='{ file = "password" }', protocol="SASL_SSL"):
    trust = 'ca_file = "ca.pem"\n' if protocol == "SASL_SSL" else ""
    login = f'sasl_mechanism = "{mechanism}"\nusername = "{username}"\npassword = {password}\n'
    return f'security_protocol = "{protocol}"\n{trust}{login}'


def key_of(certificate, password=None):
    key = serialization.load_pem_private_key(certificate.private_key_pem.bytes(), None)
    lock = serialization.BestAvailableEncryption(password) if password else serialization.NoEncryption()
    return key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, authority, stranger = tmp_path_factory.mktemp("secrets"), trustme.CA(), trustme.CA()
    server, client = authority.issue_cert("127.0.0.1"), authority.issue_cert("client.test", common_name="admin")
    files = {
        "ca.pem": authority.cert_pem.bytes(),
        "server.pem": key_of(server) + server.cert_chain_pems[0].bytes(),
        "client.pem": client.cert_chain_pems[0].bytes(),
        "client.key": key_of(client, PASSWORD.encode()),
        "other-ca.pem": stranger.cert_pem.bytes(),
        "other-client.pem": stranger.issue_cert("client.test").private_key_and_cert_chain_pem.bytes(),
        "password": f"{PASSWORD}\n".encode(),
        "wrong": b"wrong-horse-battery",
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


@pytest.fixture(scope="module")
def kafka(folder):
    users = " ".join(f'user_{name}="{PASSWORD}"' for name in ("admin", "worker", "client", "nobody"))
    plain = f"org.apache.kafka.common.security.plain.PlainLoginModule required {users};"
    scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
    settings = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "server.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "ca.pem",
        "listener.name.mutual.ssl.client.auth": "required",
        "ssl.principal.mapping.rules": "RULE:.*CN=([^,]*).*/$1/,DEFAULT",
        "listener.name.sasl.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
        "listener.name.sasl.plain.sasl.jaas.config": plain,
        "listener.name.sasl.plain.connections.max.reauth.ms": 10_000,  # so that long tests outlast a login
        "listener.name.sasl.scram-sha-256.sasl.jaas.config": scram,
        "listener.name.sasl.scram-sha-512.sasl.jaas.config": scram,
        "listener.name.clear.sasl.enabled.mechanisms": "PLAIN",
        "listener.name.clear.plain.sasl.jaas.config": plain,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:admin",
    }
    listeners = {"TLS": "SSL", "MUTUAL": "SSL", "SASL": "SASL_SSL", "CLEAR": "SASL_PLAINTEXT"}
    logins = [f"--add-scram=SCRAM-SHA-{bits}=[name=admin,password={PASSWORD}]" for bits in (256, 512)]
    with local_kafka(settings=settings, listeners=listeners, format_arguments=logins, brief=True) as kafka:
        yield kafka


@pytest.fixture
def configure(folder, prefix):
    def write(section, name="any"):
        path = folder / f"{prefix}-{name}.toml"
        path.write_text(f"{CONFIG.read_text()}\n[kafka]\n{section}")
        return path

    return write


def create_topics(address, prefix, config):
    _, cluster = configured(config, address, prefix)
    return run_on_kafka(cluster, ensure_topics(cluster, 1))


@pytest.mark.parametrize(
    ("listener", "section"),
    [
        ("TLS", TLS),
        ("MUTUAL", MUTUAL),
        ("SASL", sasl("PLAIN", password='{ env = "THE_PASSWORD" }')),
        ("SASL", sasl("SCRAM-SHA-256")),
        ("SASL", sasl("SCRAM-SHA-512")),
        ("CLEAR", sasl("PLAIN", protocol="SASL_PLAINTEXT")),
    ],
    ids=["tls", "mutual", "plain", "scram-256", "scram-512", "no-tls"],
)
def test_each_way_of_logging_in_works(kafka, prefix, configure, monkeypatch, listener, section):
    monkeypatch.setenv("THE_PASSWORD", PASSWORD)
    assert create_topics(kafka.address(listener), prefix, configure(section)) == 1


MISTAKES = {
    "password": ("SASL", sasl("PLAIN", password='{ file = "wrong" }'), 'refused the login of "admin"'),
    "scram password": ("SASL", sasl("SCRAM-SHA-512", password='{ file = "wrong" }'), "refused the login"),
    "mechanism": ("CLEAR", sasl("SCRAM-SHA-256", protocol="SASL_PLAINTEXT"), "does not offer SCRAM-SHA-256"),
    "needless login": ("TLS", sasl("PLAIN"), "does not offer PLAIN"),
    "no login": ("SASL", TLS, "closed the connection"),
    "no tls": ("TLS", "", "speaks PLAINTEXT"),
    "needless tls": ("PLAINTEXT", TLS, "speaks SSL"),
    "authority": ("TLS", TLS.replace("ca.pem", "other-ca.pem"), "is not trusted"),
    "no certificate": ("MUTUAL", TLS, "`certificate_file`"),
    "certificate": ("MUTUAL", TLS + 'certificate_file = "other-client.pem"', "`certificate_file`"),
    "key password": ("MUTUAL", MUTUAL.replace('"password"', '"wrong"'), "right `key_password`"),
    "no key password": ("MUTUAL", MUTUAL.rpartition("key_password")[0], "right `key_password`"),
    "no ca file": ("TLS", TLS.replace("ca.pem", "absent"), "no such file"),
    "no password file": ("SASL", sasl("PLAIN", password='{ file = "absent" }'), "Cannot read `kafka.password`"),
    "no variable": (
        "SASL",
        sasl("PLAIN", password='{ env = "UNSET_PASSWORD" }'),
        "UNSET_PASSWORD, which holds nothing",
    ),
    "password in the file": ("SASL", sasl("PLAIN", password=f'"{PASSWORD}"'), "where the secret is kept"),
    "login not used": ("SASL", sasl("PLAIN").replace("SASL_SSL", "SSL"), "`sasl_mechanism` needs"),
    "authority not used": ("TLS", 'ca_file = "ca.pem"', "`ca_file` needs"),
    "no acls": ("SASL", sasl("PLAIN", "nobody"), "docs/security.md"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_mistake_gives_one_line_that_names_it_and_no_secret(kafka, prefix, configure, caplog, mistake):
    listener, section, expected = MISTAKES[mistake]
    caplog.set_level("INFO")
    with pytest.raises(WearcastError) as refusal:
        create_topics(kafka.address(listener), prefix, configure(section))
    assert expected in str(refusal.value)
    assert "\n" not in str(refusal.value)
    assert "horse" not in f"{refusal.value}{caplog.text}"


def test_a_certificate_for_another_host_name_is_refused(kafka, prefix, configure):
    with pytest.raises(WearcastError, match=r"not trusted: .*mismatch"):
        create_topics(kafka.address("TLS").replace("127.0.0.1", "localhost"), prefix, configure(TLS))


def grant_what_the_manual_says(kafka, prefix):
    """Each `kafka-acls` command in the manual, for this prefix."""
    bindings = []
    for command in re.findall(r"^acls (.*)", MANUAL.read_text().replace("\\\n", ""), re.MULTILINE):
        pattern = admin.ResourcePatternType["PREFIXED" if "prefixed" in command else "LITERAL"]
        user = re.search(r"User:\w+", command)[0]
        for kind, name in re.findall(r"--(topic|group|transactional-id) (\S+)", command):
            resource = admin.ResourceType[kind.upper().replace("-", "_")], name.replace("wearcast", prefix), pattern
            for word in re.findall(r"--operation (\w+)", command):
                operation = admin.AclOperation[re.sub(r"\B([A-Z])", r"_\1", word).upper()]
                bindings.append(admin.AclBinding(*resource, user, "*", operation, admin.AclPermissionType.ALLOW))
    client = admin.AdminClient({"bootstrap.servers": kafka.address()})
    create_acls(client, bindings)


def test_the_worker_and_the_commands_need_only_the_acls_in_the_manual(kafka, prefix, configure, wearcast):
    grant_what_the_manual_says(kafka, prefix)
    where = ["--broker", kafka.address("SASL"), "--prefix", prefix]
    worker = wearcast.start("worker", "-c", configure(sasl("PLAIN", "worker"), "worker"), *where)
    worker.wait_for("serving")
    client = ["-c", configure(sasl("PLAIN", "client")), *where]
    wearcast.run("simulate", "--components", 3, "--downtimes", 2, "--unkeyed", 1, *client)
    advisories = [orjson.loads(line) for line in wearcast.run("advisories", *client).out.splitlines()]
    assert sum(advisory["tick"] is not None for advisory in advisories) == 6
    wearcast.run("tick", *client)
    wearcast.run("rejected", *client)
    assert "All is well" in wearcast.run("status", *client).out
    lacking = wearcast.run("status", "--probe", *client, status=1).out
    for need in (f"Write on the topic {prefix}.state", f"Read on the group {prefix}", "transactions failed"):
        assert need in lacking
    probed = wearcast.run("status", "--probe", "-c", configure(sasl("PLAIN", "worker"), "worker"), *where).out
    assert "rights, transactions, compaction, compression, sizes" in probed and "All is well" in probed
    assert worker.err.count("Taking up") == 1 and "Trying again" not in worker.err
    client[1].write_text(client[1].read_text().replace("[work]", "[work]\nservice_level = 0.9"))
    assert "Version 2 is in use" in wearcast.run("apply", *client).out
    assert PASSWORD not in worker.out + worker.err


def test_sparkplug_s_aliases_are_stored_under_the_manual_s_acls_and_refused_by_name_without(kafka, prefix, configure):
    async def store_a_birth(cluster):
        readers = Readers(Config())
        async with fetching(cluster) as fetcher:
            await (log := BirthLog(cluster, readers)).open(fetcher)
        async with publishing(cluster) as publisher:
            readers.births["plant"].add(("group", "node", None), Birth(Moment(1, 1, 1), Moment(1, 1, 1)))
            await log.save(publisher)

    _, cluster = configured(configure(sasl("PLAIN", "client")), kafka.address("SASL"), prefix)
    with pytest.raises(WearcastError, match=f"would not create {cluster.births}"):
        run_on_kafka(cluster, store_a_birth(cluster))
    grant_what_the_manual_says(kafka, prefix)
    run_on_kafka(cluster, store_a_birth(cluster))
    assert len(records_of(cluster, cluster.births)) == 1


def test_the_worker_runs_on_mutual_tls(kafka, prefix, configure, wearcast):
    options = ["-c", configure(MUTUAL), "--broker", kafka.address("MUTUAL"), "--prefix", prefix]
    wearcast.start("worker", *options).wait_for("serving")
    result = wearcast.run("simulate", "--components", 3, "--downtimes", 2, "--json", *options)
    assert orjson.loads(result.out)["bearing"]["downtimes"] == 2


@pytest.mark.parametrize("command", ["worker", "tick", "advisories", "status", "simulate"])
def test_a_wrong_password_ends_a_command_with_one_line(kafka, prefix, configure, wearcast, command):
    config = configure(sasl("SCRAM-SHA-256", password='{ file = "wrong" }'))
    result = wearcast.run(command, "-c", config, "--broker", kafka.address("SASL"), "--prefix", prefix, status=1)
    [line] = result.err.splitlines()
    assert "refused the login" in line


@pytest.mark.parametrize("may_see_it", [False, True], ids=["absent", "read-only"])
@pytest.mark.parametrize("newer", ["downtimes", "work", "config"])
def test_with_acls_from_before_a_newer_topic_a_worker_warns_once_and_goes_on(
    kafka, prefix, configure, wearcast, may_see_it, newer
):
    def allow(kind, name, operation, pattern="LITERAL"):
        resource = admin.ResourceType[kind], name, admin.ResourcePatternType[pattern]
        return admin.AclBinding(
            *resource, "User:worker", "*", admin.AclOperation[operation], admin.AclPermissionType.ALLOW
        )

    cluster, client = Cluster(kafka.address(), prefix), admin.AdminClient({"bootstrap.servers": kafka.address()})
    lacking = f"{prefix}.{newer}"
    granted = {*cluster.topics, cluster.downtimes, cluster.work, cluster.config} - {lacking}
    bindings = [allow("TOPIC", topic, "ALL") for topic in granted]
    bindings += [allow("GROUP", prefix, "READ"), allow("TRANSACTIONAL_ID", f"{prefix}-", "WRITE", "PREFIXED")]
    if may_see_it:
        create_topic(cluster, lacking, 1)
        bindings.append(allow("TOPIC", lacking, "READ"))
    create_acls(client, bindings)
    config = configure(sasl("PLAIN", "worker"), "worker")
    worker = wearcast.start("worker", "-c", config, "--broker", kafka.address("SASL"), "--prefix", prefix)
    worker.wait_for("serving")

    send(cluster, cluster.readings, {"value": b'{"component": "a", "time": 1, "damage": 1}'})
    for count in (1, 2, 3):
        send(cluster, cluster.ticks, {"value": b'{"tick": "%d"}' % count})
        records_of(cluster, cluster.advisories, lambda records, count=count: len(records) == count)
        worker.wait_for("Going on without")

    [warning] = [line for line in worker.err.splitlines() if " warning " in line or " error " in line]
    assert lacking in warning
    if newer == "work":
        records = records_of(cluster, cluster.downtimes, lambda records: len(records) == 3)
        assert [dict(record.headers).keys() for record in records] == [{"advisories", "version"}] * 3


def test_the_dashboard_works_with_its_tokens_behind_a_tls_proxy_under_a_path(kafka, prefix, folder, wearcast, page):
    def config(user):
        (path := folder / f"{prefix}-{user}.toml").write_text(f"{part_type()}[kafka]\n{sasl('PLAIN', user)}")
        return path

    grant_what_the_manual_says(kafka, prefix)
    cluster, tokens = Cluster(kafka.address("SASL"), prefix), {TOKEN_VARIABLE: "w" * 16, READ_TOKEN_VARIABLE: "r" * 16}
    wearcast.start("worker", "-c", config("worker"), "--broker", cluster.broker, "--prefix", prefix).wait_for("serving")
    publish(Cluster(kafka.address(), prefix), cluster.readings, [{"component": "a", "damage": 49}])
    dashboard = start_dashboard(wearcast, cluster, "-c", config("client"), token="w" * 16, env=tokens)
    with tls_proxy(dashboard.url, "/plant/wear", folder / "server.pem") as url:
        page.goto(url)
        page.get_by_label("Token").fill("r" * 16)
        page.get_by_label("Token").press("Enter")
        page.get_by_role("link", name="a", exact=True).click()
        page.locator("#pulse", has_text="read-only").wait_for()
        page.get_by_role("button", name="Sign out").click()
        page.get_by_label("Token").fill("w" * 16)
        page.get_by_label("Token").press("Enter")
        page.get_by_role("button", name="Mark replaced").click()
        page.locator(".logbook li", has_text="Replaced").wait_for()
        assert page.url == f"{url}#/component?id=a" and "life 2" in page.locator(".title .lead").text_content()
        page.goto("about:blank")
