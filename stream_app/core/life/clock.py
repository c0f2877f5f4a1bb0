"""When an input happened, and how old a life is."""

from numpy.typing import NDArray

from schemas.fields import LARGEST
from schemas.messages import Kind
from schemas.state import Entry, LifeState
from solver.compiled import Struct, compiled, inner
from stream_app.core.inputs import Form
from stream_app.core.outcomes import Outcome
from stream_app.core.settings import Settings

DAY = 86_400.0
READING_LEAD, TICK_LEAD = DAY, 31 * DAY  # how far a calendar time may be ahead of Kafka's timestamp
EARLIEST = -2.3e9  # 1897, before which no part in service was made
LONGEST_DELAY = 3653 * DAY  # an unset clock says 1970 or 2000
LONGEST_JUMP = 100_000  # intervals; a plain number has no timestamp to be checked against


@inner
def calendar_time(time: float, form: int, stamp: float) -> float:
    """Epoch seconds, from a number whose size tells its unit."""
    if form != Form.NUMBER:
        return time if form == Form.ISO else stamp
    return time / (1.0 if time < 1e11 else 1e3 if time < 1e14 else 1e6 if time < 1e17 else 1e9)


def calendar_times(items: NDArray) -> NDArray:
    """Of inputs. A plain number of any likely size stays as it is."""
    return _calendar_times(items["time"].copy(), items["time_form"].copy(), items["stamp"].copy())


@compiled
def _calendar_times(times: NDArray, forms: NDArray, stamps: NDArray) -> NDArray:
    for place in range(len(times)):
        times[place] = calendar_time(times[place], forms[place], stamps[place])
    return times


@inner
def date(row: LifeState, settings: Settings, item: Struct) -> tuple[float, Outcome]:
    """The input's time on its type's scale, and APPLIED or what is wrong with it."""
    known, is_reading = row.life > 0, item.kind <= Kind.MEASURES
    moves_the_clock = item.kind <= Kind.LEVEL or (is_reading and not settings.has_threshold)
    if settings.by_meter and moves_the_clock and not item.has_meter:
        return 0.0, Outcome.NEEDS_METER
    if (
        settings.by_meter
        and row.metered
        and item.has_meter
        and item.meter - row.meter > LONGEST_JUMP * settings.meter_per_interval
    ):
        return 0.0, Outcome.IMPLAUSIBLE_TIME
    if settings.on_calendar:
        when = calendar_time(item.time, item.time_form, item.stamp)
        if when > item.stamp + (TICK_LEAD if item.kind == Kind.TICK else READING_LEAD):
            return when, Outcome.FUTURE_TIME
        plausible = when > EARLIEST and not (known and is_reading and row.joined and when < row.start - LONGEST_DELAY)
    elif item.time_form == Form.ABSENT:
        latest = max(row.last, row.corrected_time) if row.corrected else row.last
        return latest, Outcome.APPLIED if known and not is_reading else Outcome.NEEDS_TIME
    elif item.time_form == Form.ISO:
        return row.last, Outcome.APPLIED if item.kind == Kind.TICK else Outcome.NEEDS_PLAIN_TIME
    else:
        when, reach = item.time, LONGEST_JUMP * settings.interval
        plausible = abs(when) <= LARGEST and (not known or row.start - reach <= when <= row.last + reach)
    return when, Outcome.APPLIED if plausible else Outcome.IMPLAUSIBLE_TIME


@inner
def horizon(settings: Settings, tick: Struct, when: float) -> float:
    """Intervals from a tick to the following downtime."""
    if tick.next_form == Form.ABSENT or (tick.next_form == Form.ISO and not settings.on_calendar):
        return 1.0
    following = calendar_time(tick.next, tick.next_form, 0.0) if settings.on_calendar else tick.next
    return (following - when) / settings.interval


@inner
def age(row: LifeState, settings: Settings, when: float) -> float:
    """In intervals, at `when` or at the newest reading, whichever is later."""
    if settings.by_meter:
        return max(row.meter - row.meter_start, 0.0) / settings.meter_per_interval
    silence = max(when - row.last, 0.0)
    return max(max(when, row.last) - row.start - row.idle - idle_in(settings, silence), 0.0) / settings.interval


@inner
def unseen_age(row: LifeState, settings: Settings) -> float:
    """Of a part that was first seen in mid-life: by its damage then, or by its own clock."""
    if not settings.from_zero:
        return row.joined_damage * settings.age_per_damage
    since_zero = row.meter_start / settings.meter_per_interval if settings.by_meter else row.start / settings.interval
    return max(since_zero, 0.0) if row.joined else 0.0


@inner
def start_of(entry: Entry) -> float:
    return entry.since if entry.readings else entry.time


@inner
def advance(row: LifeState, settings: Settings, entry: Entry, has_meter: bool) -> None:
    """Stretch the life to hold a reading."""
    if has_meter:
        read_meter(row, entry.meter)
    row.idle += idle_in(settings, start_of(entry) - row.last) + entry.idle
    row.first, row.last = row.first if row.readings else start_of(entry), max(row.last, entry.time)
    row.readings += max(entry.readings, 1)


@inner
def read_meter(row: LifeState, meter: float) -> None:
    if not row.metered:
        row.metered, row.meter, row.meter_start = True, meter, meter
    elif meter < row.meter / 2:  # it was reset, and has counted from 0 since
        row.meter_start -= row.meter
        row.meter = meter
    row.meter, row.last_meter = max(row.meter, meter), meter


@inner
def idle_in(settings: Settings, silence: float) -> float:
    return silence if silence > settings.idle_after else 0.0
