"""The config topic: reading the plant's versions, and publishing the next. schemas/versions.py has its records."""

import getpass
import hashlib
import logging
import time
import uuid
import zlib
from contextlib import suppress

import orjson
from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import TopicAuthorizationFailedError
from pydantic import ValidationError

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.times import iso_text
from schemas.versions import (
    CONFIG_TOPIC_FORMAT,
    CONTENT_PREFIX,
    START_KEY,
    VERSION_NOTE,
    VERSION_PREFIX,
    How,
    Version,
)
from stream_app.config.changes import changes_between
from stream_app.config.content import Content, content_of, digest, with_content
from stream_app.kafka.client.fetcher import Fetcher, fetching
from stream_app.kafka.client.offsets import GroupOffsets
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client, persistently
from stream_app.kafka.log_reader import LogReader
from stream_app.kafka.publishing import publishing
from stream_app.kafka.topics import partition_counts

PIECE_BYTES = 800_000  # within what a topic takes by default

log = logging.getLogger(__name__)


class OvertakenError(WearcastError):
    """Somebody else has published a version since the topic was read."""


class VersionLog:
    """The topic as far as it has been read. Records that are not ours are passed over."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._position = cluster, 0
        self.versions: dict[int, Version] = {}
        self.last_start: str | None = None
        self._pieces: dict[str, bytes] = {}

    @property
    def newest(self) -> int:
        """0 before the first."""
        return next(reversed(self.versions), 0)

    async def read(self, fetcher: Fetcher) -> None:
        """Several tasks may do so at once."""
        reader = LogReader(TopicPartition(self._cluster.config, 0), self._position)
        async for records in reader.catch_up(fetcher, wait=False):
            for (key, value), offset in zip(records, records.index["offset"].tolist(), strict=True):
                if offset >= self._position:
                    self.take(key or b"", value or b"")
                    self._position = offset + 1

    def take(self, key: bytes, value: bytes) -> None:
        if key == START_KEY:
            self.last_start = value.decode(errors="replace")
        elif key.startswith(CONTENT_PREFIX):
            self._pieces[_name_of(value)] = value
        elif key.startswith(VERSION_PREFIX):
            with suppress(ValidationError):
                if (version := Version.model_validate_json(value)).version > self.newest:
                    self.versions[version.version] = version

    def version(self, number: int) -> Version:
        if number not in self.versions:
            known = f"The newest is {self.newest}" if self.versions else "There is none yet"
            raise WearcastError(f"There is no version {number}. {known}; `wearcast versions` lists them.")
        return self.versions[number]

    def content(self, number: int) -> Content:
        if (version := self.version(number)).format > CONFIG_TOPIC_FORMAT:
            raise WearcastError(f"A newer wearcast wrote version {number}. Upgrade this one.")
        if not self._pieces.keys() >= set(version.pieces):
            raise WearcastError(
                f"Kafka has deleted part of version {number}. Set cleanup.policy=compact on {self._cluster.config}, "
                "and `wearcast apply` the file again."
            )
        return orjson.loads(zlib.decompress(b"".join(map(self._pieces.__getitem__, version.pieces))))

    def config(self, number: int, own: Config) -> Config:
        """That version, with the logins, sources and receivers of a command's own configuration."""
        content = self.content(number)
        try:
            return with_content(own, content)
        except WearcastError as error:
            raise WearcastError(
                f"Version {number} has settings of a newer wearcast. Upgrade this one, or go back with that one's "
                f"`wearcast apply --version`. {error}"
            ) from None

    def numbers_of(self, config: Config) -> list[int]:
        """The versions that hold just what it does."""
        own = digest(content_of(config))
        return [number for number, version in self.versions.items() if version.content == own]

    def changes_to(self, config: Config) -> list[str]:
        with suppress(WearcastError):  # a version that cannot be read must not stand in the way of the next
            return changes_between(self.content(self.newest) if self.versions else {}, content_of(config))
        return [f"Takes the place of version {self.newest}, which cannot be read."]

    async def publish(self, fetcher: Fetcher, config: Config, how: How, remarks: list[str] | None = None) -> Version:
        """As the successor of the newest that has been read. It takes no transaction: the first to come has won."""
        packed = zlib.compress(orjson.dumps(content := content_of(config)))
        pieces = [packed[start : start + PIECE_BYTES] for start in range(0, len(packed), PIECE_BYTES)]
        version = Version(
            version=self.newest + 1,
            time=iso_text(round(time.time(), 3)),
            how=how,
            by=_user(),
            changes=[*(remarks or ()), *self.changes_to(config)],
            models={name: part_type.fingerprint for name, part_type in config.types.items()},
            content=digest(content),
            pieces=[*map(_name_of, pieces)],
        )
        await self._write({CONTENT_PREFIX + _name_of(one).encode(): one for one in pieces})
        key = VERSION_PREFIX + f"{version.version} {uuid.uuid4().hex}".encode()
        await self._write({key: version.model_dump_json().encode()})
        await self.read(fetcher)
        if (winner := self.version(version.version)) != version:
            raise OvertakenError(
                f"Version {winner.version} was published meanwhile, so nothing was applied. "
                "Look at `wearcast versions`, and run this again."
            )
        return version

    async def note_start(self, config: Config) -> None:
        await self._write({START_KEY: digest(content_of(config)).encode()})

    async def _write(self, records: dict[bytes, bytes]) -> None:
        async with publishing(self._cluster) as publisher:
            for key, value in records.items():
                await publisher.send(self._cluster.config, value, key, partition=0)


async def read_versions(cluster: Cluster) -> VersionLog | None:
    """None where there is no such topic, as under older workers, or this login may not read it."""
    async with admin_client(cluster) as admin:
        if cluster.config not in await partition_counts(admin):
            return None
    try:
        async with fetching(cluster) as fetcher:
            await (found := VersionLog(cluster)).read(fetcher)
    except TopicAuthorizationFailedError:
        return None
    return found


async def require_versions(cluster: Cluster) -> VersionLog:
    if (found := await read_versions(cluster)) is None:
        raise WearcastError(
            f"Kafka has no topic {cluster.config} that we may read. Start a worker of this release, which creates it, "
            "or check --prefix and the ACLs in docs/security.md."
        )
    return found


async def versions_in_use(admin: AIOKafkaAdminClient, cluster: Cluster, partitions: int) -> list[int]:
    """By each partition of the readings, at its last commit. 0 where a worker went by its own file."""
    offsets = await persistently(GroupOffsets(admin, cluster.prefix).fetch)
    found = (offsets.get(TopicPartition(cluster.readings, number)) for number in range(partitions))
    numbers = (((one and one.metadata) or "").removeprefix(VERSION_NOTE) for one in found)
    return [int(number) if number.isdecimal() else 0 for number in numbers]


def _name_of(piece: bytes) -> str:
    return hashlib.sha256(piece).hexdigest()[:32]


def _user() -> str | None:
    with suppress(KeyError, OSError):  # a container's user may have no name
        return getpass.getuser()
    return None
