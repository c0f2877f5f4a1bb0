"""Calibrating with measures: from recorded failures alone, or to sharpen a type that has a threshold."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.choices import PolicyName
from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from schemas.learned import Measure
from solver.backtest.learned_choice import choose_with_measures
from solver.backtest.learning import Learner
from solver.kinds import kind_of
from solver.learned.fitting import soon_horizon
from solver.learned.prediction import LearnedModel
from stream_app.history.calibration.measures import counts_from_zero, described, varying
from stream_app.history.checks.measures import giveaways, measured_lives
from stream_app.history.files.account import Account, counted
from stream_app.history.history import MEASURE, History, measure_columns
from stream_app.history.trace import intervals_in, learner_of
from stream_app.history.watching import as_watched, constant_columns

MOST_DOWNTIMES = 1_000_000  # each takes 32 bytes a measure
_FEW_FAILURES = 10
_SHOWN, _LEAST_SHARE, _ROWS_EXPLAINED = 5, 0.05, 5000


@dataclass(frozen=True)
class Lesson:
    """What the user asked for. `named` are the measures that were asked for by name."""

    policy: PolicyName | None
    named: tuple[str, ...]
    finds_age: bool
    say: Callable[[str], None]
    progress: Callable[[float], None]


def learn(
    history: History, account: Account, part_type: ComponentType, lesson: Lesson
) -> tuple[ComponentType, list[str]]:
    """The type with its measures, model and policy, and remarks on them."""
    history, remarks = _within_limit(history, part_type)
    lives = measured_lives(as_watched(history), part_type)
    ends, needs_measures = lives.unique("life"), not kind_of(part_type).follows_damage
    if not (failures := int(ends["failed"].sum())) and needs_measures:
        raise WearcastError(
            "No life with readings ends in a failure, so there is nothing to learn from. Name the column of failures "
            "with --event, or their list with --failures or --events. Or give the level at which a part has failed "
            "with --threshold, or its column with --threshold-column. If none has failed yet, list when they were "
            "installed, or give a rating as `life`."
        )
    left_out = giveaways(_as_occurrences(lives, history.counts), history, account, lesson.named)
    account.tell(lesson.say)
    columns = [name for name in varying(lives, history.counts) if name not in left_out]
    if steady := [name for name in measure_columns(lives) if name not in (*columns, *left_out)]:
        remarks.append(f"Left out, since they never change: {_names(steady)}.")
    if not (columns := columns or steady[:1] * needs_measures):
        if not needs_measures and lesson.policy != "learned":
            return part_type, remarks
        raise WearcastError("No column is left to learn from. Name the sensors' columns with --measure.")
    changes: dict[str, object] = {"learned": (settings := described(lives, columns, history.counts))}
    remarks.append(
        f"Learnt from {counted(len(ends), 'life', 'lives')}, of which {failures:,} failed, and from {_names(columns)}."
    )
    if lesson.policy == "limit" and needs_measures and all(one.words for one in settings.measures):
        raise WearcastError("--policy limit needs a measure that is a number. Leave the flag out.")
    if failures < _FEW_FAILURES:
        remarks.append("These are too few failures for a firm fit. Calibrate again when there are ten or more.")
    if settings.regimes:
        conditions = _names(list(dict.fromkeys(regime.measure for regime in settings.regimes)))
        remarks.append(
            f"Parts run in {len(settings.regimes) + 1} regimes, told apart by {conditions}. The other measures are "
            "judged against what is usual in each."
        )
    if lesson.finds_age and (part_type.clock == "meter" or not part_type.on_calendar) and counts_from_zero(lives):
        changes["age_from"] = "zero"
        remarks.append("The clock looks like each part's own age. If it is the plant's, give --age-from first.")
    learner = learner_of(history, part_type := part_type.model_copy(update=changes))
    if not len(learner.downtimes.life):
        raise WearcastError("No life lasts until a downtime. Check that --interval is in the unit of the file's times.")
    choice = choose_with_measures(learner, part_type, lesson.policy, account.is_doubted, lesson.progress)
    return choice.part_type, [
        *remarks,
        *_what_matters(learner, choice.part_type, constant_columns(history)),
        choice.explanation,
    ]


def _as_occurrences(lives: pl.DataFrame, counts: Collection[str]) -> pl.DataFrame:
    """That a code once came twice at a failure gives nothing away."""
    return lives.with_columns(pl.col(MEASURE + name).clip(upper_bound=1) for name in counts if MEASURE + name in lives)


def _within_limit(history: History, part_type: ComponentType) -> tuple[History, list[str]]:
    if (share := MOST_DOWNTIMES / max(intervals_in(history.rows, part_type), 1)) >= 1:
        return history, []
    names = history.rows["component"].drop_nulls().unique(maintain_order=True)
    if not len(chosen := names.sample(fraction=share, seed=0)):
        raise WearcastError(f"A component spans over {MOST_DOWNTIMES:,} downtimes. Check the unit of --interval.")
    remark = f"The history spans over {MOST_DOWNTIMES:,} downtimes, so {len(chosen):,} components were drawn from it."
    return history.with_rows(history.rows.filter(pl.col("component").is_in(chosen.implode()))), [remark]


def _what_matters(learner: Learner, part_type: ComponentType, constants: list[str]) -> list[str]:
    """By how much each measure raised the risk in the last intervals before the failures."""
    assert part_type.learned
    settings, downtimes = part_type.learned, learner.downtimes
    rows = np.flatnonzero(downtimes.endings.failed[downtimes.life] & (downtimes.left <= soon_horizon(settings)))
    blame = (
        LearnedModel(part_type)
        .nearness(downtimes.wear[rows[:: len(rows) // _ROWS_EXPLAINED + 1]])[2]
        .clip(0)
        .sum(axis=0)
    )
    if not blame.any():
        return []
    shares = blame / blame.sum()
    top = [place for place in np.argsort(-shares, kind="stable")[:_SHOWN] if shares[place] >= _LEAST_SHARE] or [
        shares.argmax()
    ]
    signs = (f"{_movement(settings.measures[place], constants)} ({shares[place]:.0%})" for place in top)
    return [f"What warns of a failure: {'; '.join(signs)}."]


def _movement(measure: Measure, constants: list[str]) -> str:
    if abs(measure.drift) <= measure.scatter / 2 or MEASURE + measure.name in constants:
        return measure.name
    return f"{measure.name} {'rises' if measure.drift > 0 else 'falls'} by about {abs(measure.drift):.6g}"


def _names(columns: list[str]) -> str:
    return ", ".join(name.removeprefix(MEASURE) for name in columns)
