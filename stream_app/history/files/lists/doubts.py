"""Doubts about a list whose rows were all taken for failures, since nothing said what they are."""

import polars as pl

from schemas.messages import Kind
from stream_app.history.files.account import Account, Doubt, EventList, Severity, counted
from stream_app.history.files.lists.kinds import check_kinds, left_out_of
from stream_app.history.files.lists.signs import goes_on, renews, with_signs
from stream_app.history.history import History

_DAY = 86_400
_MANY = 0.15  # of a list's failures
_MOST_LINES = 1000
_time, _listed, _when = pl.col("time"), pl.col("listed"), pl.col("when")


def check_lists(history: History, account: Account) -> None:
    when = _time // _DAY if history.on_calendar else _time
    failures = history.rows.filter(pl.col("kind") == Kind.FAILED, pl.col("component").is_not_null())
    failures = failures.select("component", "time", "line", "listed", "is_day", "end", when=when)
    for (number,), own in failures.drop_nulls("listed").group_by("listed", maintain_order=True):
        listing = account.lists[number]
        if listing.is_assumed and _check_same_rows(listing, own, failures, history, account):
            continue
        if listing.is_assumed or (listing.table.every_event and left_out_of(listing, account)):
            own = with_signs(own, history)
            if not check_kinds(listing, own, account) and listing.is_assumed:
                _check_new_parts(own, history, account)


def _check_same_rows(
    listing: EventList, own: pl.DataFrame, failures: pl.DataFrame, history: History, account: Account
) -> bool:
    """Two exports of one list agree while they overlap. One with more rows in that time holds other work too."""
    keys, others = ["component", "when"], failures.filter(_listed.ne_missing(own["listed"][0]))
    shared = others.join(own, keys, "semi")
    for (number,), same in shared.group_by("listed", maintain_order=True):
        other = others.filter(_listed.eq_missing(number))
        extra = own.join(other, keys, "anti", maintain_order="left")
        within = other.filter(_when.is_between(own["when"].min(), own["when"].max()))
        is_inside = _when.is_between(other["when"].min(), other["when"].max(), closed="none")
        is_its_part = pl.col("component").is_in(other["component"].implode())
        if 2 * len(same) > len(within) and len(same) > 1 and len(extra.filter(is_inside, is_its_part)):
            text = (
                f"{listing.table.name}: every row was taken for a failure, but it has {len(same):,} of the failures of "
                f"{history.place_of(same['line'][0])[0].name} again, and {counted(len(extra), 'other row')}, first at "
                f"{history.at(extra['line'][0])}."
            )
            remedy = "If it lists every change of a part, give it with --replacements; if only failures, --failures."
            account.doubt(Doubt("same-rows", Severity.STOP, text, remedy, tuple(extra["line"].head(_MOST_LINES))))
            return True
    return False


def _check_new_parts(events: pl.DataFrame, history: History, account: Account) -> None:
    """A part that fails without warning shows nothing. But one that was worn, and stays so, was not changed."""
    if "shared" in history.rows:  # a machine's sensors may be watching another of its parts
        events = events.join(history.rows.filter("shared").select("component").unique(), "component", "anti")
    # A second report soon after the first, or before it, is settled by the new part that one of them brought.
    is_near = (pl.col("read_before").shift(-1) <= pl.col("read_after")) & renews.shift(-1)
    events = events.with_columns(is_near=is_near.over("component").fill_null(False))
    renewed = events.filter(renews)
    usual = renewed["jump"].median() if len(renewed) else 0.0
    false = events.filter(goes_on, ~pl.col("is_near"), pl.col("left") > pl.lit(usual) / 4)
    judged = events["jump"].count()
    if len(false) < max(1, 0.05 * judged) or not (len(renewed) or len(false) > 2):
        return
    text = (
        f"{history.at(false['line'][0])}: every row was taken for a failure, but after {len(false):,} of them the "
        f"readings show no new part: those of {false['component'][0]} go on as they were."
    )
    remedy = (
        "Keep the rows that brought a new part with --where, or name their column with --event and --event-code. If "
        "all did, give the file with --failures."
    )
    # Where no row shows a new part, the readings may simply not be of that part.
    is_sure = len(renewed) > 1 and len(false) >= max(2, _MANY * judged)
    lines, components = (tuple(false[name].unique(maintain_order=True)[:_MOST_LINES]) for name in ("line", "component"))
    account.doubt(Doubt("no-new-part", Severity.STOP if is_sure else Severity.WARNING, text, remedy, lines, components))
