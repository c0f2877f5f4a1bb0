"""Which groups' names are still needed. An undo or a late message can put a part back in any group of its journal."""

import numpy as np
from numpy.typing import NDArray

from schemas.state import LIFE
from solver.compiled import compiled
from stream_app.core.journal.layout import HEAD
from stream_app.core.journal.packing import Shelves, make_whole, open_journal, shelves_of
from stream_app.core.state.names import NONE, Index, number_of_code
from stream_app.core.state.table import StateTable

# Of a snapshot, which begins with a LIFE.
_GROUP_WORD = LIFE.fields["group_code"][1] // 8  # type: ignore[index]


def groups_in_use(table: StateTable, journals: NDArray) -> NDArray:
    """A flag for each of the table's groups."""
    codes, rows = table.groups.codes(np.arange(table.groups.count)), table.rows
    is_used = np.isin(codes, rows.get("group_code")) | np.isin(codes, rows.get("gathered_group"))
    is_used[NONE] = is_used[rows.get("group")] = is_used[table.leftovers.undone.get("group")] = True
    _mark_journals(journals, shelves_of(table), table.ids.count, table.groups.index, is_used)
    return is_used


@compiled
def _mark_journals(journals: NDArray, shelves: Shelves, owners: int, groups: Index, is_used: NDArray) -> None:
    journal = journals[0]
    for owner in range(1, owners):
        open_journal(journal)
        make_whole(journal, shelves, owner)
        for which in range(HEAD):
            is_used[number_of_code(groups, journal.snapshots[which][_GROUP_WORD])] = True
        for place in range(journal.count):
            is_used[number_of_code(groups, journal.entries[place].group_code)] = True
