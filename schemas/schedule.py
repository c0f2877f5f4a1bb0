"""The `[schedule]` section: when the plant stops, and what kind of stop each is."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from heapq import merge
from itertools import groupby
from typing import Annotated, NamedTuple, Self
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field, model_validator

from schemas.columns import Zone
from schemas.fields import FIELDS, MOST_ID_BYTES
from schemas.quantities import Moment
from schemas.section import Section
from schemas.times import iso_text
from schemas.work import Terms

MOST_DATES = 10_000


def _cron(text: str) -> str:
    try:
        next(CronSim(text, datetime(2000, 1, 1)))
    except (CronSimError, StopIteration) as error:
        fault = str(error).lower() or "it never comes"
        raise ValueError(f'"{text}" is not a cron expression ({fault}); write one like "0 6 * * MON"') from None
    return text


Cron = Annotated[str, AfterValidator(_cron)]


class Recurrence(Section):
    cron: Cron
    timezone: Zone | None = None


class Stops(Terms):
    """One kind of stop, of a group or else of the whole fleet."""

    group: str | None = None
    kind: str | None = None
    cron: Cron | None = None
    dates: Annotated[tuple[Moment, ...], Field(max_length=MOST_DATES)] = ()
    timezone: Zone | None = None

    @model_validator(mode="after")
    def _says_when(self) -> Self:
        if bool(self.cron) == bool(self.dates):
            raise ValueError("needs either `cron` or `dates`")
        if not all(isinstance(date, str) for date in self.dates):
            raise ValueError('`dates` must be dates such as "2027-07-15T06:00"')
        return self

    def times(self, after: float) -> Iterator[float]:
        """As in Debian's cron, a time that a clock change skips comes just after it, and a repeated one comes once."""
        zone = ZoneInfo(self.timezone or "UTC")
        if not self.cron:
            dated = _in_seconds(self.dates, zone)
            return iter(dated[bisect_right(dated, after) :])
        times = (one.timestamp() for one in CronSim(self.cron, datetime.fromtimestamp(after // 1, zone)))
        return (time for time in times if time > after)


@lru_cache(maxsize=1024)
def _in_seconds(dates: tuple[str, ...], zone: ZoneInfo) -> list[float]:
    moments = (datetime.fromisoformat(date.upper()) for date in dates)
    return sorted({one.replace(tzinfo=one.tzinfo or zone).timestamp() for one in moments})


class Stop(NamedTuple):
    """One downtime. Kinds of stop that fall at one time make one, with the least set-up and the most hours given."""

    time: float
    kinds: frozenset[str] = frozenset()
    setup_cost: float | None = None
    crew_hours: float | None = None


class Schedule(Section):
    """`cron` is for the whole fleet. Whatever has no time zone takes its group's, or the one given here."""

    cron: Cron | None = None
    timezone: Zone = "UTC"
    groups: dict[str, Recurrence] = Field(default_factory=dict)
    stops: tuple[Stops, ...] = ()

    @model_validator(mode="after")
    def _says_when(self) -> Self:
        if not (self.cron or self.groups or self.stops):
            raise ValueError("needs `cron` for the fleet, [schedule.groups.NAME] with a `cron`, or [[schedule.stops]]")
        if not all(map(FIELDS["group"].allows, self.named_groups)):
            raise ValueError(f"a group's name must have 1 to {MOST_ID_BYTES} bytes")
        self._check_dates_agree()
        return self

    def _check_dates_agree(self) -> None:
        seen: dict[tuple, Stops] = {}
        for one in (one for group in (None, *self.named_groups) for one in self.own(group) if one.dates):
            for time in one.times(0):
                other = seen.setdefault((one.group, one.kind, time), one)
                if (other.setup_cost, other.crew_hours) != (one.setup_cost, one.crew_hours):
                    raise ValueError(
                        f"the stop at {iso_text(time)} is given twice, with other costs or hours; keep one"
                    )

    @property
    def named_groups(self) -> list[str]:
        """Those that have stops of their own."""
        return [*dict.fromkeys([*self.groups, *(one.group for one in self.stops if one.group is not None)])]

    def own(self, group: str | None) -> list[Stops]:
        """The stops of that group alone, or under None those of the whole fleet, each with its time zone."""
        regular = self if group is None else self.groups.get(group)
        zone = (regular and regular.timezone) or self.timezone
        given = [Stops(cron=regular.cron, group=group)] if regular and regular.cron else []
        given += [one for one in self.stops if one.group == group]
        return [one.model_copy(update={"timezone": one.timezone or zone}) for one in given]

    def of(self, group: str | None) -> list[Stops]:
        """All at which its parts can be reached: the fleet's stops are every group's too."""
        return self.own(None) + (self.own(group) if group is not None else [])


def downtimes(stops: list[Stops], after: float) -> Iterator[Stop]:
    """In order, and without end if one has a `cron`."""

    def timed(place: int) -> Iterator[tuple[float, int]]:
        return ((time, place) for time in stops[place].times(after))

    for time, pairs in groupby(merge(*map(timed, range(len(stops)))), key=lambda pair: pair[0]):
        own = [stops[place] for _, place in pairs]
        yield Stop(
            time,
            frozenset(one.kind for one in own if one.kind),
            min((one.setup_cost for one in own if one.setup_cost is not None), default=None),
            max((one.crew_hours for one in own if one.crew_hours is not None), default=None),
        )
