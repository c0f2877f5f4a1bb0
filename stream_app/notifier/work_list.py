"""What a receiver is told of a downtime: the plant's work list, or else the advisories that call for work."""

import heapq
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from aiokafka.admin import AIOKafkaAdminClient

from schemas.messages import WORK_HEADER
from schemas.work_message import TICKS_OWN
from stream_app.core.work.work_list import job_id
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.jobs import Orders
from stream_app.kafka.tick_advisories import tick_advisories
from stream_app.notifier.digests import digest
from stream_app.notifier.messages import Advisory, DowntimeMessage, WorkSummary
from stream_app.notifier.news import News
from stream_app.notifier.plant_list import PlantList, read_plant_list
from stream_app.notifier.receivers import Receiver

_WORK = ("replace", "failed")


@dataclass
class _Advised:
    """Of a tick's advisories, those of some groups. Memory does not grow with the fleet."""

    work: list[Advisory] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    types: set[str] = field(default_factory=set)
    identities: dict[str, Advisory] = field(default_factory=dict)  # by component, what a list's entry lacks
    is_complete: bool = True


@dataclass(frozen=True)
class WorkLists:
    cluster: Cluster
    admin: AIOKafkaAdminClient
    fetcher: Fetcher
    orders: Orders

    async def downtime_for(self, receiver: Receiver, news: News) -> DowntimeMessage | None:
        """None if the receiver's groups have no part in it."""
        record, channel, planned = news.value, receiver.channel, None
        groups = () if record.get("group") else receiver.groups
        if has_list := WORK_HEADER in news.headers:
            planned = await read_plant_list(
                self.admin, self.fetcher, self.cluster.work, news, groups, channel.most_planned
            )
        listed = {entry["component"] for entry in planned.entries} if planned else set()
        is_needed = groups or listed or any(map(record["counts"].get, _WORK))
        advised = await self._advised(news, groups, channel.most_listed, listed) if is_needed else _Advised()
        if groups:
            if advised.is_complete and not advised.counts:
                return None
            record = record | {"counts": {action: advised.counts[action] for action in ("continue", *_WORK)}}
        name = digest(news.id, groups) if groups else news.id
        downtime = DowntimeMessage(name, record, advised.work, groups, advised.is_complete)
        downtime = _by_the_plant(downtime, planned, advised) if planned else replace(downtime, lacks_work=has_list)
        if channel.is_for_people:
            for one in (*downtime.components, *(downtime.work.waiting if downtime.work else ())):
                one["order"] = self._order_of(one)
        return downtime

    def _order_of(self, entry: Advisory) -> str | None:
        match entry:
            case {"component": str(component), "life": int(life)}:
                return self.orders.number_of(job_id(component, life))
        return None

    async def _advised(self, news: News, groups: tuple[str, ...], most: int, listed: Collection[str]) -> _Advised:
        advised, count = _Advised(), 0
        async for found in tick_advisories(self.fetcher, self.cluster.advisories, news.value, news.headers):
            count += len(found)
            ours = [one.fields for one in found if not groups or one.fields.get("group") in groups]
            advised.counts.update(one.get("action", "") for one in ours)
            advised.types.update(one.get("type", "") for one in ours)
            work = (one for one in ours if one.get("action") in _WORK)
            advised.work = heapq.nlargest(most, [*advised.work, *work], _urgency)
            for one in (one for one in ours if one.get("component") in listed):
                advised.identities[one["component"]] = {name: one.get(name) for name in TICKS_OWN}
        advised.is_complete = count >= sum(news.value["counts"].values())
        return advised


def _by_the_plant(downtime: DowntimeMessage, planned: PlantList, advised: _Advised) -> DowntimeMessage:
    entries = [advised.identities.get(entry["component"], {}) | entry for entry in planned.entries]
    jobs, waiting = ([one for one in entries if (one["action"] in _WORK) == is_job] for is_job in (True, False))
    running = max(sum(downtime.record["counts"].values()) - planned.counts.total(), 0)
    counts = {"continue": running} | {action: planned.counts[action] for action in (*_WORK, "deferred")}
    totals = planned.totals
    if downtime.groups:
        # Spares are the whole plant's, so a group hears of the types that it has.
        types = advised.types | {entry["type"] for entry in entries}
        spares = {name: [one for one in totals[name] if one["type"] in types] for name in ("orders", "shortages")}
        totals = totals | spares | {"saving": None}
    work = WorkSummary(planned.machines, waiting, totals)
    record, is_complete = downtime.record | {"counts": counts}, downtime.is_complete or not downtime.groups
    return replace(downtime, record=record, components=jobs, is_complete=is_complete, work=work)


def _urgency(advisory: Advisory) -> tuple[bool, float, float]:
    risk, cost = advisory.get("failure_risk") or 0, advisory.get("cost_of_waiting")
    return advisory["action"] == "failed", risk if cost is None else cost, risk
