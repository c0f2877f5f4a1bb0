"""From the kept history to a judgement on each type's model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import inf

import polars as pl

from schemas.component_type import ComponentType
from schemas.config import Config
from schemas.messages import Kind
from schemas.times import iso_seconds
from solver.backtest.learning import looks_for
from solver.downtimes.lives import Lives
from solver.refit.judging import Judgement, judge
from stream_app.history.by_type import by_configured_type
from stream_app.history.history import History
from stream_app.history.trace import intervals_in, trace
from stream_app.history.watching import Extract, watch_of, whole_watch
from stream_app.kafka.versions import VersionLog

NOTHING_KEPT = Judgement("too early", 0, 0)


def without_overlap(history: History, export: str) -> History:
    """Older files count for a component only up to its first row in the export, which may be their own replay."""
    if len(history.origins) < 2 or not (origin := next((one for one in history.origins if one.name == export), None)):
        return history
    later = min((one.lines_before for one in history.origins if one.lines_before > origin.lines_before), default=inf)
    is_live = (pl.col("line") > origin.lines_before) & (pl.col("line") <= later)
    begins = pl.col("time").filter(is_live & (pl.col("kind") != Kind.TICK.value)).min().over("component")
    return history.with_rows(history.rows.filter(is_live | begins.is_null() | (pl.col("time") < begins)))


def judge_types(
    history: History,
    config: Config,
    names: list[str],
    in_use_since: Mapping[str, float],
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, Judgement]:
    histories, found = by_configured_type(history, config.types), dict.fromkeys(names, NOTHING_KEPT)

    def advance(done: int, share: float) -> None:
        progress((done + share) / len(names))

    for place, name in enumerate(names):
        if name in histories:
            present = config.types[name]
            unseen_from = in_use_since.get(name, inf) if present.on_calendar else inf
            lives, looks = _lives(histories[name], present)
            found[name] = judge(lives, looks, present, unseen_from, partial(advance, place))
    return found


def models_since(topic: VersionLog) -> dict[str, float]:
    """When each type's present model first came into use."""
    present = topic.versions[topic.newest].models
    return {
        name: next(iso_seconds(one.time) for one in topic.versions.values() if one.models.get(name) == model)
        for name, model in present.items()
    }


def _lives(history: History, part_type: ComponentType) -> tuple[Lives, int]:
    """The ticks are set aside, since the model is of one interval. They only show how long the watch has lasted."""
    rows = history.rows.filter(pl.col("kind") != Kind.TICK.value)
    kept = {name: getattr(history, name) for name in History.__dataclass_fields__}
    history = Extract(**kept, whole=watch_of(history), end=whole_watch(history).end).with_rows(rows)
    looks = looks_for(intervals_in(rows, part_type)) if part_type.learned else 1
    lives = trace(history, part_type, looks)
    if part_type.signal == "intermittent" or part_type.noise:  # the priors are fitted to the levels as they were read
        read = trace(history, part_type.model_copy(update={"signal": "shocks", "noise": 0.0}))
        lives = replace(lives, paths=read.paths, joined_damage=read.joined_damage) if len(read) == len(lives) else lives
    return lives, looks
