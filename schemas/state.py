"""The records of the state topic. Whatever a release has written, every later one must open.

Partition N of the state topic belongs to partition N of the readings. Each value begins with one byte, the format
version. Numbers are little-endian. After that byte:

    key                  value
    a component's id     type and group, each as a 2-byte length and UTF-8; then a COMPONENT, less its trailing zeros
    UNDO_PREFIX + id     the same, of the component as it would be without its latest event; of no type once undone
    MEASURES_PREFIX + id a MEMORY, and then a TREND for each of its measures; the id may begin with UNDO_PREFIX
    GROUP_PREFIX + name  a SCOPE
    PROGRESS_KEY         a PROGRESS
    BOOKMARK_PREFIX + x  8 bytes, in partition 0. For x = "source TOPIC/N", the next offset in a source or the ticks;
                         for "schedule" or "schedule GROUP", the epoch second up to which downtimes have been announced;
                         for "id TOPIC/N in STATE_ID", the id of that input's topic, in the partition of its offset;
                         for "tick ACTION" and "tick offset", in any partition, how many advisories the unfinished tick
                         has given there, and where they begin
    ANSWER_PREFIX + N/M  JSON, in partition 0: partition N has finished its Mth tick, and others have yet to

No id can clash with the others, since 0xFF never occurs in UTF-8. Times are epoch seconds or the type's plain numbers.

To change a layout, keep the old one in LAYOUTS and add the new one under the next version. Older records are then read
by their own layout, and stream_app.core.migration carries them over field by field. Zero is every field's default.
"""

from typing import NamedTuple

import numpy as np

from schemas import state_version_1

GROUP_PREFIX = b"\xffgroup "
MEASURES_PREFIX = b"\xffmeasures "
UNDO_PREFIX = b"\xffundo "
ANSWER_PREFIX = b"\xffanswer "
PROGRESS_KEY = b"\xffprogress"
BOOKMARK_PREFIX = b"\xffbookmark "

SEQ_WINDOW = 1024
MARKS = 3


def _tick_memory(size: int) -> list[tuple]:
    return [
        ("ticks_seen", "<i8"),
        ("tick_forgotten", "<f8"),  # the latest time among the ticks that have dropped out
        ("tick_ids", "<u8", (size,)),  # a ring of FNV-1a hashes, inverted for a tick that came ahead of its time
        ("tick_times", "<f8", (size,)),  # for such a tick, when it was sent
    ]


# All that a reading can change, so that a copy of it can take a reading back.
LEARNT = [
    ("life", "<u4"),  # 0 until the first one begins
    ("dated", "?"),  # whether `event_time` is set
    ("metered", "?"),  # whether it has had a `meter`
    ("joined", "?"),  # no event says when this life began
    ("split", "?"),  # it began with a replacement that was logged late
    ("dropped", "?"),  # its latest level looks like a new part's
    ("has_level", "?"),
    ("corrected", "?"),
    ("disordered", "?"),  # a level came after a newer one
    ("spare", "<u4"),
    ("event_time", "<f8"),  # of the event that began this life, or retired it
    ("meter", "<f8"),
    ("readings", "<i8"),
    ("start", "<f8"),
    ("first", "<f8"),  # times of its earliest and latest readings; `last` is `start` until there is one
    ("last", "<f8"),
    ("idle", "<f8"),  # silences that don't count towards its age
    ("meter_start", "<f8"),
    ("damage", "<f8"),
    ("residue", "<f8"),  # what rounding has left out of `damage`
    ("sure_damage", "<f8"),  # decides failure; less than `damage` where the level is noisy
    ("shocks", "<f8"),
    ("joined_damage", "<f8"),  # what it showed when first seen
    ("base", "<f8"),  # the level of the part when new
    ("level", "<f8"),  # the latest by time
    ("level_time", "<f8"),
    ("corrected_time", "<f8"),
    ("pace", "<f8", (16,)),  # laid out by solver.model.pace
    ("belief", "<f8", (8,)),  # laid out by solver.model.filters
]

# How the advice on a component has turned out. Ages are in intervals, and wear is a share of the way to failure.
OUTCOMES = (
    *("followed", "ignored", "unadvised"),  # times that `replace` was, and was not, acted on; replacements without it
    *("failures", "failures_expected"),
    *("lives", "failed_lives", "intervals"),  # of the lives that have ended
    *("limit_failures", "limit_intervals"),  # the same lives under a fixed limit
)
RECENT = ("recent_failures", "recent_failures_expected", "recent_wear", "recent_wear_expected", "recent_wear_squares")
REVIEW = [
    ("model", "<u4"),  # the hash of the type's settings. The RECENT sums fade, and start again with another model.
    ("life", "<u4"),  # this and the rest, up to OUTCOMES, are as of the latest advisory
    ("failures_logged", "<u4"),
    ("is_due", "?"),
    ("has_ended", "?"),
    ("has_failed", "?"),
    ("at_limit", "?"),  # a fixed limit would have replaced it by now
    *((name, "<f4") for name in ("age", "horizon", "risk", "wear", "wear_age", "pace")),  # -1 for no risk or pace
    *((name, "<f4") for name in ("limit_age", "limit_risk")),  # when a fixed limit would, and its risk until then
    *((name, "<f4") for name in (*OUTCOMES, *RECENT, "spare")),
]

COMPONENT = [
    ("advised_life", "<u4"),  # the last life that was told `replace`
    ("tick_serial", "<u4"),  # the last tick of the fleet or a group that advised it: see PROGRESS
    ("retired", "?"),
    ("sequenced", "?"),  # whether it has had a `seq`
    ("failed", "?"),  # the advisory for crossing the threshold has gone out
    ("has_threshold", "?"),  # of its own
    ("awaits_part", "?"),  # this life began with a `failed` event, and the broken part may still be in place
    ("still_broken", "?"),  # and it has reported since
    ("broken_crossed", "?"),  # it had crossed the threshold
    ("held", "u1"),  # how many of the newest readings can still be taken back
    ("threshold_level", "<f8"),
    *LEARNT,
    ("broken_level", "<f8"),  # the last level before the `failed` event
    ("marks", "<i8"),  # a ring of its state at recent ticks, for splitting a life afterwards
    ("mark_times", "<f8", (MARKS,)),
    ("mark_damages", "<f8", (MARKS,)),
    ("mark_shocks", "<f8", (MARKS,)),
    ("ended_age", "<f4"),  # of the life before this one
    ("failures_logged", "<u4"),  # `failed` events on lives that had not crossed the threshold
    # From here to `seq_missing`, an undo changes nothing.
    ("review", REVIEW),
    # The sender's counter.
    ("seq", "<i8"),  # the highest so far
    ("seq_time", "<f8"),  # when that was sent
    ("seq_since", "<f8"),  # the earliest time that came with any `seq`
    ("seq_lost", "<i8"),  # 1 + the highest that left the window unseen
    ("old_seq", "<i8"),  # 1 + the highest before the counter last restarted
    ("old_seq_time", "<f8"),
    ("old_seq_lost", "<i8"),  # 1 + the highest that was still unseen then
    *_tick_memory(4),
    ("seq_missing", "<u8", (SEQ_WINDOW // 64,)),  # a ring of bits
    # For taking readings back. It comes last, since it stays zero where there are only shocks.
    ("withdrawals", "<u4"),  # how many there have been; `withdrew_meter` and `withdrawn_time` are of the latest
    ("withdrew_meter", "?"),  # only its meter was false
    ("held_are_levels", "u1", (2,)),
    ("withdrawn", "?"),  # whether there has been one since the last tick
    ("withdrawn_time", "<f8"),
    ("held_times", "<f8", (2,)),
    ("held_values", "<f8", (2,)),
    ("held_meters", "<f8", (2,)),  # -1 for none
    ("before", LEARNT),  # as it was before the held readings
]

# What a component remembers of its measures. solver.model.trends does the remembering.
MEMORY = np.dtype(
    [
        ("life", "<u4"),
        ("count", "<u2"),  # of TRENDs
        ("regimes", "<u2"),  # how many the type had when the means were taken
        ("first", "<f8"),  # times of the earliest and latest readings in them
        ("last", "<f8"),
        ("age", "<f8"),  # at `last`; this and the rest are in intervals
        ("span", "<f8"),  # that the means cover
        ("gap", "<f8"),  # between the latest two readings
        ("lags", "<f8", (4,)),  # how far back the middle of each mean lies
        ("started", "<u8"),  # 0 until there has been a reading
    ]
)
TREND = np.dtype(
    [
        ("name", "<u8"),  # its FNV-1a hash
        ("time", "<f8"),
        ("value", "<f8"),  # the latest by time; for a word, 53 bits of its hash
        ("means", "<f8", (4,)),
        ("opening", "<f8"),  # a mean of the start of the life
        ("unrest", "<f8"),  # a fading sum of its steps, up or down
        ("previous", "<f8"),  # the last value that went into the means
        ("has_value", "?"),
        ("has_means", "?"),
        ("is_word", "?"),
    ]
)

SCOPE = np.dtype(_tick_memory(16))

PROGRESS = np.dtype(
    [
        ("partitions", "<i8"),  # of the readings topic, when this was written
        ("offset", "<i8"),  # of the first record that is not wholly applied
        ("element", "<i8"),  # how many elements of that record's array are applied
        ("serial", "<i8"),  # ticks finished. A component whose `tick_serial` is one more has had the unfinished one.
        *_tick_memory(16),  # the fleet's
    ]
)


class Layouts(NamedTuple):
    component: np.dtype
    scope: np.dtype
    progress: np.dtype


_SINCE_VERSION_3 = ("ended_age", "failures_logged", "review")
LAYOUTS = {
    1: Layouts(np.dtype(state_version_1.COMPONENT), SCOPE, PROGRESS),
    2: Layouts(np.dtype([field for field in COMPONENT if field[0] not in _SINCE_VERSION_3]), SCOPE, PROGRESS),
    3: Layouts(np.dtype(COMPONENT), SCOPE, PROGRESS),
}
FORMAT_VERSION, CURRENT = max(LAYOUTS.items())
