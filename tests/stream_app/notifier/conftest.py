import pytest

from tests.stream_app.notifier.maintenance import Maintenance
from tests.stream_app.notifier.servers import Hook, Mailbox


@pytest.fixture
def mailbox(request, monkeypatch):
    # Apprise lets 5.5 s pass between two mails.
    throttle = "apprise.plugins.email.NotifyEmail.request_rate_per_sec"
    monkeypatch.setattr(throttle, 0)
    if "wearcast" in request.fixturenames:
        request.getfixturevalue("wearcast").shorten(throttle, 0)
    server = Mailbox()
    server.start()
    yield server
    server.stop()


def _hook():
    server = Hook()
    yield server
    server.stop()


hook, other_hook = pytest.fixture(_hook, name="hook"), pytest.fixture(_hook, name="other_hook")


@pytest.fixture
def config(tmp_path):
    """Writes a [[notify]] for each section."""

    def config(*sections):
        (tmp_path / "w.toml").write_text("".join(f"[[notify]]\n{section}\n" for section in sections))
        return tmp_path / "w.toml"

    return config


@pytest.fixture
def maintenance():
    system = Maintenance()
    yield system
    system.stop()
