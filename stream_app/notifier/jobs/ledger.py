"""What one receiver has been told of each job, and the sending of what it must hear next."""

from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from schemas.jobs import Told
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.jobs import Orders, read_told, write_told
from stream_app.kafka.lease import Lease
from stream_app.kafka.publishing import Publisher, publishing
from stream_app.kafka.topics import ensure_jobs_topic
from stream_app.notifier.courier import Courier
from stream_app.notifier.messages import JobChange


class ToldJobs:
    """It is written only under the lease, or a notifier that was replaced would undo what the next has told."""

    def __init__(
        self, cluster: Cluster, fetcher: Fetcher, publisher: Publisher, lease: Lease, told: list[Told]
    ) -> None:
        self._cluster, self._fetcher, self._publisher, self._lease = cluster, fetcher, publisher, lease
        self._orders = Orders(cluster)
        self.by_component: dict[str, dict[str, Told]] = defaultdict(dict)  # and then by job
        for one in told:
            self._keep(one)

    def of(self, component: str) -> dict[str, Told]:
        return dict(self.by_component.get(component, {}))

    def undelivered(self) -> list[Told]:
        return [told for jobs in self.by_component.values() for told in jobs.values() if not told.is_delivered]

    async def tell(self, told: Told, courier: Courier) -> None:
        """The message is in Kafka before it is sent, so whoever dies, the very same one is sent again."""
        if told.serial > 1:
            await self._orders.read(self._fetcher)
        told = told.model_copy(update={"order": self._orders.number_of(told.job)})
        await self._write(told)
        await self.deliver(told, courier)

    async def deliver(self, told: Told, courier: Courier) -> None:
        if (order := await courier.deliver(JobChange(told))) and order != told.order:
            await self._lease.held()
            await self._orders.write(self._publisher, told.job, order)
        await self._write(told.model_copy(update={"is_delivered": True}))

    async def give_up(self, told: Told) -> None:
        """A job that the receiver never took is new again at its next listing."""
        await (self.forget(told) if told.serial == 1 else self._write(told.model_copy(update={"is_delivered": True})))

    async def forget(self, told: Told) -> None:
        await self._lease.held()
        await write_told(self._cluster, self._publisher, told, forget=True)
        del self.by_component[told.listing["component"]][told.job]

    async def _write(self, told: Told) -> None:
        await self._lease.held()
        await write_told(self._cluster, self._publisher, told)
        self._keep(told)

    def _keep(self, told: Told) -> None:
        self.by_component[told.listing["component"]][told.job] = told


@asynccontextmanager
async def opened_ledger(cluster: Cluster, fetcher: Fetcher, receiver: str, lease: Lease) -> AsyncIterator[ToldJobs]:
    await ensure_jobs_topic(cluster)
    async with publishing(cluster) as publisher:
        yield ToldJobs(cluster, fetcher, publisher, lease, await read_told(cluster, fetcher, receiver))
