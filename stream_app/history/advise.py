"""A history put through the core: its advisories, or the fleet that it leaves."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import polars as pl
from numpy.typing import NDArray

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.messages import Kind
from stream_app.core.advice.answers import Adviser
from stream_app.core.fleet import Fleet
from stream_app.core.life.clock import READING_LEAD, TICK_LEAD
from stream_app.core.outcomes import Outcome, refusals_for
from stream_app.core.output import Output, Rejection
from stream_app.core.processor import Processor
from stream_app.history.batches import ROWS_AT_ONCE, batches
from stream_app.history.history import History
from stream_app.history.timeline import as_announced, while_watched


def advise(
    history: History, config: Config, now: float, progress: Callable[[float], None] = lambda share: None
) -> Iterator[Output]:
    """What a worker would publish if the history were replayed `now`. A rejection's `offset` is its line, or 0."""
    rows = as_announced(history, config, now)
    processor = Processor(config.types, for_review=False, register=history.register, schedule=config.schedule)
    for number, inputs in enumerate(batches(rows, history.on_calendar, now)):
        for _, stop, output in processor.outputs(inputs):
            output.rejections = [replace(one, offset=rows["line"][one.offset] or 0) for one in output.rejections]
            progress((number * ROWS_AT_ONCE + stop) / len(rows))
            yield output


def fleet_after(history: History, config: Config, until: float | None, say: Callable[[str], None]) -> Fleet:
    """As its rows up to then leave it. A tick after the last of the rest would only move the clock."""
    is_tick, time = pl.col("kind") == Kind.TICK.value, pl.col("time")
    rows = history.rows.filter(~is_tick | (time < time.filter(~is_tick).max())).sort(time, is_tick, maintain_order=True)
    kept = rows if until is None else rows.filter((time < until) | (~is_tick & (time == until)))
    if later := rows.filter(~is_tick).height - kept.filter(~is_tick).height:
        say(f"Left out {later:,} of the rows, which are later than the downtime.")
    fleet = Fleet(config.types, register=history.register)
    for _ in _views(fleet, history, kept, say):
        pass
    return fleet


def end_of(history: History, now: float) -> float | None:
    """The time of its last row or tick, but for those that are refused as lying in the future."""
    lead = pl.when(pl.col("kind") == Kind.TICK.value).then(TICK_LEAD).otherwise(READING_LEAD)
    return history.rows.filter((pl.col("time") <= now + lead) | (not history.on_calendar)).select(pl.max("time")).item()


def fleet_advised(
    history: History, config: Config, progress: Callable[[float], None], say: Callable[[str], None]
) -> Fleet:
    """As `advise` leaves it, but for the downtimes that it adds after a component's last row."""
    rows, adviser = while_watched(history, config), Adviser(config.types, register=history.register)
    fleet = Fleet(config.types, register=history.register, schedule=config.schedule)
    for views in _views(fleet, history, rows, say, progress):
        adviser.advise(views, fleet.table.rows)
    return fleet


def _views(
    fleet: Fleet,
    history: History,
    rows: pl.DataFrame,
    say: Callable[[str], None],
    progress: Callable[[float], None] = lambda share: None,
) -> Iterator[NDArray]:
    refused, refusals = (
        RejectionCounts(history),
        refusals_for(fleet.table.types[number] for number in range(1, len(fleet.type_settings))),
    )
    for number, inputs in enumerate(batches(rows, history.on_calendar, time.time())):
        yield from (views for _, views in fleet.apply(inputs) if len(views))
        outcomes = inputs.items["outcome"]
        wrong = inputs.items[["outcome", "record"]][outcomes > Outcome.UNDECODED.value].tolist()
        rejections = [Rejection.of(refusals[one], rows["line"][row] or 0, None, None, 0) for one, row in wrong]
        refused.add(Output(rejections=rejections, readings=len(outcomes) - len(wrong)))
        progress(min((number + 1) * ROWS_AT_ONCE / len(rows), 1))
    for remark in refused.remarks():
        say(remark)
    refused.raise_if_all()


class RejectionCounts:
    """A tally of the rows that the core did not apply, so that none goes unmentioned."""

    def __init__(self, history: History) -> None:
        self._at = history.at
        self._counts: Counter[str] = Counter()
        self._first_lines: dict[str, int] = {}
        self._used = 0

    def add(self, output: Output) -> None:
        self._used += output.readings + len(output.advisories)
        for rejection in output.rejections:
            self._counts[rejection.message] += 1
            self._first_lines.setdefault(rejection.message, rejection.offset)

    def remarks(self) -> list[str]:
        return [
            f"Rejected {count:,} of the rows or ticks{f', first at {self._at(line)}' if line else ''}: {message}"
            for (message, count), line in zip(self._counts.items(), self._first_lines.values(), strict=True)
        ]

    def raise_if_all(self) -> None:
        if self._counts and not self._used:
            raise WearcastError("No row could be used, for the reasons above.")
