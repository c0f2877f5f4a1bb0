"""What can be checked of deploy/ without a container engine, a cluster or Grafana."""

import re
import subprocess
from pathlib import Path

import kubernetes_validate
import orjson
import pytest
import yaml
from compose_spec import PyCompose

from stream_app.dashboard.guard import TOKEN_VARIABLE
from stream_app.kafka.local.ports import free_port
from tests.stream_app.dashboard.samples import Client, eventually, publish
from tests.stream_app.notifier.servers import Mailbox

DEPLOY = Path(__file__).parents[2] / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
MANIFESTS = [each for path in DEPLOY.glob("kubernetes/*.yaml") for each in yaml.safe_load_all(path.read_text())]
DEPLOYMENTS = [each for each in MANIFESTS if each["kind"] == "Deployment"]
PANELS = orjson.loads((DEPLOY / "monitoring/grafana.json").read_bytes())["panels"]
QUERIES = [target["expr"].replace("$__rate_interval", "1m") for panel in PANELS for target in panel["targets"]]


@pytest.fixture
def promtool(promtool_program):
    def run(*arguments):
        done = subprocess.run([promtool_program, *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    return run


@pytest.fixture
def mailbox():
    server = Mailbox()
    server.start()
    yield server
    server.stop()


def container(deployment):
    [only] = deployment["spec"]["template"]["spec"]["containers"]
    return only


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda each: f"{each['kind']}/{each['metadata']['name']}")
def test_a_manifest_fits_the_kubernetes_schema_and_selects_our_pods(manifest):
    kubernetes_validate.validate(manifest, "1.34", strict=True)
    if selector := manifest.get("spec", {}).get("selector"):
        pods = [each["spec"]["template"]["metadata"]["labels"] for each in DEPLOYMENTS]
        assert selector.get("matchLabels", selector) in pods


def test_the_compose_file_fits_its_specification():
    assert PyCompose.from_yaml(yaml.safe_dump(COMPOSE)).service_names() == sorted(COMPOSE["services"])


@pytest.mark.parametrize("deployment", DEPLOYMENTS, ids=lambda each: each["metadata"]["name"])
def test_kubernetes_runs_what_compose_runs(deployment):
    ours = container(deployment)
    assert ours["args"] == COMPOSE["services"][ours["name"]]["command"]
    served = [f"0.0.0.0:{port['containerPort']}" for port in ours.get("ports", [])]
    assert served == [word for word in ours["args"] if word.startswith("0.0.0.0:")]


def test_the_alerts_fire_when_they_should_and_only_then(promtool):
    promtool("check", "config", DEPLOY / "monitoring/prometheus.yaml")
    promtool("test", "rules", Path(__file__).with_name("alerts_test.yaml"))


def test_grafanas_queries_parse(promtool, tmp_path):
    rules = [{"record": f"query_{number}", "expr": query} for number, query in enumerate(QUERIES)]
    (tmp_path / "rules.yaml").write_text(yaml.safe_dump({"groups": [{"name": "grafana", "rules": rules}]}))
    promtool("check", "rules", tmp_path / "rules.yaml")


def test_the_services_run_together_and_answer_their_probes_and_queries(wearcast, cluster, mailbox):
    """Compose's own commands and variables, moved to loopback."""
    token = "a-token-for-this-test"
    local = {"WEARCAST_BROKER": cluster.broker, "WEARCAST_CONFIG": str(DEPLOY / "wearcast.toml"), TOKEN_VARIABLE: token}
    local["WEARCAST_NOTIFY_URL"] = mailbox.url()
    clients = {}
    for name in ("worker", "dashboard", "notifier", "simulator"):
        service, address = COMPOSE["services"][name], f"127.0.0.1:{free_port()}"
        environment = {key: local[key] for key in service["environment"]} | {"WEARCAST_PREFIX": cluster.prefix}
        wearcast.start(*(re.sub(r"0\.0\.0\.0:\d+", address, word) for word in service["command"]), env=environment)
        clients[name] = Client(f"http://{address}")

    for ours in map(container, DEPLOYMENTS):
        paths = {probe["httpGet"]["path"] for key, probe in ours.items() if key.endswith("Probe")}
        assert not paths or any(path in COMPOSE["services"][ours["name"]]["healthcheck"]["test"][-1] for path in paths)
        for path in paths:
            clients[ours["name"]].wait_for(path)

    publish(cluster, cluster.readings, [{"component": "rejected"}])
    headers = {"Authorization": f"Bearer {token}"}
    eventually(lambda: orjson.loads(clients["dashboard"].ask("/api/components", None, headers).body)["total"] == 200)
    scraped = "".join(clients[name].ask("/metrics").body.decode() for name in ("worker", "notifier"))
    served = set(re.findall(r"(?m)^(?:# TYPE )?(wearcast_\w+)", scraped))
    [job] = [each["spec"]["jobTemplate"] for each in MANIFESTS if each["kind"] == "CronJob"]
    settings = {key: local[key] for key in ("WEARCAST_BROKER", "WEARCAST_CONFIG")} | {"WEARCAST_PREFIX": cluster.prefix}
    assert "the present model stays" in wearcast.run(*container(job)["args"], env=settings).out
    queried = set(re.findall(r"wearcast_\w+", (DEPLOY / "monitoring/alerts.yaml").read_text() + " ".join(QUERIES)))
    assert queried <= served

    publish(cluster, cluster.readings, [{"component": "broken", "damage": 99}])
    while "broken has failed" not in mailbox.next().get_content():
        pass
