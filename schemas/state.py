"""The records of the state topic. Whatever a release has written, every later one must open.

Partition N of the state topic belongs to partition N of the readings. Each value begins with one byte, the format
version. Numbers are little-endian. After that byte:

    key                  value
    a component's id     its type, its group, its newest ENTRYs (from version 4) and its machine (from 5), each after a
                         4-byte length (2 up to version 3); then a COMPONENT, less its trailing zeros
    JOURNAL_PREFIX + id  a HEADING; three snapshots, each a LIFE, a MEMORY and its TRENDs; then the older ENTRYs
    MEASURES_PREFIX + id a MEMORY, and then a TREND for each of its measures
    NAME_PREFIX + name   nothing. It is a group's name, of which entries and lives hold only the code.
    MACHINE_PREFIX + x   for x = "N MACHINE", that machine's Nth reading: 8 bytes of its time, 8 of its Kafka timestamp,
                         and the message. Every partition keeps the recent ones, for a part that it hears of late.
    UNDO_PREFIX + id     only in version 3: the component as it would be without its latest event, and of no type once
                         that was undone. Its measures are under MEASURES_PREFIX + UNDO_PREFIX + id.
    GROUP_PREFIX + name  a SCOPE
    PROGRESS_KEY         a PROGRESS
    BOOKMARK_PREFIX + x  8 bytes, in partition 0. For x = "source TOPIC/N", the next offset in a source or the ticks;
                         for "schedule" or "schedule GROUP", the epoch second up to which downtimes have been announced;
                         for "id TOPIC/N in STATE_ID", the id of that input's topic, in the partition of its offset;
                         for "tick ACTION" and "tick offset", in any partition, how many advisories the unfinished tick
                         has given there, and where they begin
    ANSWER_PREFIX + N/M  JSON, in partition 0: partition N has finished its Mth tick, and others have yet to

No id can clash with the others, since 0xFF never occurs in UTF-8. Times are epoch seconds or the type's plain numbers.

A journal is packed, in words of 8 bytes. A byte has a bit for each of the next eight words that is not zero, and each
such word is a byte with a bit for each of its bytes that is not zero, and then those bytes. An ENTRY is packed up to
its `pairs`, and then those that it uses. Among the older ones, each is first XORed with the one before it.

To change a layout, keep the old one in LAYOUTS and add the new one under the next version. Older records are then read
by their own layout, and the core's `migration` carries them over field by field. Zero is every field's default.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from schemas import state_version_1, state_version_3, state_version_4, state_version_5
from schemas.fields import MOST_MEASURES
from schemas.structs import F4, I1, I2, I4, U1, U2, U4, layout_of

GROUP_PREFIX = b"\xffgroup "
JOURNAL_PREFIX = b"\xffjournal "
MACHINE_PREFIX = b"\xffmachine "
MEASURES_PREFIX = b"\xffmeasures "
NAME_PREFIX = b"\xffname "
UNDO_PREFIX = b"\xffundo "
ANSWER_PREFIX = b"\xffanswer "
PROGRESS_KEY = b"\xffprogress"
BOOKMARK_PREFIX = b"\xffbookmark "

SEQ_WINDOW = 1024


class LifeState:
    """All that follows from a component's readings and events, taken in time order."""

    life: U4  # 0 until the first one begins
    failures_logged: U4  # `failed` events on lives that had not crossed the threshold
    type_code: U4  # see stream_app.core.hashing
    ended_age: F4  # of the life before this one
    dated: bool  # whether `event_time` is set
    retired: bool
    metered: bool  # whether it has had a `meter`
    joined: bool  # no event says when this life began
    split: bool  # the event that began it fell among merged readings
    dropped: bool  # its latest level looks like a new part's
    has_level: bool
    corrected: bool
    has_threshold: bool  # of its own
    began_failed: bool  # the life before it ended with a `failed` event
    awaits_part: bool  # so far, this life's levels may be the old part's
    still_broken: bool  # and the latest was taken to be
    broken_crossed: bool  # the old part had crossed the threshold
    unconfirmed: bool  # its latest level was a jump
    has_withdrawn: bool  # whether `withdrawn_at` is set
    doubts: U1  # how many more readings may change a verdict, from `doubt_since` on
    group_code: int
    event_time: float  # of the event that began this life, or retired it
    meter: float
    readings: int
    start: float
    first: float  # times of its earliest and latest readings; `last` is `start` until there is one
    last: float
    idle: float  # silences that don't count towards its age
    meter_start: float
    damage: float
    residue: float  # what rounding has left out of `damage`
    sure_damage: float  # decides failure; less than `damage` where the level is noisy
    shocks: float
    joined_damage: float  # what it showed when first seen
    base: float  # the level of the part when new
    level: float  # the latest
    level_time: float
    corrected_time: float
    pace: Annotated[NDArray, "<f8", (16,)]  # laid out by solver.model.pace
    belief: Annotated[NDArray, "<f8", (8,)]  # laid out by solver.model.filters
    threshold_level: float
    broken_level: float  # the old part's last
    false_beyond: float  # a next level that is nearer to new than this contradicts the latest
    last_meter: float  # as it was sent
    doubt_since: float
    withdrawn_at: float  # the time of the reading that last showed another to be false
    changed_at: float  # when its level last changed
    changes: U4  # how often it has
    repeats: U4  # levels since then
    disordered: bool  # only from versions 2 and 3: a level came after a newer one
    unused: Annotated[NDArray, "u1", (7,)]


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


class Component(LifeState):
    """With what has been sent to it and said of it, which no late message and no undo changes."""

    advised_life: U4  # the last life that was told `replace`
    tick_serial: U4  # the last tick of the fleet or a group that advised it: see PROGRESS
    sequenced: bool  # whether it has had a `seq`
    has_entries: bool  # whether `newest` is set
    has_ticked: bool  # whether `ticked` is set
    is_vouched: bool  # the Kafka timestamp of its newest entry bears out that entry's time
    too_late: bool  # since the last tick, an input has come later than `late_limit`
    mistyped: bool  # since the last tick, an entry has been moved from `claimed` to where it arrived
    strays: U1  # inputs in a row that have come far too late for the newest entry alone
    fresh: U1  # entries since the journal was last tidied
    newest: float  # the time of the journal's last entry
    ticked: float  # the time of its last tick
    claimed: float
    alarmed_life: int  # the life whose advisory for crossing the threshold has gone out, or 0
    alarmed_event: float  # and its `event_time`
    # A bucket of shocks that is still being filled, and ends at `newest`. It is as in an Entry.
    is_fast: bool  # and so they are gathered
    has_left: bool  # it is long retired, and gets its machine's readings no more
    reporting: U1  # a schemas.messages.Reporting, as of `reported`
    filler: Annotated[NDArray, "u1", (5,)]  # fields are carried over by name, so a new size needs a new name
    gathered: I4  # readings
    gathered_shocks: I4
    gathered_damage: float
    gathered_since: float
    gathered_seq: int
    gathered_low_seq: int
    gathered_group: int
    review: Annotated[Any, REVIEW]
    machine_since: float  # the times of the first and the latest message that put it in its machine
    machine_heard: float
    reported: float  # a Kafka timestamp; 0 until a message has had `reporting`
    # The sender's counter.
    seq: int  # the highest so far
    seq_time: float  # when that was sent
    seq_since: float  # the earliest time that came with any `seq`
    seq_lost: int  # 1 + the highest that left the window unseen
    old_seq: int  # 1 + the highest before the counter last restarted
    old_seq_time: float
    old_seq_lost: int  # 1 + the highest that was still unseen then
    # As in a SCOPE.
    ticks_seen: int
    tick_forgotten: float
    tick_ids: Annotated[NDArray, "<u8", (4,)]
    tick_times: Annotated[NDArray, "<f8", (4,)]
    seq_missing: Annotated[NDArray, "<u8", (SEQ_WINDOW // 64,)]  # a ring of bits


class Entry:
    """A reading or an event in a journal, or a bucket of merged readings."""

    time: float  # of a bucket, its last reading's
    value: float  # the damage, the level or `to`; of a bucket, the sum or the highest
    kind: U1  # a schemas.messages.Kind
    fate: U1  # a stream_app.core.outcomes.Fate
    measures: I1  # how many `pairs` it uses
    has_meter: bool
    has_threshold: bool
    splits: bool  # an event that fell inside a bucket
    is_moved: bool  # its time seemed mistyped, and is now in `since`
    is_carried: bool  # it stands for state of version 3 or older
    meter: float
    threshold: float
    seq: int  # 1 + the sender's number, or 0; of a bucket, the highest
    group_code: int
    type_code: U4
    ticket: I4  # only where fates are asked for, and so never stored
    withdrawn: int  # a bit for each of `pairs`
    # Of a bucket.
    readings: int  # 0 unless it is one
    since: float  # the time of its first reading. Other entries keep a time of their own here.
    shocks: float
    idle: float
    low_seq: int
    # Of an event.
    event_id: int  # a code
    # A code. Of a `reverted`, its `of`, with the time that this would be, or NaN, in `value`. Of a reading that was
    # sent for a whole machine, that machine.
    of_id: int
    pairs: Annotated[NDArray, "<i8", (2 * MOST_MEASURES,)]  # for each measure a code, and the value's bits


class Heading:
    settled: I4  # how many of the entries are in the checkpoint
    has_floor: U4
    floor: float  # the time of the last entry that has been folded into the base and forgotten


class Memory:
    """What a component remembers of its measures. solver.model.trends does the remembering."""

    life: U4
    count: I2  # of TRENDs
    regimes: U2  # how many the type had when the means were taken
    first: float  # times of the earliest and latest readings in them
    last: float
    age: float  # at `last`; this, `span`, `gap` and `lags` are in intervals
    span: float  # that the means cover
    gap: float  # between the latest two readings
    lags: Annotated[NDArray, "<f8", (4,)]  # how far back the middle of each mean lies
    started: int  # 0 until there has been a reading
    earlier: float  # the time of the readings before those at `last`
    heard: float  # the time of the latest message, even if it had no value


class Trend:
    name: Annotated[int, "<u8"]  # its FNV-1a hash
    time: float
    value: float  # the latest; for a word, 53 bits of its hash
    means: Annotated[NDArray, "<f8", (4,)]
    opening: float  # a mean of the start of the life
    unrest: float  # a fading sum of its steps, up or down
    previous: float  # the last value that went into the means
    has_value: bool
    has_means: bool
    is_word: bool
    has_jumped: bool  # the next value may show `value` to be false
    has_withdrawn: bool  # whether `withdrawn_at` is set
    is_false: bool  # the newest value was withdrawn
    has_missed: bool  # other measures have come without it
    has_paused: bool  # it has come unchanged, and then moved again
    gap: F4  # the longest of late between its values
    changes: U2  # as in a Life
    repeats: U2
    changed_at: float
    withdrawn_at: float


LIFE, MEMORY, TREND, HEADING = map(layout_of, (LifeState, Memory, Trend, Heading))


def _tick_memory(size: int) -> list[tuple]:
    return [
        ("ticks_seen", "<i8"),
        ("tick_forgotten", "<f8"),  # the latest time among the ticks that have dropped out
        ("tick_ids", "<u8", (size,)),  # a ring of FNV-1a hashes, inverted for a tick that came ahead of its time
        ("tick_times", "<f8", (size,)),  # for such a tick, when it was sent
    ]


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
    scope: np.dtype = SCOPE
    progress: np.dtype = PROGRESS
    memory: np.dtype = np.dtype(state_version_3.MEMORY)
    trend: np.dtype = np.dtype(state_version_3.TREND)
    texts: int = 2  # before the COMPONENT

    @property
    def has_journal(self) -> bool:
        return self.texts > 2


LAYOUTS = {
    1: Layouts(np.dtype(state_version_1.COMPONENT)),
    2: Layouts(np.dtype(state_version_3.COMPONENT_OF_VERSION_2)),
    3: Layouts(np.dtype(state_version_3.COMPONENT)),
    4: Layouts(np.dtype(state_version_4.COMPONENT), memory=MEMORY, trend=TREND, texts=3),
    5: Layouts(np.dtype(state_version_5.COMPONENT), memory=MEMORY, trend=TREND, texts=4),
    6: Layouts(layout_of(Component), memory=MEMORY, trend=TREND, texts=4),
}
FORMAT_VERSION, CURRENT = max(LAYOUTS.items())
