from contextlib import ExitStack, closing

import pytest

from stream_app.local_kafka.server import local_kafka
from tests.faults.plant import Plant, plant  # noqa: F401

# A killed broker is replaced, and may start again, once the controller has missed it for this long.
QUICK_TO_NOTICE = {"broker.session.timeout.ms": 4000, "broker.heartbeat.interval.ms": 500}


@pytest.fixture
def own_kafka(prefix, wearcast, tmp_path):
    """Gives a plant on brokers that the test may harm, and those brokers."""
    with ExitStack() as stack:

        def start(nodes=1, seed=0, settings=None):
            kafka = stack.enter_context(
                local_kafka(nodes=nodes, brief=True, settings=QUICK_TO_NOTICE | (settings or {}))
            )
            return stack.enter_context(closing(Plant(kafka.address(), prefix, wearcast, tmp_path, seed))), kafka.nodes

        yield start
