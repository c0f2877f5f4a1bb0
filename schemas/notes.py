"""The notes that an advisory can carry, in the order that it lists them."""

from enum import StrEnum


class Note(StrEnum):
    IMPUTED = "First seen already worn: its shock count and age are estimated from the fleet's model."
    APPROXIMATE_SPLIT = "The replacement was logged late, so the split of damage between the two lives is approximate."
    MAYBE_REPLACED = "It was advised for replacement earlier and may have been replaced already; if so, log the event."
    SILENT = "Its sensor has gone silent, so the damage may be higher than shown."
    LEVEL_DROPPED = "Its level has dropped as if the part were replaced; if so, log the event."
    UNLIKE_MODEL = "It wears unlike the parts that its model was fitted to, so trust this advice less."
    WITHDRAWN = "A reading that the next ones contradicted was withdrawn as false, and does not count."
    UNCONFIRMED = "This rests on one unconfirmed jump. If the next readings contradict it, it will be withdrawn."
    REPAIRED = (
        "Its level is well below its highest, as after a repair or an unlogged replacement. Send the event "
        "`corrected` with the true level, or `replaced`."
    )
    DISORDERED = (
        "Its levels arrived out of order, so this advice may differ from theirs in order. Key them by component."
    )
    STILL_BROKEN = "It still reports the level of the part that failed. Send `replaced` once that has been changed."
    UNMEASURED = "Some of the measures that its model reads have not come in this life, and are taken to be as usual."
    OLD_PART = (
        "It still reports the level of the part that was changed, so those readings are set aside. If the work was "
        "not done, undo the event."
    )
    TOO_LATE = "A message came later than `late_limit`, so this advice may differ a little from that of one in time."
    MISTYPED = (
        "One message's time is far ahead of those that came after it. It seems mistyped, and counts from when it came."
    )
    FROZEN = "Its level used to move, and now stays exactly the same. The sensor may be frozen, and the damage higher."
    UNLISTED = "The register does not list it, so it has its type's costs. Check its id."
    UNDATED = "No event says when it was fitted, so it may be older than shown. Log `installed` with that date."
    METER_UNREAD = "Its meter has not been read for some time, so it may be older than shown."


class MeasureNote(StrEnum):
    """These follow, each with the names of the measures that it is about."""

    MISSING = "Not sent in this life, or only under another name: {}."
    STOPPED = "No longer sent, or now under another name, so this advice rests on old values: {}."
    FROZEN = "Frozen on the last value, so check the sensor: {}."
    WITHDRAWN = "Withdrawn as an error code, a lone spike or a value in another unit: {}."
    OFF_SCALE = "Unlike any value in the model's history, so check the unit and the sensor: {}."
    UNKNOWN_WORD = "A word that the model does not know, so check the spelling or calibrate again: {}."
