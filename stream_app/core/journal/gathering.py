"""A fast sensor's shocks go straight into a bucket, which stays in the row until it is full.

No neighbour can show a shock to be false, so nothing is lost that merging would have kept. The head still takes each
shock by itself. This spares the usual reading all packing, and the state topic an entry for each.
"""

from schemas.messages import Kind
from schemas.state import Entry
from solver.compiled import inner
from stream_app.core.journal.layout import Journal, clear_entry
from stream_app.core.journal.merging import BUCKETS
from stream_app.core.settings import Settings
from stream_app.core.state.rows import Row


@inner
def can_gather(row: Row, settings: Settings, entry: Entry) -> bool:
    """Of an entry that is in order."""
    is_bare = entry.kind == Kind.DAMAGE and not (
        entry.has_meter or entry.has_threshold or entry.measures or entry.type_code
    )
    return row.is_fast and is_bare and settings.has_threshold and not (row.doubts or row.awaits_part)


@inner
def fits_gathered(row: Row, settings: Settings, entry: Entry) -> bool:
    is_near = (
        entry.time - row.gathered_since <= settings.interval / BUCKETS
        and entry.time - row.newest <= settings.idle_after
    )
    counts_on = entry.seq > row.gathered_seq > 0 or entry.seq == row.gathered_seq == 0
    return is_near and counts_on and entry.group_code == row.gathered_group


@inner
def gather(row: Row, settings: Settings, entry: Entry) -> None:
    if not row.gathered:
        row.gathered_since, row.gathered_low_seq, row.gathered_group = entry.time, entry.seq, entry.group_code
    row.gathered, row.gathered_seq, row.newest = row.gathered + 1, entry.seq, entry.time
    row.gathered_damage += entry.value
    row.gathered_shocks += entry.value >= settings.min_damage


@inner
def append_gathered(row: Row, journal: Journal) -> None:
    """The head has them already."""
    bucket = journal.entries[journal.count]
    clear_entry(bucket)
    bucket.kind, bucket.time, bucket.value = Kind.DAMAGE, row.newest, row.gathered_damage
    bucket.seq, bucket.group_code = row.gathered_seq, row.gathered_group
    if row.gathered > 1:
        bucket.readings, bucket.since = row.gathered, row.gathered_since
        bucket.shocks, bucket.low_seq = row.gathered_shocks, row.gathered_low_seq
    journal.count, row.fresh = (
        journal.count + 1,
        row.fresh + (2 if row.gathered > 1 else 1),
    )  # a bucket is twice the size
    row.gathered, row.gathered_shocks, row.gathered_damage = 0, 0, 0.0
