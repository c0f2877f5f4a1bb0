"""One breakdown may stand in two lists, or twice in one. It is one failure."""

import polars as pl

from schemas.messages import Kind
from stream_app.history.files.account import Account, Doubt, Severity, counted
from stream_app.history.files.lists.signs import renews, with_signs
from stream_app.history.history import History

_DAY = 86_400
_SOON, _AT_ONCE = 0.1, 0.01  # of a usual life
_LONGEST_DELAY = 3 * _DAY  # of a second report, over a weekend
_NEXT_SPAN = 4  # times as long as `_SOON`: if as many lives end there, the short ones are true
_OWN_LIVES = 3  # to judge a component by itself; it takes more to see that a short one stands out
_MOST_LINES = 1000
_OF_THE_JOB = ("type", "group", "meter", "threshold_level", "by", "ref")
_kind, _time, _place, _gap, _end, _soon = map(pl.col, ("kind", "time", "place", "gap", "end", "soon"))
_is_day, _is_listed = pl.col("is_day"), pl.col("listed").is_not_null()


def one_job_once(history: History, account: Account) -> pl.DataFrame:
    """A failure takes in the replacement of its time or its day, and that one's time of day if it has none."""
    rows = history.rows.with_row_index("place")
    events = _events(rows)
    fields = [name for name in _OF_THE_JOB if name in rows]
    changes = events.filter(_kind == Kind.REPLACED).select(
        "component", pl.col("place", "time", "is_day", "listed", *fields).name.prefix("its_")
    )
    its_time, its_day = pl.col("its_time"), pl.col("its_is_day")
    failures = events.filter(_kind == Kind.FAILED)
    pairs = pl.concat(
        failures.join_asof(
            changes, left_on="time", right_on="its_time", by="component", strategy=side, check_sortedness=False
        )
        for side in ("backward", "forward")
    )
    is_that_day = _is_day & (its_time - _time).is_between(0, _DAY, "left")
    is_one = (its_time == _time) | is_that_day | (its_day & (_time - its_time).is_between(0, _DAY, "left"))
    pairs = pairs.filter(is_one, _is_listed | pl.col("its_listed").is_not_null()).sort("place", "its_time")
    if pairs.is_empty():
        return history.rows
    account.note(
        f"Took a failure and the replacement of its time for one failure, {counted(pairs['place'].n_unique(), 'time')}."
    )
    merged = pairs.unique("place", keep="last").select(
        "place",
        *(pl.coalesce(name, f"its_{name}") for name in fields),
        time=pl.when(is_that_day).then(its_time).otherwise(_time),
        is_day=_is_day & its_day,
    )
    return _without(rows.update(merged, on="place"), pairs["its_place"])


def one_breakdown_once(history: History, account: Account) -> pl.DataFrame:
    """A failure follows another far sooner than parts ever fail, or while the machine still stood: a second report."""
    rows = history.rows.with_row_index("place")
    events = _with_gaps(_events(rows), history)
    is_same = pl.col("component") == pl.col("component").shift()
    follows = is_same & (_kind == Kind.FAILED) & (_kind.shift() == Kind.FAILED) & (_is_listed | _is_listed.shift())
    is_short = (_gap <= _soon) & (_gap > pl.col("at_once"))
    stands_out = (is_short.sum() > _gap.is_between(_soon, _NEXT_SPAN * _soon, "right").sum()).over("kin")
    stands_out &= pl.col("life").count().over("kin") > _OWN_LIVES
    is_that_day = (_is_day.shift() & (_gap < _DAY)) | (_gap == 0)
    is_again = is_that_day | (_time < _end.shift()) | (_gap <= pl.col("at_once")) | (is_short & stands_out)
    events = events.with_columns(is_again=(follows & is_again).fill_null(False), is_copy=is_that_day)
    if "reported-twice" in account.accepted or not events["is_again"].any():
        return history.rows
    events = _by_component(with_signs(events, history))
    wore_again = renews & renews.shift() & (pl.col("read_before") > pl.col("read_after").shift())
    events = events.with_columns(pl.col("is_again") & ~wore_again.fill_null(False))
    if (again := events.filter("is_again")).is_empty():
        return history.rows
    _tell(events.with_columns(earlier=pl.col("line").shift()).filter("is_again").sort("line"), history, account)
    return _without(rows.update(_breakdowns(events), on="place"), again["place"])


def _tell(reports: pl.DataFrame, history: History, account: Account) -> None:
    if copies := reports["is_copy"].sum():
        account.note(f"Counted once {counted(int(copies), 'failure')} listed again for the same time.")
    if (again := reports.filter(~pl.col("is_copy"))).is_empty():
        return
    text = (
        f"{history.at(again['line'][0])}: {again['component'][0]} fails again so soon after "
        f"{history.at(again['earlier'][0])} that both were taken for one breakdown."
        + f" Likewise {counted(len(again) - 1, 'more row')}."
        * (len(again) > 1)
    )
    lines, remedy = tuple(again["line"][:_MOST_LINES]), "--accept reported-twice counts each."
    account.doubt(Doubt("reported-twice", Severity.REPAIRED, text, remedy, lines))


def _breakdowns(events: pl.DataFrame) -> pl.DataFrame:
    """The first report of each, with the best time that any gives. The last may be the one that brought the part."""
    timed = _time.filter(~_is_day & (_time < _time.first() + _DAY)).first()
    is_mended_late = renews.last() & ~renews.first()
    return (
        events.group_by((~pl.col("is_again")).cum_sum())
        .agg(
            _place.first(),
            time=pl.coalesce(timed, _time.first()),
            is_day=_is_day.first() & timed.is_null(),
            end=pl.coalesce(_end.max(), pl.when(is_mended_late).then(_time.last())),
            reports=pl.len(),
        )
        .filter(pl.col("reports") > 1)
        .drop("is_again", "reports")
    )


def _with_gaps(events: pl.DataFrame, history: History) -> pl.DataFrame:
    """`gap` is the time since the event before. `soon` and `at_once` are short gaps for that part, or for its `kin`."""
    starts = history.rows.group_by("component").agg(start=_time.min())
    events = _by_component(events.join(starts, "component"))
    kin = pl.col("type").first(ignore_nulls=True).over("component") if "type" in events else pl.lit(0)
    events = events.with_columns(gap=_time.diff().over("component"), kin=kin)
    life = pl.coalesce(_gap, _time - pl.col("start"))
    events = events.with_columns(life=pl.when(life > 0).then(life))
    usual = pl.col("life").quantile(0.75, "higher")
    is_known = pl.col("life").count().over("component") >= _OWN_LIVES
    usual = pl.when(is_known).then(usual.over("component")).otherwise(usual.over("kin"))
    longest = _LONGEST_DELAY if history.on_calendar else None
    return events.with_columns(
        soon=(_SOON * usual).clip(None, longest), at_once=(_AT_ONCE * usual).clip(None, longest and _DAY)
    )


def _events(rows: pl.DataFrame) -> pl.DataFrame:
    """In order of time. Those with ids, and those of a log that takes events back, mean just what they say."""
    events = rows.filter(_kind.is_between(Kind.INSTALLED, Kind.REVERTED), pl.col("component").is_not_null())
    is_exact = (_kind == Kind.REVERTED) | (pl.col("event_id").is_not_null() if "event_id" in rows else False)
    # In a list with times of day, midnight is one of them.
    events = events.with_columns(_is_day.fill_null(False).all().over("listed"))
    return events.filter(~is_exact.any().over("component")).sort("time", maintain_order=True)


def _by_component(events: pl.DataFrame) -> pl.DataFrame:
    return events.sort(pl.col("component").cast(pl.String), "time", "place")


def _without(rows: pl.DataFrame, places: pl.Series) -> pl.DataFrame:
    return rows.remove(_place.is_in(places.implode())).drop("place")
