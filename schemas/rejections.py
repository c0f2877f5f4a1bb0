"""Why an input was refused.

A record in the rejected topic has the input's key and bytes (of an array, the one element), and these headers:
`reason`, a code that never changes; `message`, in plain words; `origin`, as TOPIC/PARTITION/OFFSET; `timestamp`, the
input's own, in ms; `element`, its place in an array; `truncated`, the full size of bytes that were too many to copy.
A source's record keeps its own headers too, ahead of these. The MQTT bridge gives `origin` as mqtt:TOPIC.
"""

from enum import StrEnum


class Reason(StrEnum):
    EMPTY = "empty"
    TOO_LARGE = "too_large"
    NOT_JSON = "not_json"
    UNSUPPORTED_FORMAT = "unsupported_format"
    NOT_AN_OBJECT = "not_an_object"
    MISSING_FIELD = "missing_field"
    CONFLICTING_FIELDS = "conflicting_fields"
    BAD_ID = "bad_id"
    BAD_VALUE = "bad_value"
    BAD_TIME = "bad_time"
    FUTURE_TIME = "future_time"
    UNKNOWN_EVENT = "unknown_event"
    UNKNOWN_TYPE = "unknown_type"
    UNKNOWN_COMPONENT = "unknown_component"
    BEFORE_LIFE = "before_life"
    RETIRED = "retired"
    STALE_SEQ = "stale_seq"
    STALE_TICK = "stale_tick"


class RejectedError(Exception):
    """One input cannot be used. The rest go on."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason = reason
        self.message = message
