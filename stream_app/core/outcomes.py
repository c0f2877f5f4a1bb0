"""What can become of an input, and the words for each way in which the fleet's state can refuse one."""

from collections.abc import Iterable
from enum import IntEnum, auto

import numpy as np

from schemas.rejections import Reason, RejectedError


class Outcome(IntEnum):
    PENDING = 0
    APPLIED = auto()
    REPEAT = auto()
    FORWARDED = auto()
    PASSED_OVER = auto()  # a machine's reading, by a part that has no use for it
    UNDECODED = auto()
    NEEDS_TYPE = auto()
    UNKNOWN_TYPE = auto()
    UNCONFIGURED_TYPE = auto()
    OTHER_TYPE = auto()
    NEEDS_TIME = auto()
    NEEDS_PLAIN_TIME = auto()
    NEEDS_METER = auto()
    IMPLAUSIBLE_TIME = auto()
    FUTURE_TIME = auto()
    BAD_NEXT = auto()
    UNKNOWN_COMPONENT = auto()
    BEFORE_LIFE = auto()
    RETIRED = auto()
    STALE_SEQ = auto()
    STALE_TICK = auto()
    IMPLAUSIBLE_LEVEL = auto()
    BAD_THRESHOLD = auto()
    HAS_NO_MEASURES = auto()
    BAD_MEASURES = auto()
    NOTHING_TO_CORRECT = auto()
    NOTHING_TO_REVERT = auto()
    NO_SUCH_EVENT = auto()


class Fate(IntEnum):
    """What an input comes to among the others. Later ones can change it. The numbers are stored."""

    COUNTED = 0
    WITHDRAWN = auto()
    FALSE_METER = auto()  # the reading counts, but not its meter
    STILL_BROKEN = auto()  # it is of the part that an event has just taken out
    UNDONE = auto()
    WAITING = auto()  # an undo whose event has not come, or a repair or a machine's reading for a part out of service
    IMPLAUSIBLE = auto()
    REJECTED = auto()  # or a repeat


# For a caller who asks. Life and failure are the component's, just after the input.
VERDICT = np.dtype(
    [
        ("time", "f8"),
        ("undid", "i4"),
        ("withdrawn", "i8"),
        ("ticket", "i4"),
        ("life", "u4"),
        ("fate", "u1"),
        ("failed", "?"),
    ]
)


_REJECTIONS = {
    Outcome.NEEDS_TYPE: (Reason.MISSING_FIELD, "The component is new, so it needs a `type`, one of: {types}."),
    Outcome.UNKNOWN_TYPE: (Reason.UNKNOWN_TYPE, "`type` is not in the configuration, which has: {types}."),
    Outcome.UNCONFIGURED_TYPE: (
        Reason.UNKNOWN_TYPE,
        "The component's type is no longer configured. Restore it, or send a `type`, one of: {types}.",
    ),
    Outcome.OTHER_TYPE: (
        Reason.CONFLICTING_FIELDS,
        "The component is of another type. To change that, send the new `type` with a `replaced` event.",
    ),
    Outcome.NEEDS_TIME: (Reason.MISSING_FIELD, "The type's `interval` is a plain number, so the message needs `time`."),
    Outcome.NEEDS_PLAIN_TIME: (Reason.BAD_TIME, "The type's `interval` is a plain number, so `time` must be one too."),
    Outcome.NEEDS_METER: (Reason.MISSING_FIELD, 'The type has `clock = "meter"`, so a reading needs `meter`.'),
    Outcome.IMPLAUSIBLE_TIME: (
        Reason.BAD_TIME,
        "`time` or `meter` is implausibly far from this component's others. Check the sender's clock and unit.",
    ),
    Outcome.FUTURE_TIME: (
        Reason.FUTURE_TIME,
        "`time` is over a day ahead of when the message was sent (31 days for a tick). Check the sender's clock.",
    ),
    Outcome.BAD_NEXT: (Reason.BAD_TIME, "`next` must be later than the tick's `time`, and the same kind of time."),
    Outcome.UNKNOWN_COMPONENT: (Reason.UNKNOWN_COMPONENT, "Nothing is known of this component. Check its id."),
    Outcome.BEFORE_LIFE: (
        Reason.BEFORE_LIFE,
        "It is dated before all that is still known of the component. Check `time`, which must run on across lives.",
    ),
    Outcome.RETIRED: (Reason.RETIRED, "The component was retired. Send `installed` to bring it back."),
    Outcome.STALE_SEQ: (
        Reason.STALE_SEQ,
        "Its `seq` is too far behind to tell whether it is a repeat. If it is not, send it again without `seq`.",
    ),
    Outcome.IMPLAUSIBLE_LEVEL: (Reason.IMPLAUSIBLE, "`level` is outside the type's `plausible`. Check the sensor."),
    Outcome.BAD_THRESHOLD: (
        Reason.BAD_VALUE,
        'A new part would already be past `threshold_level`. Where new parts differ, set `new_level = "first"`.',
    ),
    Outcome.HAS_NO_MEASURES: (
        Reason.MISSING_FIELD,
        "The type has no measures, so the message needs `damage`, `level` or `event`. Or calibrate it with measures.",
    ),
    Outcome.BAD_MEASURES: (
        Reason.BAD_VALUE,
        "`measures` must be a flat object of at most 64 KiB. A measure that the type has as a number must be a number "
        "within 1e15 of zero, or null for no reading.",
    ),
    Outcome.NOTHING_TO_CORRECT: (
        Reason.UNKNOWN_EVENT,
        "The type has no threshold, and so no level to correct. Send the true `measures`, or `replaced`.",
    ),
    Outcome.NOTHING_TO_REVERT: (
        Reason.NOTHING_TO_REVERT,
        "The component has no event left to take back. Send `corrected` to set its level instead.",
    ),
    Outcome.NO_SUCH_EVENT: (
        Reason.NOTHING_TO_REVERT,
        "`of` is neither the `event_id` nor the time of any of the component's recent events, so check it. If that "
        "event is still to come, it will be taken back then. If it is an old one, an export leaves it out of any fit.",
    ),
    Outcome.STALE_TICK: (
        Reason.STALE_TICK,
        "The tick is older than the ones that are remembered, so it could be a repeat. Send it with a current `time`.",
    ),
}


def refusals_for(type_names: Iterable[str]) -> dict[Outcome, RejectedError]:
    types = ", ".join(type_names)
    return {outcome: RejectedError(reason, text.format(types=types)) for outcome, (reason, text) in _REJECTIONS.items()}
