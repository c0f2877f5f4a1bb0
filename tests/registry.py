"""A real schema registry, Apicurio, on loopback and without Docker."""

import hashlib
import os
import tarfile
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import orjson
from platformdirs import user_cache_path

from stream_app.kafka.local.child_process import ChildProcess
from stream_app.kafka.local.jars import MIRROR_VARIABLE
from stream_app.kafka.local.node import BRIEF_RUN
from stream_app.kafka.local.ports import HOST, free_port

VERSION = "2.3.1.Final"
SHA256 = "be3a1b4358cf0e4a1b11a8a4dca04ea9c25f575fb70a9fc93d3f2df0f8fbbfd8"
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def apicurio_jar():
    """Only the archive with all its libraries can start. It is 101 MB, and is unpacked once per user."""
    home = user_cache_path("wearcast", ensure_exists=True) / f"apicurio-{VERSION}"
    if not home.exists():
        from jgo.maven import MavenContext

        mirror = os.environ.get(MIRROR_VARIABLE)
        with TemporaryDirectory(dir=home.parent) as scratch:
            maven = MavenContext(repo_cache=Path(scratch), remote_repos=mirror and {"mirror": mirror.rstrip("/")})
            release = maven.project("io.apicurio", "apicurio-registry-app").at_version(VERSION)
            archive = release.artifact(classifier="all", packaging="tar.gz").resolve()
            if hashlib.sha256(archive.read_bytes()).hexdigest() != SHA256:
                raise RuntimeError("the archive does not have its pinned SHA-256")
            with tarfile.open(archive) as tar:
                tar.extractall(Path(scratch, "unpacked"), filter="data")
            with suppress(OSError):  # another process was first
                Path(scratch, "unpacked").rename(home)
    return home / f"apicurio-registry-app-{VERSION}-runner.jar"


class LocalRegistry:
    """Its schemas outlast a stop."""

    def __init__(self, program, folder):
        port, self._log, self._process = free_port(), folder / "registry.log", None
        self.url = f"http://{HOST}:{port}/apis/ccompat/v6"
        settings = {
            "quarkus.http.host": HOST,
            "quarkus.http.port": port,
            "quarkus.datasource.jdbc.url": f"jdbc:h2:file:{folder}/schemas;WRITE_DELAY=0;FILE_LOCK=NO",
        }
        options = ["-Xmx512m", *BRIEF_RUN, *(f"-D{key}={value}" for key, value in settings.items())]
        self._command = [program[0], *options, *program[1:]]

    def start(self):
        with self._log.open("wb") as log:
            self._process = ChildProcess(self._command, stdout=log, stderr=log)
        while True:
            assert self._process.poll() is None, self._log.read_text()[-3000:]
            with suppress(OSError):
                return self.ask("subjects")
            time.sleep(0.1)

    def stop(self):
        self._process.end(30)

    def ask(self, path, body=None):
        headers = {"Content-Type": "application/vnd.schemaregistry.v1+json"}
        request = urllib.request.Request(f"{self.url}/{path}", body and orjson.dumps(body), headers)
        with _direct.open(request, timeout=60) as response:
            return orjson.loads(response.read())

    def register(self, subject, kind, text, references=()):
        """Gives the five bytes that begin its records."""
        body = {"schemaType": kind, "schema": text, "references": list(references)}
        return self.ask(f"subjects/{subject}/versions", body)["id"].to_bytes(5)


@contextmanager
def local_registry(program, folder):
    server = LocalRegistry(program, folder)
    try:
        server.start()
        yield server
    finally:
        server.stop()
