"""Views to answers: the policies decide in bulk. `advisories` puts the answers into words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.messages import Reporting
from schemas.notes import Note
from schemas.register import NO_REGISTER, Register
from solver import review
from solver.kinds import kind_of
from solver.model.mismatch import unlike_model
from solver.policies import build_policy
from solver.policies.own_costs import decided, solve_ahead
from stream_app.core.advice.drivers import Driver, drivers_of, lacks_measures
from stream_app.core.advice.follow_up import follow_up
from stream_app.core.advice.troubles import STEADY, STOPPED
from stream_app.core.advice.views import wear_of, without_trends
from stream_app.core.state.row_store import RowStore

ACTIONS = CONTINUE, REPLACE, FAILED = "continue", "replace", "failed"
ANSWER = np.dtype(
    [
        *(("action", "i8"), ("notes", "i8")),  # a place in ACTIONS, and a bit for each Note
        *((name, "f8") for name in ("damage", "limit", "threshold", "risk", "cost")),
        ("left", "f8", (3,)),
        ("troubles", "i8", (STEADY,)),
        *((name, "f8") for name in ("pace", "wear_age", "at_limit", "limit_left")),  # for `follow_up`
    ]
)
_NOTES_OF_VIEWS = {
    "imputed": Note.IMPUTED,
    "split": Note.APPROXIMATE_SPLIT,
    "dropped": Note.LEVEL_DROPPED,
    "repaired": Note.REPAIRED,
    "withdrawn": Note.WITHDRAWN,
    "unconfirmed": Note.UNCONFIRMED,
    "disordered": Note.DISORDERED,
    "still_broken": Note.STILL_BROKEN,
    "old_part": Note.OLD_PART,
    "too_late": Note.TOO_LATE,
    "mistyped": Note.MISTYPED,
    "frozen": Note.FROZEN,
    "unlisted": Note.UNLISTED,
    "undated": Note.UNDATED,
}


@dataclass(frozen=True)
class Advice:
    views: NDArray
    answers: NDArray  # of ANSWER, one for each view
    drivers: dict[int, list[Driver]]  # by place, where the risk is learnt from measures

    def at(self, places: NDArray) -> "Advice":
        if np.array_equal(places, np.arange(len(self.views))):
            return self
        drivers = {new: self.drivers[old] for new, old in enumerate(places.tolist()) if old in self.drivers}
        return Advice(self.views[places], self.answers[places], drivers)

    def each_ones_drivers(self) -> list[list[Driver]]:
        return [self.drivers.get(place, []) for place in range(len(self.views))]


class Adviser:
    """Solves every type's policy when it is made, so that no tick waits for that."""

    def __init__(
        self, types: Mapping[str, ComponentType], for_review: bool = True, register: Register = NO_REGISTER
    ) -> None:
        """`for_review`, it also notes in the rows how the advice turns out."""
        self._types, self._for_review = list(types.values()), for_review
        self._ratios = [
            _ratios(part_type, [own for kind, *own in register.costs if kind in (name, None)])
            for name, part_type in types.items()
        ]
        for part_type, ratios in zip(self._types, self._ratios, strict=True):
            build_policy(part_type)
            solve_ahead(part_type, ratios, yet_unused=True)
        reviewed = self._types if for_review else []
        self._yardsticks = [review.yardstick(part_type) for part_type in reviewed]
        self._models = [(int(one.fingerprint, 16), review.usual_life(one)) for one in reviewed]
        self._early_wear = [review.early_wear(part_type) for part_type in reviewed]
        for yardstick in filter(None, self._yardsticks):
            build_policy(yardstick)

    def advise(self, views: NDArray, rows: RowStore, remember: bool = True) -> Advice:
        """Unless it is only a look ahead, the rows `remember` what they were told."""
        answers, drivers = np.zeros(len(views), ANSWER), dict[int, list[Driver]]()
        for number in np.unique(views["type"]).tolist():
            chosen = views["type"] == number
            own = views if chosen.all() else views[chosen]
            answered, driven = self._answer(number - 1, own)
            if self._for_review:
                numbers, places = np.unique(own["row"], return_inverse=True)
                reviews = rows.get("review", numbers)
                follow_up(reviews, places, without_trends(own), answered, *self._models[number - 1])
                rows.set("review", numbers, reviews)
            answers[chosen] = answered
            drivers |= zip(np.flatnonzero(chosen).tolist(), driven, strict=True) if driven else ()
        told = _told_to_replace(views, answers["action"] == ACTIONS.index(REPLACE), rows, remember)
        answers["notes"] |= noted(Note.MAYBE_REPLACED, told & views["failed"])
        return Advice(views, answers, drivers)

    def _answer(self, place: int, views: NDArray) -> tuple[NDArray, list[list[Driver]]]:
        part_type = self._types[place]
        solve_ahead(part_type, self._ratios[place])  # an adviser with another register may share the policy
        wear, failed = wear_of(views, part_type.failure_damage), views["failed"]
        silent, scale = is_silent(part_type, views) & ~failed, views["threshold"] / part_type.failure_damage
        unwatched = silent | _is_only_inspected(part_type)
        decision, outlook = decided(part_type, wear, unwatched, views["cost_preventive"], views["cost_failure"])
        answers = np.zeros(len(views), ANSWER)
        answers["action"] = np.where(failed, ACTIONS.index(FAILED), decision.replace)
        answers["damage"] = _tidy(views["damage"], part_type)
        answers["limit"] = _tidy(decision.limit * scale, part_type)
        answers["threshold"] = np.where(
            scale == 1, views["threshold"], _tidy(views["threshold"], part_type).clip(1e-12)
        )
        answers["risk"] = np.where(failed, 1.0, outlook.failure_risk.round(6))
        extra = views["cost_failure"] - views["cost_preventive"]
        answers["cost"] = to_digits(answers["risk"] * extra, views["cost_failure"], 6)
        answers["left"] = np.where(failed[:, None], 0.0, outlook.remaining_life.round(2))
        answers["notes"] = sum(noted(note, views[flag]) for flag, note in _NOTES_OF_VIEWS.items())
        answers["notes"] |= noted(Note.METER_UNREAD if part_type.goes_by_age else Note.SILENT, silent)
        if outlook.blame is not None:  # the advice rests on the measures
            answers["troubles"] = views["troubles"][:, :STEADY]
            answers["troubles"][:, STOPPED] |= views["troubles"][:, STEADY] * silent
        if kind_of(part_type).follows_damage:
            answers["notes"] |= noted(Note.UNLIKE_MODEL, unlike_model(part_type, wear) & ~failed)
        else:
            answers["damage"] = answers["limit"] = answers["threshold"] = np.nan
        if self._for_review:
            answers["pace"] = np.where(review.is_young(part_type, wear), self._early_wear[place], -1)
            answers["wear_age"] = wear_age(part_type, views)
            answers["at_limit"], answers["limit_left"] = review.under_fixed_limit(
                self._yardsticks[place], wear, outlook.remaining_life[:, 0]
            )
        if outlook.blame is None:
            return answers, []
        answers["notes"] |= noted(Note.UNMEASURED, lacks_measures(part_type, wear) & (views["readings"] > 0))
        return answers, drivers_of(part_type, wear, outlook)


def _ratios(part_type: ComponentType, costs: list[list[Any]]) -> list[float]:
    return [
        max((failure or part_type.cost_failure) / (preventive or part_type.cost_preventive), 1)
        for preventive, failure in costs
    ]


def noted(note: Note, applies: NDArray) -> NDArray:
    """A set of notes is a number with a bit for each."""
    return applies * (1 << list(Note).index(note))


def wear_age(part_type: ComponentType, views: NDArray) -> NDArray:
    """Up to which each part's damage is known."""
    return views["age"] - views["silence"] * _is_only_inspected(part_type)


def _is_only_inspected(part_type: ComponentType) -> bool:
    return part_type.signal == "intermittent" or part_type.noise > 0


def to_digits(costs: NDArray, whole: NDArray, digits: int, fewest_decimals: int = -15) -> NDArray:
    """Each rounded as its `whole` would be, to so many digits."""
    decimals, rounded = (digits - 1 - np.floor(np.log10(whole))).clip(fewest_decimals).astype(int), costs.copy()
    for count in np.unique(decimals).tolist():
        rounded[decimals == count] = costs[decimals == count].round(count)
    return rounded


def _tidy(damage: NDArray, part_type: ComponentType) -> NDArray:
    """To twelve digits of the threshold, which hides the traces of binary arithmetic."""
    decimals = 11 - math.floor(math.log10(part_type.failure_damage))
    return np.where(damage < 100 * part_type.failure_damage, damage.round(decimals), damage)


def is_silent(part_type: ComponentType, views: NDArray) -> NDArray:
    """A type's own `silent_after` holds whatever the sensor has said, since word of its death can be lost."""
    is_overdue = _is_overdue(part_type, views)
    if part_type.goes_by_age:
        return is_overdue
    is_only_flat = (views["reporting"] == Reporting.CHANGES.value) & (part_type.silent_length is None)
    return (is_overdue & ~is_only_flat) | (views["reporting"] == Reporting.OFFLINE.value)


def _is_overdue(part_type: ComponentType, views: NDArray) -> NDArray:
    """By default: quiet for three intervals and seven of its usual gaps, as one Poisson gap in a thousand is."""
    if part_type.silent_length is not None:
        return views["quiet"] * part_type.interval_length > part_type.silent_length
    if part_type.goes_by_age:  # only a meter has anything to say, and a little delay in that does no harm
        return (views["quiet"] > max(3, kind_of(part_type).usual_life / 10)) & (part_type.clock == "meter")
    if part_type.learned and not part_type.has_threshold:
        if part_type.learned.only_counts:
            return np.zeros(len(views), bool)
        return views["quiet"] > max(3, 1.5 * part_type.learned.longest_silence)
    prior_gap = part_type.arrivals.rate / part_type.arrivals.shape
    usual_gap = (views["seen_age"] - views["silence"] + prior_gap) / (views["readings"] + 1)
    return views["quiet"] > np.maximum(3, 7 * usual_gap)


def _told_to_replace(views: NDArray, replace: NDArray, rows: RowStore, remember: bool) -> NDArray:
    """Whether each failed view's life was told `replace` before it. Notes those that are told so now."""
    lives = views["row"].astype(np.int64) << 32 | views["life"]
    told, failed, advised = np.zeros(len(views), bool), np.flatnonzero(views["failed"]), np.flatnonzero(replace)
    if len(failed):
        first_told = dict(zip(lives[advised[::-1]].tolist(), advised[::-1].tolist(), strict=True))
        told[failed] = np.array([first_told.get(life, len(views)) for life in lives[failed].tolist()]) < failed
        told[failed] |= rows.get("advised_life", views["row"][failed]) == views["life"][failed]
    if remember and len(advised):
        rows.set("advised_life", views["row"][advised], views["life"][advised])
    return told
