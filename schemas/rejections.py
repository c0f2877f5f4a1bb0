"""Why an input was rejected. The codes never change. `contracts` describes the record that carries one."""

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
    IMPLAUSIBLE = "implausible"
    NOTHING_TO_REVERT = "nothing_to_revert"
    UNDECODABLE = "undecodable"
    UNKNOWN_SCHEMA = "unknown_schema"
    NO_BIRTH = "no_birth"


class RejectedError(Exception):
    """One input cannot be used. The rest go on."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason = reason
        self.message = message
