"""A plan as the fleet page shows it: filtered, cut to capacity, and a page at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.notes import Note
from stream_app.core.advice.answers import ACTIONS, noted
from stream_app.core.plan import Plan
from stream_app.core.state.names import Names
from stream_app.core.work.work_list import DEFERRED, PLANNED
from stream_app.dashboard.by_machine import by_machine
from stream_app.dashboard.fleet_view import MOST_CHOICES, Selection
from stream_app.reports.plan import mismatch_sentences

MOST_PRINTED = 500


def plan_page(
    plan: Plan, selection: Selection, capacity: int | None, offset: int, limit: int, replaced: set[str]
) -> dict[str, Any]:
    """`replaced` are those that no worker knows of yet.

    The capacity is the group's. Part by part it is also the type's; a work list is only looked at through the filters.
    """
    table, views, answers = plan.table, plan.advice.views, plan.advice.answers

    def are_of(column: str, names: Names) -> NDArray:
        name = getattr(selection, column)
        return np.full(len(views), True) if name is None else views[column] == (names.number(name) or -1)

    is_ours = ~np.isin(views["row"], [table.ids.number(component) for component in replaced])
    is_ours &= are_of("group", table.groups)
    is_shown = are_of("type", table.types) & are_of("machine", table.machines)
    whole = plan.jobs(plan.order[(is_ours if plan.work else is_ours & is_shown)[plan.order]], capacity)
    jobs = whole[is_shown[whole.places]]
    is_silent = answers["notes"][jobs.places] & noted(Note.SILENT, np.array(1)) > 0
    is_soon = (jobs.actions == ACTIONS.index("continue")) & np.isfinite(jobs.waits)
    chosen = np.isin(jobs.actions, [place for place, action in enumerate(PLANNED) if action in selection.statuses])
    chosen = (chosen | (is_soon & ("soon" in selection.statuses))) & (is_silent | (not selection.silent))
    is_found = np.full(len(jobs), True)
    if text := selection.text.casefold():
        searched = {"row": table.ids, "group": table.groups, "machine": table.machines}
        is_found = np.any([_holding(names, views[one][jobs.places], text) for one, names in searched.items()], axis=0)
    listed, work = jobs[chosen & is_found], jobs[(jobs.waits == 0) | (jobs.actions == PLANNED.index(DEFERRED))]
    totals = jobs.totals()
    if plan.work:
        overall = totals if len(jobs) == len(whole) else whole.totals()
        totals = totals | by_machine(whole, overall, jobs[is_found], MOST_PRINTED)
    mismatches = {kind: totals.pop(kind) for kind in plan.mismatches}
    if selection.machine is not None:
        parts = plan.register.members.get(selection.machine, ())
        mismatches = {"unheard": sorted(set(parts).intersection(mismatches.get("unheard", ())))}
    return totals | {
        "mismatches": mismatch_sentences(mismatches),
        "counts": totals["counts"] | {"soon": int(is_soon.sum()), "silent": int(is_silent.sum())},
        "total": len(listed),
        "components": [*listed[offset : offset + limit].entries()],
        "work": [] if plan.work else [*work[:MOST_PRINTED].entries()],
        "groups": _in_use(table.groups, views["group"]),
        "types": _in_use(table.types, views["type"]),
    }


def _holding(names: Names, numbers: NDArray, text: str) -> NDArray:
    used = np.unique(numbers)
    return np.isin(numbers, used[[text in name.decode().casefold() for name in names.encoded(used)]])


def _in_use(names: Names, numbers: NDArray) -> list[str]:
    return sorted(names[number] for number in np.unique(numbers).tolist()[:MOST_CHOICES] if number)
