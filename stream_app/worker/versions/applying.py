"""Making a configuration the plant's, for `wearcast apply` and `wearcast refit`."""

import asyncio
import time
from contextlib import suppress

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.versions import How, Version
from stream_app.config.content import sources_digest
from stream_app.core.advice.answers import Adviser
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client, persistently
from stream_app.kafka.members import Member, members
from stream_app.kafka.topics import partition_counts
from stream_app.kafka.versions import VersionLog, versions_in_use

SWITCH_SECONDS = 600
ABSENT_SECONDS = 2


def check(topic: VersionLog, config: Config) -> None:
    """What only the present version, or solving, can show to be wrong with it."""
    present = {}
    with suppress(WearcastError):
        present = topic.config(topic.newest, config).types
    for name, part_type in config.types.items():
        if name in present and present[name].on_calendar != part_type.on_calendar:
            forms = ["a plain number", "a duration"][:: 1 if part_type.on_calendar else -1]
            raise WearcastError(
                f"types.{name}: `interval` was {forms[0]} and would be {forms[1]}, but its components' times are "
                "stored by the old clock. Give the type a new name, and send that with each part's next replacement."
            )
    Adviser(config.types, register=config.plant)


async def workers(cluster: Cluster) -> list[Member]:
    async with admin_client(cluster) as admin:
        return await persistently(lambda: members(admin, cluster))


def with_other_sources(found: list[Member], config: Config) -> list[Member]:
    return [one for one in found if one.sources not in (None, sources_digest(config))]


async def publish(
    cluster: Cluster, topic: VersionLog, config: Config, how: How, remarks: list[str] | None = None
) -> Version:
    if deaf := [str(one) for one in await workers(cluster) if not one.follows_versions]:
        raise WearcastError(
            f"Nothing was applied, since a tick would then mix two versions: {', '.join(deaf)} would not follow. "
            f"Upgrade every worker, grant it Read and Write on {cluster.config}, and start it again."
        )
    async with fetching(cluster) as fetcher:
        return await topic.publish(fetcher, config, how, remarks)


async def until_used(cluster: Cluster, number: int) -> bool:
    """Until every partition goes by that version or a later one. False if no worker is running."""
    began = seen_at = time.monotonic()
    async with admin_client(cluster) as admin:
        partitions = (await partition_counts(admin)).get(cluster.readings, 1)
        while behind := sum(used < number for used in await versions_in_use(admin, cluster, partitions)):
            if await persistently(lambda: members(admin, cluster)):
                seen_at = time.monotonic()
            elif time.monotonic() - seen_at > ABSENT_SECONDS:
                return False
            if time.monotonic() - began > SWITCH_SECONDS:
                raise WearcastError(
                    f"Version {number} is published, but {behind} of {partitions} partitions have not taken it up in "
                    f"{SWITCH_SECONDS} s. They will once they have answered the earlier ticks. See `wearcast status`."
                )
            await asyncio.sleep(0.1)
    return True
