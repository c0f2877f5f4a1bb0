"""Keeping one assigned partition served, through any number of claims."""

import asyncio
from contextlib import suppress

from aiokafka import TopicPartition

from schemas.errors import WearcastError
from stream_app.worker.announce import TicksClaim
from stream_app.worker.claim import Claim, StartAgainError
from stream_app.worker.context import Context
from stream_app.worker.health import Health
from stream_app.worker.learn import ReadingsClaim
from stream_app.worker.source_claim import SourceClaim
from stream_app.worker.source_health import SourceHealth

RETRY_SECONDS = 0.5


class Owner:
    """After any error the state in memory is in doubt, so it is thrown away and restored from Kafka."""

    def __init__(self, context: Context, source: TopicPartition, after: asyncio.Task | None) -> None:
        """`after` is the task of this worker's last owner of the partition, which may still be ending."""
        self._context, self._source = context, source
        ours = context.cluster.topics
        self.health = (
            Health(f"{source.topic}/{source.partition}") if source.topic in ours else SourceHealth(source, ours)
        )
        self._serving: Claim | None = None
        self.task = asyncio.create_task(self._own(after))

    @property
    def is_serving(self) -> bool:
        return self._serving is not None and self.health.fault is None

    @property
    def is_ready(self) -> bool:
        """Another worker would do no better with a source that Kafka refuses."""
        return self.is_serving or (isinstance(self.health, SourceHealth) and self.health.is_refused)

    def finish(self) -> None:
        """Commit what is done, and then end."""
        if self._serving and self.is_serving:
            self._serving.stopping = True
        else:
            self.task.cancel()

    async def _own(self, after: asyncio.Task | None) -> None:
        if after:
            await asyncio.wait([after])
        cluster = self._context.cluster
        claim_class = {cluster.readings: ReadingsClaim, cluster.ticks: TicksClaim}.get(self._source.topic, SourceClaim)
        while not await self._claim(claim_class(self._context, self._source, self.health)):
            await asyncio.sleep(RETRY_SECONDS)

    async def _claim(self, claim: Claim) -> bool:
        """Whether it was asked to stop."""
        try:
            # A worker that was frozen must not fence the one that has taken over.
            while not await self._context.app.is_member():
                await asyncio.sleep(RETRY_SECONDS / 5)
            await claim.open()
            self._serving = claim
            await claim.serve()
        except WearcastError:
            raise
        except StartAgainError:
            pass
        except Exception as error:
            self.health.trouble(error)
        finally:
            self._serving = None
            with suppress(KeyError):
                self._context.metrics.lag.remove(*self._source)
            await claim.close()
        return claim.stopping
