"""The reason for an entry of a plan, in the list's words."""

from typing import Any

from stream_app.core.work.reasons import Job, Reason
from stream_app.core.work.work_list import DEFERRED


def reason_of(entry: dict[str, Any]) -> str:
    """Part by part, the summary of one that the capacity defers would say to replace it."""
    if entry.get("why") or entry["action"] != DEFERRED:
        return entry.get("why") or entry["summary"]
    risk = entry["failure_risk"]
    return Job(entry["component"], "", Reason.CAPACITY, risk == 1 and not entry["remaining_life"]["p90"], risk).why
