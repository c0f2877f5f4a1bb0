from contextlib import ExitStack, closing, contextmanager

import pytest

from stream_app.kafka.local.ports import HOST, free_port
from stream_app.kafka.local.server import local_kafka
from tests.faults.network import Network
from tests.faults.plant import Plant, plant  # noqa: F401

# A killed broker is replaced, and may start again, once the controller has missed it for this long.
QUICK_TO_NOTICE = {"broker.session.timeout.ms": 4000, "broker.heartbeat.interval.ms": 500}


@contextmanager
def kafka_behind_proxy(settings):
    """One broker. Clients of its first listener reach it directly, and those of the proxy's address only that way."""
    port = free_port()
    with closing(Network()) as network:
        own = {"advertised.listeners": f"PLAINTEXT://{HOST}:{port},FAR://{network.address}"} | QUICK_TO_NOTICE
        with local_kafka(port=port, listeners={"FAR": "PLAINTEXT"}, settings=own | settings, brief=True) as kafka:
            network.broker_port = int(kafka.address("FAR").rpartition(":")[2])
            yield kafka, network


@pytest.fixture
def own_kafka(prefix, wearcast, tmp_path):
    """Gives a plant on brokers that the test may harm, and those brokers. A lone one lies behind `plant.network`."""
    with ExitStack() as stack:

        def start(nodes=1, seed=0, settings=None):
            if nodes == 1:
                kafka, network = stack.enter_context(kafka_behind_proxy(settings or {}))
            else:
                brokers = local_kafka(nodes=nodes, brief=True, settings=QUICK_TO_NOTICE | (settings or {}))
                kafka, network = stack.enter_context(brokers), None
            own = Plant(kafka.address(), prefix, wearcast, tmp_path, seed, network)
            return stack.enter_context(closing(own)), kafka.nodes

        yield start


@pytest.fixture(scope="module")
def shared_proxy():
    # As on a real cluster, groups keep their offsets in different partitions.
    with kafka_behind_proxy({"offsets.topic.num.partitions": 7}) as (kafka, network):
        yield kafka.nodes[0], network


@pytest.fixture
def node(shared_proxy):
    """The module's broker, running. A test may kill it, and leave it so."""
    if not (node := shared_proxy[0]).running:
        node.start()
    return node


@pytest.fixture
def far_plant(shared_proxy, node, prefix, wearcast, tmp_path):
    """A plant whose workers reach the module's broker through `plant.network`."""
    with closing(Plant(node.address(), prefix, wearcast, tmp_path, network=shared_proxy[1])) as own:
        yield own
