"""A plan as the fleet page shows it: filtered, cut to capacity, and a page at a time."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.notes import Note
from stream_app.core.advice.answers import ACTIONS, noted
from stream_app.core.plan import Jobs, Plan
from stream_app.core.state.names import Names
from stream_app.core.work.work_list import DEFERRED, PLANNED
from stream_app.dashboard.by_machine import by_machine
from stream_app.dashboard.fleet_view import MOST_CHOICES, Selection
from stream_app.reports.plan import mismatch_sentences, why_it_waits

MOST_PRINTED = 500


def decided(plan: Plan, selection: Selection, capacity: int | None, ended: Collection[str]) -> Jobs:
    """The list that an address names, before any search. The lives of `ended` have, though no worker knows it yet.

    The capacity is the group's. Part by part it is also the type's; a work list is only looked at through the filters.
    """
    is_ours = ~np.isin(plan.advice.views["row"], [plan.table.ids.number(component) for component in ended])
    is_ours &= _are_of(plan, selection, "group") & (_are_of(plan, selection, "type") | bool(plan.work))
    return plan.jobs(plan.order[is_ours[plan.order]], capacity)


def planned(
    plan: Plan, selection: Selection, capacity: int | None, ended: Collection[str], component: str
) -> dict[str, Any] | None:
    """As that list has it. One that is not in the list goes by the whole plan."""
    for jobs in (decided(plan, selection, capacity, ended), plan.jobs(plan.order)):
        for entry in _entries(jobs[plan.advice.views["row"][jobs.places] == plan.table.ids.number(component)]):
            return entry
    return None


def plan_page(
    plan: Plan, selection: Selection, capacity: int | None, offset: int, limit: int, ended: Collection[str]
) -> dict[str, Any]:
    table, views, answers = plan.table, plan.advice.views, plan.advice.answers
    whole = decided(plan, selection, capacity, ended)
    jobs = whole[(_are_of(plan, selection, "type") & _are_of(plan, selection, "machine"))[whole.places]]
    is_silent = answers["notes"][jobs.places] & noted(Note.SILENT, np.array(1)) > 0
    is_soon = (jobs.actions == ACTIONS.index("continue")) & np.isfinite(jobs.waits)
    chosen = np.isin(jobs.actions, [place for place, action in enumerate(PLANNED) if action in selection.statuses])
    chosen = (chosen | (is_soon & ("soon" in selection.statuses))) & (is_silent | (not selection.silent))
    is_found = np.full(len(jobs), True)
    if text := selection.text.casefold():
        searched = {"row": table.ids, "group": table.groups, "machine": table.machines}
        is_found = np.any([_holding(names, views[one][jobs.places], text) for one, names in searched.items()], axis=0)
    listed = jobs[chosen & is_found]
    work = listed[(listed.waits == 0) | (listed.actions == PLANNED.index(DEFERRED))]
    totals = jobs.totals()
    if plan.work:
        overall = totals if len(jobs) == len(whole) else whole.totals()
        totals = totals | by_machine(whole, overall, listed, MOST_PRINTED)
    mismatches = {kind: totals.pop(kind) for kind in plan.mismatches}
    if selection.machine is not None:
        parts = plan.register.members.get(selection.machine, ())
        mismatches = {"unheard": sorted(set(parts).intersection(mismatches.get("unheard", ())))}
    return totals | {
        "mismatches": mismatch_sentences(mismatches),
        "counts": totals["counts"] | {"soon": int(is_soon.sum()), "silent": int(is_silent.sum())},
        "total": len(listed),
        "components": _entries(listed[offset : offset + limit]),
        "work": [] if plan.work else _entries(work[:MOST_PRINTED]),
        "jobs": len(work),
        "groups": _in_use(table.groups, views["group"]),
        "types": _in_use(table.types, views["type"]),
    }


def _entries(jobs: Jobs) -> list[dict[str, Any]]:
    return [entry | {"why": why_it_waits(entry)} if entry["action"] == DEFERRED else entry for entry in jobs.entries()]


def _are_of(plan: Plan, selection: Selection, column: str) -> NDArray:
    name, numbers = getattr(selection, column), plan.advice.views[column]
    return (
        np.full(len(numbers), True)
        if name is None
        else numbers == (getattr(plan.table, f"{column}s").number(name) or -1)
    )


def _holding(names: Names, numbers: NDArray, text: str) -> NDArray:
    used = np.unique(numbers)
    return np.isin(numbers, used[[text in name.decode().casefold() for name in names.encoded(used)]])


def _in_use(names: Names, numbers: NDArray) -> list[str]:
    return sorted(names[number] for number in np.unique(numbers).tolist()[:MOST_CHOICES] if number)
