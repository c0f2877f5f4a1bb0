"""Kafka's jars, downloaded once per user and checked against their pinned SHA-256 at every start."""

import hashlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from platformdirs import user_cache_path

from schemas.errors import WearcastError

MIRROR_VARIABLE = "WEARCAST_MAVEN_MIRROR"


@dataclass(frozen=True)
class Jar:
    group: str
    artifact: str
    version: str
    sha256: str

    @property
    def path(self) -> Path:
        return user_cache_path("wearcast") / "jars" / f"{self.artifact}-{self.version}.jar"

    def matches(self, path: Path) -> bool:
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256


def pinned_jars() -> list[Jar]:
    lines = Path(__file__).with_name("jars.txt").read_text().splitlines()
    return [Jar(*line.replace(":", " ").split()) for line in lines if not line.startswith("#")]


def missing_jars() -> list[Jar]:
    """Those that the cache lacks, or holds damaged."""
    return [jar for jar in pinned_jars() if not jar.matches(jar.path)]


def download(jars: list[Jar], progress: Callable[[float], None] = lambda share: None) -> None:
    with ThreadPoolExecutor(4) as pool:
        for done, _ in enumerate(pool.map(_download, jars), 1):
            progress(done / len(jars))


def classpath() -> str:
    """Downloads whatever is missing."""
    download(missing_jars())
    return os.pathsep.join(str(jar.path) for jar in pinned_jars())


def _download(jar: Jar) -> None:
    """A jar enters the cache whole and checked, by a rename, so several processes may download at once."""
    from jgo.maven import MavenContext

    mirror = os.environ.get(MIRROR_VARIABLE)
    jar.path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=jar.path.parent) as scratch:
        repositories = {"mirror": mirror.rstrip("/")} if mirror else None
        maven = MavenContext(repo_cache=Path(scratch), remote_repos=repositories, timeout=30)
        try:
            fetched = maven.project(jar.group, jar.artifact).at_version(jar.version).artifact().resolve()
        except (OSError, RuntimeError) as error:
            raise WearcastError(
                f"Cannot download Kafka's {jar.path.name} ({type(error).__name__}). "
                f"Check the network, or set {MIRROR_VARIABLE} to the URL of a Maven repository that you can reach."
            ) from error
        if not jar.matches(fetched):
            raise WearcastError(
                f"The downloaded {jar.path.name} does not have its pinned SHA-256, so it was discarded. "
                f"Try again, or set {MIRROR_VARIABLE} to the URL of another Maven repository."
            )
        fetched.replace(jar.path)
