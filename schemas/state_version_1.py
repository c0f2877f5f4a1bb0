"""A component's record in format version 1. It is kept only to read such records, so never change it."""

_NUMBERS = "start first last idle meter_start damage residue sure_damage shocks joined_damage base level level_time"

COMPONENT = [
    *((name, "<u4") for name in ("life", "advised_life", "tick_serial")),
    *((name, "?") for name in ("retired", "dated", "sequenced", "metered")),
    *((name, "<f8") for name in ("event_time", "meter")),
    *((name, "?") for name in ("failed", "joined", "split", "dropped", "has_level", "corrected")),
    *(("spare", "<u2"), ("readings", "<i8")),
    *((name, "<f8") for name in (*_NUMBERS.split(), "corrected_time")),
    ("marks", "<i8"),
    *((name, "<f8", (3,)) for name in ("mark_times", "mark_damages", "mark_shocks")),
    *(("pace", "<f8", (16,)), ("belief", "<f8", (8,))),
    *(("seq", "<i8"), ("seq_time", "<f8"), ("seq_since", "<f8"), ("seq_lost", "<i8")),
    *(("old_seq", "<i8"), ("old_seq_time", "<f8"), ("old_seq_lost", "<i8")),
    *(("ticks_seen", "<i8"), ("tick_forgotten", "<f8"), ("tick_ids", "<u8", (4,)), ("tick_times", "<f8", (4,))),
    ("seq_missing", "<u8", (16,)),
]
