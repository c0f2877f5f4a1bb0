"""The workers in the group. Each says in its client id who it is, and what it takes from its own file."""

import os
import re
import socket
from dataclasses import dataclass

from aiokafka.admin import AIOKafkaAdminClient

from schemas.config import Config
from stream_app.config.content import content_of, digest, sources_digest
from stream_app.kafka.client.responses import check, only
from stream_app.kafka.cluster import Cluster

_FOLLOWS = "follows"
_CLIENT_ID = re.compile(r"wearcast_(\w+)_(\w+)_(.+)-(\d+)")


@dataclass(frozen=True)
class Member:
    """All but the host is None for a worker of an older release."""

    host: str
    name: str | None = None
    sources: str | None = None  # a digest
    own_file: str | None = None  # a digest, if it goes by that and not by the plant's versions

    @property
    def follows_versions(self) -> bool:
        return self.name is not None and self.own_file is None

    def __str__(self) -> str:
        return self.name or f"an older worker on {self.host}"


def client_id(config: Config, *, follows_versions: bool) -> str:
    own = _FOLLOWS if follows_versions else digest(content_of(config))
    host = re.sub(r"[^A-Za-z0-9.-]", "-", socket.gethostname())
    return f"wearcast_{sources_digest(config)}_{own}_{host}-{os.getpid()}"


async def members(admin: AIOKafkaAdminClient, cluster: Cluster) -> list[Member]:
    [response] = await admin.describe_consumer_groups([cluster.prefix])
    code, _, _, _, _, found, *_ = only(response.groups, f"the group {cluster.prefix}")
    check(code, f"describing the group {cluster.prefix}")
    return sorted(
        (_member(host.lstrip("/"), given) for _, given, host, *_ in found), key=lambda one: (one.host, str(one))
    )


def _member(host: str, given: str) -> Member:
    if not (parts := _CLIENT_ID.fullmatch(given)):
        return Member(host)
    sources, own, name, process = parts.groups()
    return Member(host, f"{name} (process {process})", sources, None if own == _FOLLOWS else own)
