from pathlib import Path
from typing import Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.history_input import HistoryInput, reads_history
from stream_app.cli.options import (
    DEFAULT_BROKER,
    DEFAULT_PREFIX,
    AsCsv,
    AsJson,
    Broker,
    OptionalConfigFile,
    Prefix,
    time_given,
)
from stream_app.reports.terminal import say

_AT = typer.Option(metavar="TIME", help="When the downtime is. By default each group's next stop, or else now.")
_NEXT = typer.Option(
    "--next", metavar="TIME", help="With --at: when the following one is, if not the schedule's or an interval later."
)
_CAPACITY = typer.Option(min=0, metavar="JOBS", help="Keep only the jobs that cost most to leave, and defer the rest.")
_HORIZON = typer.Option(min=0, max=104, metavar="DOWNTIMES", help="How many after this one to look at.")
_OPEN = typer.Option("--open", metavar="MACHINE", help="It has stopped unplanned: what else is worth doing now.")
_HTML = typer.Option("--html", metavar="FILE", help="Write a page that prints as the crew's checklist.")


@reads_history
def plan(
    recorded: HistoryInput | None = None,
    *,
    config: OptionalConfigFile = None,
    at: Annotated[str | None, _AT] = None,
    following: Annotated[str | None, _NEXT] = None,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="Only this group.")] = None,
    opened: Annotated[str | None, _OPEN] = None,
    capacity: Annotated[int | None, _CAPACITY] = None,
    horizon: Annotated[int, _HORIZON] = 4,
    html: Annotated[Path | None, _HTML] = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """The work list for a coming downtime, from a history or else the live state. It changes nothing."""
    import time
    from dataclasses import replace

    from stream_app.cli.kafka_input import live_config, live_fleet
    from stream_app.config.saving import check_destination, save
    from stream_app.history.planning import checked_plan
    from stream_app.history.plant import load_plant
    from stream_app.reports import plan as report
    from stream_app.worker.live import group_number, machine_number
    from stream_app.worker.planning import coming_downtimes, given_downtimes

    if as_json and as_csv:
        raise WearcastError("Pass --json or --csv, not both.")
    if following and not at:
        raise WearcastError("--next needs --at, the time of the downtime before it.")
    settings = load_plant(config) if recorded else live_config(config, broker, prefix)
    now, when = time.time(), time_given(at)
    downtimes = None if when is None else given_downtimes(settings, when, time_given(following), now)
    if html:
        check_destination(html, [*(recorded.files if recorded else ()), *filter(None, [config])])
    if recorded:
        from stream_app.history.advise import end_of, fleet_after

        history = recorded.read(settings)[0]
        fleet, end = fleet_after(history, settings, downtimes.time if downtimes else None, say), end_of(history, now)
    else:
        fleet, end = live_fleet(settings, broker, prefix), None
    machine = 0 if opened is None else machine_number(fleet.table, opened)
    downtimes = replace(downtimes, known_until=end) if downtimes else coming_downtimes(settings, fleet, now, end)
    number = 0 if group is None else group_number(fleet.table, group)
    planned = checked_plan(
        fleet, settings, downtimes, say, horizon=horizon, group=number, machine=machine, now=None if at else now
    )
    jobs = planned.jobs(planned.order, capacity)
    if html:  # first, since a reader such as `head` may end the printing
        save(html, report.checklist(jobs, group))
        say(f"Wrote {html}.")
    (report.print_json if as_json else report.print_csv if as_csv else report.print_list)(jobs)
