"""Taking back a component's latest event.

Each event first copies the component to its undo row, which is then given every later reading and tick too. So that
row is the component as it would be had the event never come, and `reverted` only has to copy it back.
"""

from numpy.typing import NDArray

from solver.compiled import Struct, inner
from stream_app.core.measures import copy_measures
from stream_app.core.memories import Slots
from stream_app.core.names import NONE
from stream_app.core.outcomes import Outcome


@inner
def can_undo(rows: NDArray, row: Struct) -> bool:
    """A component without an undo row points at row 0, which has no type either."""
    return rows[row.undo].type != NONE


@inner
def save_for_undo(rows: NDArray, slots: Slots, number: int, type_number: int) -> None:
    undo = rows[number].undo
    if undo != NONE:
        rows[undo] = rows[number]
        copy_measures(slots, number, undo)
        saved = rows[undo]
        saved.undo, saved.is_undo, saved.type = NONE, True, saved.type if saved.type != NONE else type_number


@inner
def revert(rows: NDArray, changed: NDArray, slots: Slots, number: int, type_count: int) -> Outcome:
    row, undo = rows[number], rows[number].undo
    saved = rows[undo]
    if not can_undo(rows, row):
        return Outcome.NOTHING_TO_REVERT
    if saved.type >= type_count:
        return Outcome.UNCONFIGURED_TYPE
    # What has been sent to it, and said of it, stays so.
    saved.sequenced, saved.tick_serial = row.sequenced, row.tick_serial
    saved.advised_life = row.advised_life if row.advised_life <= saved.life else saved.advised_life
    for word in range(len(row.lasting_words)):
        saved.lasting_words[word] = row.lasting_words[word]
    rows[number] = rows[undo]
    copy_measures(slots, undo, number)
    rows[undo] = rows[NONE]
    row.undo, row.is_undo, saved.is_undo, changed[undo] = undo, False, True, True
    return Outcome.APPLIED
