"""Where the register, the machines' readings and the components that have been heard of do not agree."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_app.core.machines.listing import Listing
from stream_app.core.state.names import NONE
from stream_app.core.state.table import StateTable

_MOST_GUESSED = 10  # ids for which the nearest are sought


def mismatches(table: StateTable, listing: Listing, group: int = NONE) -> dict[str, list[Any]]:
    """Only the kinds that there are. docs/results.md explains each."""
    found = dict[str, list[Any]]()
    if not (listing.register or table.machine_readings.by_machine):
        return found
    machines, rows = table.rows.get("machine"), np.arange(len(table.rows))
    is_asked = (table.rows.get("group") == group) | (group == NONE)

    def ids(chosen: NDArray) -> list[str]:
        return sorted(name.decode() for name in table.ids.encoded(np.flatnonzero(chosen & is_asked)))

    found["unheard"] = [name for name in ids(table.rows.get("life") == 0) if name in listing.register.parts]
    found["unlisted"] = [
        {"component": name, "nearest": listing.register.nearest(name) if place < _MOST_GUESSED else []}
        for place, name in enumerate(ids(table.in_service() & listing.lacks(rows, machines)))
    ]
    if group == NONE:
        partless = table.machine_readings.by_machine.keys() - set(table.machines.encoded(np.unique(machines)))
        found["machines_without_parts"] = sorted(name.decode() for name in partless)
    return {kind: names for kind, names in found.items() if names}
