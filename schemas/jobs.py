"""The records of the jobs topic. Whatever a release has written, every later one must open.

The topic is compacted, has one partition, and holds JSON. The last record under a key counts.

    key                   value
    order JOB             an OrderNumber, from a receiver's answer or the API
    told RECEIVER JOB     a Told. It is written before its message is sent, and again once that is delivered.
"""

from typing import Any, Literal

from pydantic import BaseModel

JOBS_TOPIC_FORMAT = 1
ORDER_PREFIX, TOLD_PREFIX = b"order ", b"told "

Change = Literal["new", "moved", "reopened", "done", "cancelled"]
Cause = Literal["ended", "retired", "undone", "unlisted"]


class OrderNumber(BaseModel):
    format: int = JOBS_TOPIC_FORMAT
    job: str
    order: str


class Told(BaseModel):
    """The latest message about one job to one receiver."""

    format: int = JOBS_TOPIC_FORMAT
    receiver: str
    job: str
    serial: int  # of the message, from 1
    change: Change
    cause: Cause | None = None  # why it is done or cancelled
    event_id: str  # for the event that closes it
    order: str | None = None  # as far as it was known then
    listing: dict[str, Any]  # its latest advisory, or entry in a work list
    # Where that lay: the advisories topic's name and id, and an offset in the component's partition.
    topic: str
    offset: int
    is_delivered: bool = False

    @property
    def is_open(self) -> bool:
        return self.cause is None
