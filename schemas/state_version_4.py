"""A component's record in format version 4. It is kept only to read such records, so never change it."""


def _all(kind: str, names: str) -> list[tuple]:
    return [(name, kind) for name in names.split()]


_REVIEW = [
    *_all("<u4", "model life failures_logged"),
    *_all("?", "is_due has_ended has_failed at_limit"),
    *_all("<f4", "age horizon risk wear wear_age pace limit_age limit_risk followed ignored unadvised"),
    *_all("<f4", "failures failures_expected lives failed_lives intervals limit_failures"),
    *_all("<f4", "limit_intervals recent_failures recent_failures_expected recent_wear"),
    *_all("<f4", "recent_wear_expected recent_wear_squares spare"),
]
COMPONENT = [
    *_all("<u4", "life failures_logged type_code"),
    ("ended_age", "<f4"),
    *_all("?", "dated retired metered joined split dropped has_level corrected has_threshold"),
    *_all("?", "began_failed awaits_part still_broken broken_crossed unconfirmed has_withdrawn"),
    ("doubts", "u1"),
    ("group_code", "<i8"),
    *_all("<f8", "event_time meter"),
    ("readings", "<i8"),
    *_all("<f8", "start first last idle meter_start damage residue sure_damage shocks joined_damage"),
    *_all("<f8", "base level level_time corrected_time"),
    ("pace", "<f8", (16,)),
    ("belief", "<f8", (8,)),
    *_all("<f8", "threshold_level broken_level false_beyond last_meter doubt_since withdrawn_at"),
    ("changed_at", "<f8"),
    *_all("<u4", "changes repeats"),
    ("disordered", "?"),
    ("unused", "u1", (7,)),
    *_all("<u4", "advised_life tick_serial"),
    *_all("?", "sequenced has_entries has_ticked is_vouched too_late mistyped"),
    *_all("u1", "strays fresh"),
    *_all("<f8", "newest ticked claimed"),
    ("alarmed_life", "<i8"),
    ("alarmed_event", "<f8"),
    ("is_fast", "?"),
    ("reserved", "u1", (7,)),
    *_all("<i4", "gathered gathered_shocks"),
    *_all("<f8", "gathered_damage gathered_since"),
    *_all("<i8", "gathered_seq gathered_low_seq gathered_group"),
    ("review", _REVIEW),
    ("seq", "<i8"),
    *_all("<f8", "seq_time seq_since"),
    *_all("<i8", "seq_lost old_seq"),
    ("old_seq_time", "<f8"),
    *_all("<i8", "old_seq_lost ticks_seen"),
    ("tick_forgotten", "<f8"),
    ("tick_ids", "<u8", (4,)),
    ("tick_times", "<f8", (4,)),
    ("seq_missing", "<u8", (16,)),
]
