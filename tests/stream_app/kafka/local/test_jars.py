import hashlib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest

from schemas.errors import WearcastError
from stream_app.kafka.local import jars

CONTENT = b"not really a jar" * 50_000
JAR = jars.Jar("org.example", "thing", "1.0", hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture
def published(tmp_path, monkeypatch):
    """The one jar of a Maven repository on loopback, with an empty cache."""
    path = tmp_path / "repository/org/example/thing/1.0/thing-1.0.jar"
    path.parent.mkdir(parents=True)
    path.write_bytes(CONTENT)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "repository")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv(jars.MIRROR_VARIABLE, f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(jars, "user_cache_path", lambda name: tmp_path / "cache")
        monkeypatch.setattr(jars, "pinned_jars", lambda: [JAR])
        yield path
        server.shutdown()


def test_a_jar_is_downloaded_once_and_with_progress(published):
    shares = []
    jars.download(jars.missing_jars(), shares.append)
    published.unlink()
    assert shares == [1.0]
    assert jars.classpath() == str(JAR.path)
    assert JAR.path.read_bytes() == CONTENT


def test_a_jar_damaged_in_the_cache_is_downloaded_again(published):
    jars.classpath()
    JAR.path.write_bytes(CONTENT[:100])
    jars.classpath()
    assert JAR.path.read_bytes() == CONTENT


def test_a_download_with_another_hash_never_enters_the_cache(published):
    published.write_bytes(CONTENT + b"!")
    with pytest.raises(WearcastError, match="pinned SHA-256"):
        jars.classpath()
    assert list(JAR.path.parent.iterdir()) == []


def test_a_failed_download_names_the_remedy(published):
    published.unlink()
    with pytest.raises(WearcastError, match=jars.MIRROR_VARIABLE):
        jars.classpath()


def test_downloads_at_the_same_time_leave_one_whole_jar(published):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(jars.download, [[JAR]] * 6))
    assert list(JAR.path.parent.iterdir()) == [JAR.path]
    assert JAR.path.read_bytes() == CONTENT
