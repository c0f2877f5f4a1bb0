"""Placing events among the readings, once the rows of all files are together."""

import polars as pl

from schemas.messages import Kind
from stream_app.history.files.account import MOST_EXAMPLES, Account, Doubt, Severity, counted
from stream_app.history.files.lists.doubts import check_lists
from stream_app.history.files.lists.merging import one_breakdown_once, one_job_once
from stream_app.history.files.lists.standstills import without_standstills
from stream_app.history.files.overlapping import shocks_once
from stream_app.history.history import History

_DAY = 86_400
_OF_LISTS = {"listed": pl.UInt32, "is_day": pl.Boolean, "end": pl.Float64, "end_is_day": pl.Boolean}
_kind, _time, _value = pl.col("kind"), pl.col("time"), pl.col("value")
_is_level, _ends_life = _kind == Kind.LEVEL, _kind.is_between(Kind.INSTALLED, Kind.RETIRED)
_level = pl.when(_is_level).then(_value)


def with_events_placed(history: History, account: Account) -> History:
    """Uses up the columns that say how far each event can be trusted: `guess`, `life`, and those of `_OF_LISTS`."""
    history = history.with_rows(shocks_once(history, account))
    if "listed" in history.rows:
        blanks = (pl.lit(None, dtype).alias(name) for name, dtype in _OF_LISTS.items() if name not in history.rows)
        history = history.with_rows(history.rows.with_columns(blanks))
        check_lists(history, account)
    for column, place in (
        ("listed", one_job_once),
        ("listed", one_breakdown_once),
        ("is_day", _after_that_days_readings),
        ("guess", _borne_out),
        ("end", without_standstills),
        ("life", _from_labels),
    ):
        if column in history.rows and history.rows[column].count():
            history = history.with_rows(place(history, account))
    return history.with_rows(history.rows.drop("guess", "life", *_OF_LISTS, strict=False))


def _around(rows: pl.DataFrame) -> pl.DataFrame:
    """In order of time, each row with its place, the levels before and after it, and its component's newest-looking."""
    rows = rows.with_row_index("place").sort("time", maintain_order=True)
    is_rising = _level.forward_fill().diff().over("component").sign().sum() >= 0
    return rows.with_columns(
        before=_level.shift().forward_fill().over("component"),
        after=_level.shift(-1).backward_fill().over("component"),
        new=pl.when(is_rising).then(_level.min().over("component")).otherwise(_level.max().over("component")),
    )


def _after_that_days_readings(history: History, account: Account) -> pl.DataFrame:
    """An event with a date and no time goes after those of the day's levels that are still the old part's."""
    rows = _around(history.rows)
    is_old = _is_level & ((_value - pl.col("before")).abs() < (_value - pl.col("new")).abs())
    if not rows.select(_is_level.any()).item():
        # Measures don't show whose they are. A worn part's would spoil a new life, and a new part's harm nothing.
        is_old = (_kind == Kind.MEASURES) & (_time % _DAY > 0)
        rows = rows.with_columns(pl.col("is_day") & (_kind != Kind.INSTALLED))
    events = rows.filter("is_day", _ends_life).select("place", "component", "line", "time", until=_time + _DAY)
    levels = rows.filter(is_old).select("component", read=_time)
    moved = events.join_asof(
        levels, left_on="until", right_on="read", by="component", allow_exact_matches=False, check_sortedness=False
    ).filter(pl.col("read") >= _time)
    if moved.height:
        account.note(
            f"Put {counted(moved.height, 'event')} with a date and no time after that day's reading of the old part, "
            f"first at {history.at(moved['line'][0])}."
        )
    return history.rows.with_columns(history.rows["time"].scatter(moved["place"], moved["read"] + 1))


def _borne_out(history: History, account: Account) -> pl.DataFrame:
    """Words that may only be advice, or be about another part, count where the level then went back towards new."""
    guesses = _around(history.rows).filter(pl.col("guess").is_not_null(), _ends_life)
    before, after, new = pl.col("before"), pl.col("after"), pl.col("new")
    went_back = (after - new).abs() < (before - new).abs()
    guesses = guesses.with_columns(went_back=pl.when((before != new) | after.is_null()).then(went_back).otherwise(True))
    guesses = guesses.filter(before.is_not_null())
    false, unproven = guesses.filter(~pl.col("went_back")), guesses.filter(pl.col("went_back").is_null())
    for line, words in false.select("line", "guess").head(MOST_EXAMPLES).iter_rows():
        text = f"{history.at(line)}: {words}, but the wear went on, so that was taken for no event."
        account.doubt(Doubt("unproven-event", Severity.REPAIRED, text, "--event changes that.", (line,)))
    # Words that have always been followed by a new part are believed at the end of the history too.
    proven = set(guesses.filter("went_back")["guess"]) - set(false["guess"])
    if len(unproven := unproven.filter(~pl.col("guess").is_in(proven))):
        line, words = unproven.select("line", "guess").row(0)
        text = f"{history.at(line)}: {words}, and no later reading shows whether the part was changed."
        remedy = "If it was, name that column with --event. If it is only advice, or of other work, --ignore it."
        account.doubt(Doubt("unproven-event", Severity.STOP, text, remedy, tuple(unproven["line"])))
    return history.rows.with_row_index("place").remove(pl.col("place").is_in(false["place"].implode())).drop("place")


def _from_labels(history: History, account: Account) -> pl.DataFrame:
    """A new serial number starts a life, unless an event since the last reading has done so."""
    rows = history.rows.with_row_index("place").sort("time", maintain_order=True)
    label, events = pl.col("life"), _ends_life.cum_sum()
    is_change = label != label.shift().forward_fill()
    is_logged = events > pl.when(label.is_not_null()).then(events).shift().forward_fill()
    changes = rows.filter((is_change & ~is_logged).over("component"), _kind <= Kind.MEASURES)
    if changes.height:
        text = f"A new serial or life number was taken for a new part {counted(changes.height, 'time')}, first at "
        remedy, lines = "--ignore with that column changes that.", tuple(changes["line"])
        account.doubt(Doubt("life-column", Severity.REPAIRED, f"{text}{history.at(lines[0])}.", remedy, lines))
    kept = [name for name in ("place", "component", "time", "line", "type", "group", "meter") if name in rows]
    installed = changes.select(*kept, kind=pl.lit(Kind.INSTALLED, pl.UInt8))
    return pl.concat([installed, rows], how="diagonal").sort("place", maintain_order=True).drop("place")
