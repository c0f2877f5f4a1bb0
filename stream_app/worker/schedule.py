"""Downtimes by the clock. Pure: the time is an argument."""

from collections.abc import Iterator
from itertools import islice

from schemas.schedule import Schedule, downtimes
from schemas.times import iso_text

_NEVER = float("inf")


class Timetable:
    """The stops of the fleet and those of each group, each known by the name of its bookmark."""

    def __init__(self, schedule: Schedule | None) -> None:
        own = {group: schedule.own(group) for group in (None, *schedule.named_groups)} if schedule else {}
        self._plans = {f"schedule {group}" if group else "schedule": (group, own[group]) for group in own if own[group]}
        self._next: dict[str, float | None] = dict.fromkeys(self._plans)
        self.names = list(self._plans)

    def resume(self, name: str, announced_until: int | None) -> None:
        if announced_until is not None:
            self._next[name] = self._after(name, announced_until)

    def due(self, now: float) -> Iterator[tuple[str, int, dict | None]]:
        """A bookmark to store and a tick to send with it. Of downtimes missed in an outage, only the last is sent.

        A new recurrence gives a bookmark alone, so that from then on a restart cannot make it miss one.
        """
        for name, (group, _) in self._plans.items():
            pending = self._next[name]
            if pending is not None and now < pending:
                continue
            self._next[name] = following = self._after(name, now)
            if pending is None:
                yield name, int(now), None
                continue
            while (later := self._after(name, pending)) <= now:
                pending = later
            tick = {"tick": f"scheduled-{iso_text(pending)}", "time": iso_text(pending), "group": group}
            yield name, int(now), tick | {"next": iso_text(following) if following < _NEVER else None}

    def _after(self, name: str, seconds: float) -> float:
        return next((stop.time for stop in downtimes(self._plans[name][1], seconds)), _NEVER)


def upcoming(schedule: Schedule | None, group: str | None, after: float, count: int) -> list[float]:
    """The next downtimes of a group, or else of the fleet. None without a schedule for them."""
    return [stop.time for stop in islice(downtimes(schedule.of(group) if schedule else [], after), count)]
