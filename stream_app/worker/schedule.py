"""Downtimes by the clock. Pure: the time is an argument."""

from collections.abc import Iterator

from schemas.schedule import Schedule, Stops, downtimes
from schemas.times import iso_text

_NEVER = float("inf")


class Timetable:
    """The stops of the fleet and those of each group, each known by the name of its bookmark."""

    def __init__(self, schedule: Schedule | None) -> None:
        own = {group: schedule.own(group) for group in (None, *schedule.named_groups)} if schedule else {}
        self._plans = {f"schedule {group}" if group else "schedule": (group, own[group]) for group in own if own[group]}
        self._next: dict[str, float | None] = dict.fromkeys(self._plans)
        self.names = list(self._plans)
        self._all = {group: schedule.of(group) for group in own} if schedule else {}

    def resume(self, name: str, announced_until: int | None) -> None:
        if announced_until is not None:
            self._next[name] = self._after(name, announced_until)

    def due(self, now: float) -> Iterator[tuple[str, int, dict | None]]:
        """A bookmark to store and a tick to send with it. Of downtimes missed in an outage, only the last is sent.

        A new recurrence gives a bookmark alone, so that from then on a restart cannot make it miss one.
        """
        fleet_stopped = -_NEVER
        for name, (group, _) in self._plans.items():
            pending = self._next[name]
            if pending is not None and now < pending:
                continue
            self._next[name] = self._after(name, now)
            if pending is None:
                yield name, int(now), None
                continue
            while (later := self._after(name, pending)) <= now:
                pending = later
            # The fleet comes first, and its tick is every group's too.
            yield name, int(now), self._tick(group, pending) if pending > fleet_stopped else None
            fleet_stopped = pending if group is None else fleet_stopped

    def _tick(self, group: str | None, time: float) -> dict:
        """Where its groups differ in their next stop, it has no `next`, and the core finds each one's."""
        following = {_first(self._all[one], time) for one in (self._all if group is None else [group])}
        shared = iso_text(min(following)) if len(following) == 1 and _NEVER not in following else None
        return {"tick": f"scheduled-{iso_text(time)}", "time": iso_text(time), "group": group, "next": shared}

    def _after(self, name: str, seconds: float) -> float:
        return _first(self._plans[name][1], seconds)


def _first(stops: list[Stops], after: float) -> float:
    return next((stop.time for stop in downtimes(stops, after)), _NEVER)
