"""One fixture for each outside program. It gives the program's path, or skips the test and says how to install it."""

import os
import shutil
from pathlib import Path

import pytest

from schemas.errors import WearcastError
from stream_app.kafka.local import server
from stream_app.kafka.local.jars import MIRROR_VARIABLE
from stream_app.kafka.local.java import find_java
from tests.registry import apicurio_jar, local_registry

DEBIAN_PACKAGES = {
    "chromium": "chromium",
    "java": "default-jre-headless",
    "mosquitto": "mosquitto",
    "mosquitto_passwd": "mosquitto",
    "postgres": "postgresql",
    "promtool": "prometheus",
}
# Servers are installed here, which is on root's PATH only, or on none.
SERVER_FOLDERS = ["/usr/local/sbin", "/usr/sbin", *sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")))]
MISSING = " is not installed"


def _locate(name):
    if name != "java":
        return shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), *SERVER_FOLDERS]))
    try:
        return find_java()
    except WearcastError:
        return None


def _need(name, config):
    if config.option.programs == "none":
        pytest.skip(f"starts {name}")
    if path := _locate(name):
        return path
    if config.option.programs == "required":
        pytest.fail(name + MISSING, pytrace=False)
    pytest.skip(name + MISSING)


def _fixture(name):
    return pytest.fixture(lambda pytestconfig: _need(name, pytestconfig), name=f"{name}_program", scope="session")


chromium_program = _fixture("chromium")
java_program = _fixture("java")
mosquitto_program = _fixture("mosquitto")
mosquitto_passwd_program = _fixture("mosquitto_passwd")
postgres_program = _fixture("postgres")
promtool_program = _fixture("promtool")


@pytest.fixture(scope="session")
def registry_program(java_program, pytestconfig):
    """The command that starts a schema registry. The first run downloads it."""
    try:
        return [java_program, "-jar", apicurio_jar()]
    except (OSError, RuntimeError) as error:
        end = pytest.fail if pytestconfig.option.programs == "required" else pytest.skip
        end(f"cannot download the schema registry ({error}); set {MIRROR_VARIABLE} to a Maven repository")


@pytest.fixture(scope="module")
def registry(registry_program, tmp_path_factory):
    """A fresh one for each module."""
    with local_registry(registry_program, tmp_path_factory.mktemp("registry")) as server:
        yield server


@pytest.fixture(scope="session", autouse=True)
def _local_kafka_asks_for_java(request):
    """A test that starts a `local_kafka` is treated as if it had asked for `java_program`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(server, "find_java", lambda: _need("java", request.config))
        yield


def pytest_addoption(parser):
    parser.addoption(
        "--programs",
        choices=["optional", "required", "none"],
        default="optional",
        help="a test skips (optional) or fails (required) without its outside program; none leaves such tests out",
    )


def pytest_collection_modifyitems(config, items):
    if config.option.programs == "none":
        config.hook.pytest_deselected(items=[item for item in items if _asks_for_a_program(item)])
        items[:] = [item for item in items if not _asks_for_a_program(item)]


def _asks_for_a_program(item):
    """`broker` counts, as it starts Java or Docker. A parameter that only has a fixture's name does not."""
    parameters = item.callspec.params if hasattr(item, "callspec") else ()
    return any(name == "broker" or name.endswith("_program") for name in item.fixturenames if name not in parameters)


def pytest_unconfigure(config):
    """The run's last line. It is made from the reports, because only those come back from xdist's processes."""
    terminal = config.pluginmanager.get_plugin("terminalreporter")
    reasons = [report.longrepr[-1] for report in terminal.stats.get("skipped", [])] if terminal else []
    missing = [reason.removesuffix(MISSING).split()[-1] for reason in reasons if reason.endswith(MISSING)]
    if missing:
        names = sorted(set(missing))
        packages = " ".join(sorted({DEBIAN_PACKAGES[name] for name in names}))
        terminal.write_line(
            f"{len(missing)} skipped for lack of {', '.join(names)}. On Debian: sudo apt-get install {packages}",
            yellow=True,
        )
