"""A component's records in format versions 2 and 3. They are kept only to read such records, so never change them."""

_FLAGS = "dated metered joined split dropped has_level corrected disordered"
_NUMBERS = "start first last idle meter_start damage residue sure_damage shocks joined_damage base level level_time"
_LEARNT = [
    *(("life", "<u4"), *((name, "?") for name in _FLAGS.split()), ("spare", "<u4")),
    *(("event_time", "<f8"), ("meter", "<f8"), ("readings", "<i8")),
    *((name, "<f8") for name in (*_NUMBERS.split(), "corrected_time")),
    *(("pace", "<f8", (16,)), ("belief", "<f8", (8,))),
]
_OUTCOMES = (
    "age horizon risk wear wear_age pace limit_age limit_risk followed ignored unadvised failures failures_expected "
    "lives failed_lives intervals limit_failures limit_intervals recent_failures recent_failures_expected recent_wear "
    "recent_wear_expected recent_wear_squares spare"
)
_REVIEW = [
    *((name, "<u4") for name in ("model", "life", "failures_logged")),
    *((name, "?") for name in ("is_due", "has_ended", "has_failed", "at_limit")),
    *((name, "<f4") for name in _OUTCOMES.split()),
]

COMPONENT = [
    *(("advised_life", "<u4"), ("tick_serial", "<u4")),
    *((name, "?") for name in ("retired", "sequenced", "failed", "has_threshold")),
    *((name, "?") for name in ("awaits_part", "still_broken", "broken_crossed")),
    *(("held", "u1"), ("threshold_level", "<f8"), *_LEARNT, ("broken_level", "<f8")),
    ("marks", "<i8"),  # a ring of its state at recent ticks
    *((name, "<f8", (3,)) for name in ("mark_times", "mark_damages", "mark_shocks")),
    *(("ended_age", "<f4"), ("failures_logged", "<u4"), ("review", _REVIEW)),
    *(("seq", "<i8"), ("seq_time", "<f8"), ("seq_since", "<f8"), ("seq_lost", "<i8")),
    *(("old_seq", "<i8"), ("old_seq_time", "<f8"), ("old_seq_lost", "<i8")),
    *(("ticks_seen", "<i8"), ("tick_forgotten", "<f8"), ("tick_ids", "<u8", (4,)), ("tick_times", "<f8", (4,))),
    ("seq_missing", "<u8", (16,)),
    *(("withdrawals", "<u4"), ("withdrew_meter", "?"), ("held_are_levels", "u1", (2,)), ("withdrawn", "?")),
    ("withdrawn_time", "<f8"),
    *(
        (name, "<f8", (2,)) for name in ("held_times", "held_values", "held_meters")
    ),  # the newest; a meter of -1 is none
    ("before", _LEARNT),  # as it was before the held readings
]
COMPONENT_OF_VERSION_2 = [field for field in COMPONENT if field[0] not in ("ended_age", "failures_logged", "review")]

MEMORY = [
    *(("life", "<u4"), ("count", "<u2"), ("regimes", "<u2")),
    *((name, "<f8") for name in ("first", "last", "age", "span", "gap")),
    *(("lags", "<f8", (4,)), ("started", "<u8")),
]
TREND = [
    *(("name", "<u8"), ("time", "<f8"), ("value", "<f8"), ("means", "<f8", (4,))),
    *((name, "<f8") for name in ("opening", "unrest", "previous")),
    *((name, "?") for name in ("has_value", "has_means", "is_word")),
]
