"""Downtimes by the clock. Pure: the time is an argument."""

from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim

from schemas.schedule import Recurrence, Schedule
from schemas.times import iso_text

_NEVER = float("inf")


class Timetable:
    """One recurrence for the fleet and one for each group, each known by the name of its bookmark."""

    def __init__(self, schedule: Schedule | None) -> None:
        recurrences = schedule.recurrences() if schedule else {}
        self._plans = {f"schedule {group}" if group else "schedule": (group, one) for group, one in recurrences.items()}
        self._next: dict[str, float | None] = dict.fromkeys(self._plans)
        self.names = list(self._plans)

    def resume(self, name: str, announced_until: int | None) -> None:
        if announced_until is not None:
            self._next[name] = _after(self._plans[name][1], announced_until)

    def due(self, now: float) -> Iterator[tuple[str, int, dict | None]]:
        """A bookmark to store and a tick to send with it. Of downtimes missed in an outage, only the last is sent.

        A new recurrence gives a bookmark alone, so that from then on a restart cannot make it miss one.
        """
        for name, (group, recurrence) in self._plans.items():
            pending = self._next[name]
            if pending is not None and now < pending:
                continue
            self._next[name] = following = _after(recurrence, now)
            if pending is None:
                yield name, int(now), None
                continue
            while (later := _after(recurrence, pending)) <= now:
                pending = later
            tick = {"tick": f"scheduled-{iso_text(pending)}", "time": iso_text(pending), "group": group}
            yield name, int(now), tick | {"next": iso_text(following) if following < _NEVER else None}


def upcoming(schedule: Schedule | None, group: str | None, after: float, count: int) -> list[float]:
    """The next downtimes of a group, or else of the fleet. None without a schedule for them."""
    recurrences, found = schedule.recurrences() if schedule else {}, list[float]()
    if recurrence := recurrences.get(group) or recurrences.get(None):
        while len(found) < count and (after := _after(recurrence, after)) < _NEVER:
            found.append(after)
    return found


def _after(recurrence: Recurrence, seconds: float) -> float:
    """As in Debian's cron, a time that a clock change skips comes just after it, and one that it repeats comes once."""
    moments = CronSim(recurrence.cron, datetime.fromtimestamp(int(seconds), ZoneInfo(recurrence.timezone or "UTC")))
    return next((moment.timestamp() for moment in moments if moment.timestamp() > seconds), _NEVER)
