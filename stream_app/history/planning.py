"""A fleet's plan, with what its reader must know about it."""

from collections.abc import Callable

from schemas.config import Config
from schemas.times import iso_text
from stream_app.config.work_checks import check_jobs
from stream_app.core.ahead import PlannedDowntime
from stream_app.core.fleet import Fleet
from stream_app.core.plan import Plan


def checked_plan(
    fleet: Fleet,
    config: Config,
    downtimes: PlannedDowntime,
    say: Callable[[str], None],
    *,
    horizon: int,
    group: int,
    machine: int,
    now: float | None,
) -> Plan:
    """`now` is None where the user has chosen the downtime."""
    if unknown := fleet.table.census().keys() - config.types.keys():
        say(f"Left out the components of types that are not configured: {', '.join(sorted(unknown))}.")
    planned = Plan(fleet, config, downtimes, horizon, group, machine)
    check_jobs(config, planned.work.kinds_of_job() if planned.work else ())
    if now and downtimes.on_calendar and downtimes.time and downtimes.time < now - 1:
        which = "then" if (planned.advice.views["time"] == downtimes.time).all() else "the stops that followed"
        say(f"The readings end at {iso_text(downtimes.time)}, so the plan is for {which}. --at gives another time.")
    if planned.ahead.is_later.any():
        say("The risks and actions count the wear that is expected until the downtime.")
    return planned
