"""Which downtime a plan is for."""

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.rejections import RejectedError
from stream_app.core.advice.ticks import EPOCH_FROM
from stream_app.core.ahead import PlannedDowntime
from stream_app.core.decoding.parse import parse
from stream_app.core.fleet import Fleet
from stream_app.core.inputs import Form
from stream_app.core.life.clock import calendar_time

_RECORDING = 3  # intervals; a whole fleet that has been silent for longer is a history, and not a plant at work


def given_downtimes(config: Config, at: str | float, following: str | float | None, now: float) -> PlannedDowntime:
    """Its times are read as a tick's are."""
    try:
        tick = parse({"tick": "plan", "time": at, "next": following})
    except RejectedError as error:
        raise WearcastError(f"There can be no such downtime: {error}") from None
    clocks = {part_type.on_calendar for part_type in config.types.values()}
    if tick.time_form == Form.ISO and True not in clocks:
        raise WearcastError("The `interval` is a plain number, so the downtime's time must be one too.")
    on_calendar = True in clocks and (tick.time_form == Form.ISO or False not in clocks or tick.time >= EPOCH_FROM)
    times = [(tick.time, tick.time_form), *[(tick.next, tick.next_form)] * (following is not None)]
    first, *later = (calendar_time(*one, now) if on_calendar else one[0] for one in times)
    if later and later[0] <= first:
        raise WearcastError("The following downtime must be later than the planned one.")
    if on_calendar and not 0 < max([first, *later]) < 2 * now:
        raise WearcastError(f"{following or at} is no likely time for a downtime. Write one like 2026-03-09T06:00.")
    return PlannedDowntime(first, on_calendar, now, *later)


def coming_downtimes(config: Config, fleet: Fleet, now: float, end: float | None = None) -> PlannedDowntime:
    """Each group's next stop, or else one right now. For a history that has ended, its `end` stands for now."""
    intervals = [part_type.interval_length for part_type in config.types.values() if part_type.on_calendar]
    if not intervals:
        return PlannedDowntime(None, False, now)
    newest = fleet.newest_calendar_time() or now
    if newest < now - _RECORDING * max(intervals):
        end = max(end or newest, newest)
        return PlannedDowntime(newest, True, now, known_until=end, stops_from=end)
    return PlannedDowntime(max(now // 1, newest), True, now, known_until=end, stops_from=now)
