"""What the commands that read a history do, as functions. Their tables and `columns` are as `fit` takes them."""

import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import orjson
import polars as pl

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.history import advise as advising
from stream_app.history.backtesting import backtest_types
from stream_app.history.files.layout.measures import Sought
from stream_app.history.inspection import inspect_tables
from stream_app.history.planning import checked_plan
from stream_app.reports.forecasts import forecasts_of
from stream_app.reports.review import calibrate_command, reviews_of
from stream_app.worker.live import group_number, machine_number
from stream_app.worker.planning import coming_downtimes, given_downtimes
from wearcast.api import Model, config_of
from wearcast.arguments import File, Keys, Moment, Table, message_time, tables, warn, whole
from wearcast.results import advisory_frame, plain, with_times


def inspect(
    history: Table = (),
    model: Model | File | None = None,
    *,
    events: Table = (),
    failures: Table = (),
    replacements: Table = (),
    assets: Table = None,
    columns: Keys = None,
) -> dict[str, Any]:
    """What is understood of a history, and every doubt, as `wearcast inspect --json` gives it. `lives` is a frame."""
    config = Config() if model is None else config_of(model, needs_types=False)
    given = tables(history, events, failures, replacements, assets, columns)
    found = plain(inspect_tables(given, config).summary())
    return found | {"lives": pl.DataFrame(found["lives"], infer_schema_length=None)}


def advise(
    history: Table,
    model: Model | File,
    *,
    events: Table = (),
    failures: Table = (),
    replacements: Table = (),
    assets: Table = None,
    columns: Keys = None,
    datetimes: bool = False,
) -> pl.DataFrame:
    """The advisories for a history, a row each, as `wearcast advise` gives them.

    Calendar times are ISO 8601 text, as in the messages, or with `datetimes` they are datetimes in UTC.
    """
    config = config_of(model)
    rows, _ = tables(history, events, failures, replacements, assets, columns).read(config)
    advisories, refused = list[dict[str, Any]](), advising.RejectionCounts(rows)
    for output in advising.advise(rows, config, time.time()):
        advisories += (orjson.loads(value) for _, value in output.advisories if value)
        refused.add(output)
    for remark in refused.remarks():
        warn(remark)
    refused.raise_if_all()
    return advisory_frame(with_times(advisories) if datetimes else advisories, _has_words(config))


def backtest(
    history: Table,
    model: Model | File,
    *,
    events: Table = (),
    failures: Table = (),
    replacements: Table = (),
    assets: Table = None,
    columns: Keys = None,
    train: int | Iterable[int] = (),
    repeats: int = 30,
    seed: int = 0,
) -> dict[str, dict[str, Any]]:
    """What each policy would have cost on lives that it was not fitted on, as `wearcast backtest --json` gives it."""
    sizes = sorted({whole("train", size, 1) for size in (train if isinstance(train, Iterable) else [train])})
    config, repeats, seed = config_of(model), whole("repeats", repeats, 1, 10_000), whole("seed", seed, 0)
    rows, _ = tables(history, events, failures, replacements, assets, columns).read(config, fitting=True)
    return plain(backtest_types(rows, config, warn, train=sizes, repeats=repeats, seed=seed).summary())


def plan(
    history: Table,
    model: Model | File,
    *,
    events: Table = (),
    failures: Table = (),
    replacements: Table = (),
    assets: Table = None,
    columns: Keys = None,
    at: Moment | None = None,
    next: Moment | None = None,
    group: str | None = None,
    open: str | None = None,
    capacity: int | None = None,
    horizon: int = 4,
) -> dict[str, Any]:
    """The work list for a coming downtime, as `wearcast plan --json` gives it. `components` is a frame."""
    if next is not None and at is None:
        raise WearcastError("`next` needs `at`, the time of the downtime before it.")
    horizon, capacity = whole("horizon", horizon, 0, 104), None if capacity is None else whole("capacity", capacity, 0)
    config, now, following = config_of(model), time.time(), None if next is None else message_time(next)
    chosen = None if at is None else given_downtimes(config, message_time(at), following, now)
    rows, _ = tables(history, events, failures, replacements, assets, columns).read(config)
    fleet, end = advising.fleet_after(rows, config, chosen.time if chosen else None, warn), advising.end_of(rows, now)
    planned = checked_plan(
        fleet,
        config,
        replace(chosen, known_until=end) if chosen else coming_downtimes(config, fleet, now, end),
        warn,
        horizon=horizon,
        group=0 if group is None else group_number(fleet.table, str(group)),
        machine=0 if open is None else machine_number(fleet.table, str(open)),
        now=None if chosen else now,
    )
    jobs = planned.jobs(planned.order, capacity)
    return plain(jobs.totals()) | {"components": advisory_frame(with_times([*jobs.entries()]), _has_words(config))}


def forecast(
    history: Table,
    model: Model | File,
    *,
    events: Table = (),
    failures: Table = (),
    replacements: Table = (),
    assets: Table = None,
    columns: Keys = None,
    intervals: int = 12,
    seed: int = 0,
) -> dict[str, dict[str, Any]]:
    """Replacements, failures and cost from the end of a history, as `wearcast forecast --json` gives them."""
    config, intervals, seed = config_of(model), whole("intervals", intervals, 1, 520), whole("seed", seed, 0)
    rows, _ = tables(history, events, failures, replacements, assets, columns).read(config)
    fleet = advising.fleet_after(rows, config, None, warn)
    return plain(forecasts_of(fleet, config, intervals, seed, lambda share: None))


def review(
    history: Table,
    model: Model | File,
    *,
    events: Table = (),
    failures: Table = (),
    replacements: Table = (),
    assets: Table = None,
    columns: Keys = None,
) -> dict[str, dict[str, Any]]:
    """How the advice has gone, and whether the model is still sound, as `wearcast review --json` gives it."""
    config, given = config_of(model), tables(history, events, failures, replacements, assets, columns)
    fleet = advising.fleet_advised(given.read(config)[0], config, lambda share: None, warn)
    path = Path("wearcast.toml" if isinstance(model, Model) else model)
    commands = {name: calibrate_command(name, own, path, given.arguments()) for name, own in config.types.items()}
    return plain(reviews_of(fleet, commands))


def _has_words(config: Config) -> bool:
    return any(Sought.by(config.types.values(), config.types).are_words.values())
