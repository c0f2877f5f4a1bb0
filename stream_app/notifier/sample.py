"""`--test`: an invented downtime or job for each receiver, without Kafka."""

import asyncio
import time
import uuid
from collections.abc import Sequence

from schemas.jobs import Told
from schemas.messages import ADVISORY_VERSION
from schemas.times import iso_text
from stream_app.notifier.messages import Advisory, DowntimeMessage, JobChange, UndeliveredError
from stream_app.notifier.receivers import Receiver


async def send_samples(receivers: Sequence[Receiver]) -> dict[str, str | None]:
    """By receiver, why it did not get its sample, or None if it did."""

    async def send(receiver: Receiver) -> str | None:
        downtime = _sample(next(iter(receiver.groups), None))
        try:
            await receiver.channel.send(_job(receiver, downtime) if receiver.hears_of_jobs else downtime)
        except UndeliveredError as error:
            return str(error)
        return None

    return dict(zip((one.name for one in receivers), await asyncio.gather(*map(send, receivers)), strict=True))


def _sample(group: str | None) -> DowntimeMessage:
    shared = {"tick": "test", "time": iso_text(int(time.time())), "group": group}
    components = [
        _advisory("sample-1", "failed", 51, 1.0, "sample-1 has failed: it has passed its threshold of 50.") | shared,
        _advisory("sample-2", "replace", 46, 0.31, "Replace sample-2: it has a 31% risk of failing.") | shared,
    ]
    record = shared | {"counts": {"continue": 38, "replace": 1, "failed": 1}}
    return DowntimeMessage(f"test_{uuid.uuid4().hex}", record, components, is_test=True)


def _job(receiver: Receiver, downtime: DowntimeMessage) -> JobChange:
    job, listing = downtime.id, downtime.components[-1]
    told = Told(
        receiver=receiver.name, job=job, serial=1, change="new", event_id=job, listing=listing, topic="", offset=0
    )
    return JobChange(told, is_test=True)


def _advisory(component: str, action: str, damage: float, risk: float, summary: str) -> Advisory:
    return {
        "id": uuid.uuid4().hex,
        "version": ADVISORY_VERSION,
        "component": component,
        "type": "sample",
        "life": 1,
        "action": action,
        "damage": damage,
        "shocks": 30,
        "age": 20,
        "limit": 42,
        "threshold": 50,
        "failure_risk": risk,
        "cost_of_waiting": 4 * risk,
        "remaining_life": {"p10": 0, "p50": 0, "p90": 0} if action == "failed" else {"p10": 1, "p50": 2, "p90": 4},
        "last_reading": None,
        "drivers": [],
        "policy": "bayes",
        "model": "sample",
        "notes": [],
        "summary": summary,
    }
