"""Fixtures for every test: a real Kafka, `wearcast` processes that always end, and the optional real data."""

import gc
import os
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from stream_app.kafka.cluster import Cluster
from stream_app.kafka.local.child_process import ChildProcess
from stream_app.kafka.local.server import local_kafka
from tests.faults.plant import part_type
from tests.forking import fork, fork_server

pytest_plugins = ["tests.programs"]

KAFKA_IMAGE = "confluentinc/cp-kafka:7.9.0"
INSTALLED = Path(sys.executable).with_name("wearcast")
MAIN = "from stream_app.cli.main import main; main()"
READ_AT_THE_START = ("PYTHON", "NUMBA_", "TMPDIR")  # variables that would come too late for a forked command
FORK_SERVERS = pytest.StashKey[list[str]]()
# These files start first, or the run would end with one of them and an idle core. Those that mostly wait are spread
# among those that mostly calculate.
LONG_FILES = [
    "end_to_end/test_tutorial.py",
    "faults/test_chaos.py",
    "stream_app/sources/mqtt/test_offsets.py",
    "end_to_end/test_replay.py",
    "end_to_end/test_late_messages.py",
    "stream_app/history/calibration/test_learning.py",
    "stream_app/notifier/test_round_trip.py",
    "stream_app/dashboard/test_logbook_page.py",
    "faults/test_workers.py",
    "faults/test_formats.py",
    "faults/test_network.py",
    "end_to_end/test_formats.py",
    "stream_app/notifier/test_notify.py",
    "stream_app/sources/mqtt/test_bridge.py",
    "faults/test_hostile.py",
    "stream_app/simulator/demo/test_demo.py",
    "faults/test_storage.py",
    "stream_app/dashboard/test_page.py",
    "faults/test_settings.py",
    "stream_app/kafka/local/test_broker.py",
    "end_to_end/test_week.py",
    "stream_app/kafka/test_managed.py",
    "stream_app/kafka/test_security.py",
]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--commands",
        choices=["afresh", "forked"],
        default="afresh",
        help="how `wearcast` starts; forked takes ten seconds at first, and then saves a few each time",
    )


def pytest_configure(config):
    if hasattr(config, "workerinput"):
        config.stash[FORK_SERVERS] = config.workerinput["fork_servers"]
        return
    config.add_cleanup((stack := ExitStack()).close)
    # Two, so that one command and the next hash their strings differently, as real ones do.
    count = 2 if config.option.commands == "forked" else 0
    config.stash[FORK_SERVERS] = [stack.enter_context(fork_server(_inherited(), part_type())) for _ in range(count)]


def pytest_configure_node(node):
    node.workerinput["fork_servers"] = node.config.stash[FORK_SERVERS]


def pytest_collection_modifyitems(items):
    places = {Path(__file__).parent / name: place for place, name in enumerate(LONG_FILES)}
    items.sort(key=lambda item: places.get(item.path, len(places)))


def pytest_collection_finish():
    gc.freeze()  # the collector need not walk the libraries and the tests again


def _inherited():
    return {key: value for key, value in os.environ.items() if not key.startswith("WEARCAST_")}


def _docker_answers():
    import docker

    try:
        return docker.from_env(timeout=5).ping()
    except (docker.errors.DockerException, OSError):
        return False


@pytest.fixture(scope="session")
def broker():
    """HOST:PORT of one Kafka for the whole run. A test that harms its broker starts a `local_kafka` of its own."""
    if _docker_answers():
        from testcontainers.community.kafka import KafkaContainer

        container = KafkaContainer(KAFKA_IMAGE).with_kraft()
        container.with_env("KAFKA_AUTO_CREATE_TOPICS_ENABLE", "false")
        container.with_env("KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR", "1")
        container.with_env("KAFKA_TRANSACTION_STATE_LOG_MIN_ISR", "1")
        container.with_env("KAFKA_GROUP_MIN_SESSION_TIMEOUT_MS", "1000")
        with container:
            yield container.get_bootstrap_server()
    else:
        with local_kafka(brief=True) as kafka:
            yield kafka.address()


@pytest.fixture
def prefix():
    return f"test-{uuid.uuid4().hex[:12]}"


@pytest.fixture
def cluster(broker, prefix):
    return Cluster(broker, prefix)


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("WEARCAST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set WEARCAST_DATA to the folder of real histories")
    return Path(folder).resolve()


@pytest.fixture(scope="module")
def browser(chromium_program):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_program)


@pytest.fixture
def page(browser):
    """Fails its test on a script error, a breach of the content policy, or a request to another host."""
    page, faults = browser.new_page(locale="en-GB", timezone_id="UTC", ignore_https_errors=True), []
    page.set_default_timeout(120_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda line: line.type != "error" or "Failed to load" in line.text or faults.append(line.text))
    page.on("request", lambda request: "://127.0.0.1:" in request.url[:20] or faults.append(request.url))
    yield page
    page.close()
    assert faults == []


class Command:
    """A running `wearcast`, with all that a ChildProcess has. It writes to files, so it never blocks on a full pipe."""

    def __init__(self, process, paths):
        self._process, self._paths = process, paths

    def __getattr__(self, name):
        return getattr(self._process, name)

    @property
    def out(self):
        return self._paths[0].read_text(errors="replace")

    @property
    def err(self):
        return self._paths[1].read_text(errors="replace")

    def wait_for(self, text, seconds=180):
        """The first line of either output that contains the text."""
        deadline = time.monotonic() + seconds
        while True:
            ended = self.poll() is not None
            for line in f"{self.out}\n{self.err}".splitlines():
                if text in line:
                    return line
            assert not ended, f"ended with {self.returncode} before {text!r}:\n{self.err}"
            assert time.monotonic() < deadline, f"no {text!r} in {seconds} s:\n{self.err}"
            time.sleep(0.05)


@pytest.fixture(scope="session")
def fork_servers(pytestconfig):
    """Gives each in turn, or else None for ever."""
    return cycle(pytestconfig.stash[FORK_SERVERS] or [None])


class Wearcast:
    def __init__(self, folder, fork_servers):
        self._folder, self._fork_servers = folder, fork_servers
        self.started, self._patches = [], ""

    def shorten(self, time_out, seconds):
        """Set a constant in the commands that start from now on. Name it by the module that reads it."""
        self._patches += f"from unittest.mock import patch; patch({time_out!r}, {seconds}).start()\n"

    def start(self, *arguments, env=None, afresh=False, **options):
        """With `afresh`, or with settings that a fork would miss, it is never forked."""
        paths = [self._folder / f"{len(self.started)}.{name}" for name in ("out", "err")]
        program, environment = self._patches + MAIN, _inherited() | (env or {})
        afresh = afresh or options or any(name.startswith(READ_AT_THE_START) for name in env or ())
        with paths[0].open("wb") as out, paths[1].open("wb") as err:
            if afresh or not (server := next(self._fork_servers)):
                command = [sys.executable, "-P", "-c", program] if self._patches else [INSTALLED]
                process = ChildProcess([*command, *arguments], stdout=out, stderr=err, env=environment, **options)
            else:
                process = fork(server, program, arguments, environment, paths)
        self.started.append(Command(process, paths))
        return self.started[-1]

    def run(self, *arguments, status=0, seconds=300, **options):
        """Run to the end, and check the exit status (unless it is None) and that there was no traceback."""
        command = self.start(*arguments, **options)
        try:
            command.wait(seconds)
        except subprocess.TimeoutExpired:
            pytest.fail(f"still running after {seconds} s:\n{command.err}")
        assert status in (None, command.returncode), f"ended with {command.returncode}:\n{command.err}"
        assert "Traceback" not in command.err, command.err
        return command


def _wearcast(tmp_path_factory, fork_servers):
    runner = Wearcast(tmp_path_factory.mktemp("wearcast"), fork_servers)
    yield runner
    for command in runner.started:
        command.end()


wearcast = pytest.fixture(_wearcast, name="wearcast")
module_wearcast = pytest.fixture(_wearcast, name="module_wearcast", scope="module")
