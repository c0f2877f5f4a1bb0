"""The settings that our topics are created with, and what will do where a service refuses them."""

from collections.abc import Mapping
from itertools import product

from schemas.messages import MOST_RECORD_BYTES

# Room for a record just past our own limit, so that it can be rejected with a reason.
MOST_BATCH_BYTES = 2 * MOST_RECORD_BYTES
HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS
KEPT_MS = 400 * DAY_MS  # More than one yearly downtime.

# For each setting, the values to try, the best first. None leaves it to the broker.
Wishes = Mapping[str, tuple[int | str | None, ...]]
Settings = dict[str, str]

LARGE_RECORDS: Wishes = {"max.message.bytes": (MOST_BATCH_BYTES, None)}
COMPACTED: Wishes = {"cleanup.policy": ("compact",), "segment.ms": (HOUR_MS, 4 * HOUR_MS, None)}
_LOSSES = {
    "max.message.bytes": "Kafka itself may refuse a record of about 1 MB",
    "segment.ms": "compaction comes later, so a worker may take longer to start",
    "retention.ms": "`export` and the dashboard see less of the past",
}


def kept(ms: int = KEPT_MS) -> Wishes:
    """-1 is for ever. The shorter times are common limits, and a service's own default may be as little as an hour."""
    shorter = (days * DAY_MS for days in (400, 90, 30, 7))
    return {"retention.ms": (ms, *(one for one in shorter if one < ms or ms < 0), None)}


def attempts(wishes: Wishes, given: Mapping[str, str]) -> list[Settings]:
    """The settings to try in turn. Those `given` under [kafka] are never given up, and an empty one is left out."""
    choices = {**wishes, **{key: (value or None,) for key, value in given.items()}}
    return [
        {key: str(value) for key, value in zip(choices, values, strict=True) if value is not None}
        for values in product(*choices.values())
    ]


def concessions(wanted: Settings, taken: Settings) -> list[str]:
    """Each setting that was refused, with what stands in its place and what that costs."""
    default = "the broker's default"
    return [
        f"{key}={value}, so it has {taken.get(key, default)}: {_LOSSES[key]}"
        for key, value in wanted.items()
        if taken.get(key) != value
    ]
