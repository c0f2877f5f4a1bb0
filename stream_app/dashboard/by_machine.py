"""A work list as the page shows it: by machine, and then what waits."""

from typing import Any

import numpy as np

from stream_app.core.plan import Jobs
from stream_app.core.work.work_list import DEFERRED, PLANNED


def by_machine(whole: Jobs, totals: dict[str, Any], found: Jobs, most: int) -> dict[str, Any]:
    """The machines that have one of the `found` jobs, most urgent first, until there are `most` jobs.

    Each comes with all of its jobs, so that its hours add up. `totals` are those of the `whole`.
    """
    owners = {component: place for place, one in enumerate(totals["machines"]) for component in one["components"]}
    done = whole[whole.waits == 0]
    places = np.array([owners[component] for component in _ids(done)], np.int64)
    wanted = np.array([*dict.fromkeys(places[np.isin(done.places, found.places)].tolist())], np.int64)
    sizes = np.bincount(places, minlength=len(totals["machines"]))[wanted]
    shown = wanted[sizes.cumsum() - sizes < most]
    machines = {place: totals["machines"][place] | {"jobs": []} for place in shown.tolist()}
    for entry in done[np.isin(places, shown)].entries():
        machines[owners[entry["component"]]]["jobs"].append(entry)
    waiting = found[found.actions == PLANNED.index(DEFERRED)]
    return {name: totals[name] for name in ("hours", "cost", "saving")} | {
        "opened": len(totals["machines"]),
        "setup_cost": sum(one["setup_cost"] for one in totals["machines"]),
        "machines": [*machines.values()],
        "waiting": [*waiting[:most].entries()],
        "left_out": {"machines": len(wanted) - len(shown), "waiting": max(len(waiting) - most, 0)},
    }


def _ids(jobs: Jobs) -> list[str]:
    return [name.decode() for name in jobs.plan.table.ids.encoded(jobs.plan.advice.views["row"][jobs.places])]
