"""How each advisory turns out. When a component is next seen, its REVIEW is settled against what it was last told."""

import math

from numpy.typing import NDArray

from solver.compiled import Struct, compiled, inner

_FIRST_LOOK = 1.5  # intervals; the wear until then has not been counted
_BARELY = 0.5  # of the time to the next downtime; a second look so soon shows nothing about following advice


@compiled
def follow_up(reviews: NDArray, places: NDArray, views: NDArray, answers: NDArray, model: int, memory: float) -> None:
    """For views of one type, in their order, each with its place in `reviews`.

    The RECENT sums fade over `memory`, but only once there is a second life. Where a component ends with its part, as
    a drive with its serial number does, fading would stop at each failure and so give early failures the most weight.
    """
    for number, view in enumerate(views):
        review, answer = reviews[places[number]], answers[number]
        if review.model != model:
            review.model, review.risk, review.pace = model, -1.0, -1.0
            _fade(review, 0.0)
        if view.life < review.life:  # undone
            review.life, review.has_ended, review.has_failed = 0, False, False
        _settle(review, view, answer.wear_age, memory)
        if view.life != review.life:
            _fade_wear(review, math.exp(-review.age / memory) if review.life == 1 else 1.0)
            review.has_ended = review.life == 0 and view.imputed and view.failed  # before there could be any advice
            review.life, review.has_failed, review.at_limit = view.life, False, False
            review.is_due, review.risk, review.pace = False, -1.0, -1.0
        if view.failed and not review.has_ended:
            _end(review, view.age, True)
        elif review.has_failed and not view.failed and not view.retired:
            _take_back_failure(review)
        if not review.has_ended:
            _note(review, view, answer)


@inner
def _settle(review: Struct, view: Struct, wear_age: float, memory: float) -> None:
    """The time since the last advisory, in the life that it spoke of."""
    logged, review.failures_logged = int(view.failures_logged) - int(review.failures_logged), view.failures_logged
    is_over = view.life != review.life or view.retired
    if review.life == 0 or review.has_ended:
        review.failures += logged - (logged > 0 and review.has_failed and is_over)
        return
    failed = logged > 0 if is_over else view.failed
    age = max(view.ended_age if is_over else view.age, review.age)
    waits = (age - review.age) / review.horizon
    if review.life > 1:
        _fade(review, math.exp((review.age - age) / memory))
    if review.risk >= 0:
        # The risk was of a whole wait, so a part that failed in mid-wait counts for the whole.
        whole, part = divmod(math.ceil(waits - 1e-3) if failed else waits, 1.0)
        whole = max(whole, 1.0) if failed else whole
        expected = 1 - (1 - review.risk) ** whole * (1 - review.risk * part)
        review.failures_expected += expected
        review.recent_failures_expected += expected
        review.recent_failures += failed
    if review.pace >= 0 and not is_over:
        wear, expected = (
            min(view.damage / view.threshold - review.wear, 1.0),
            review.pace * (wear_age - review.wear_age),
        )
        review.recent_wear += wear
        review.recent_wear_expected += expected
        error = review.wear - review.pace * review.wear_age  # of this life so far
        review.recent_wear_squares += (error + wear - expected) ** 2 - error**2 * (review.wear_age > _FIRST_LOOK)
    review.ignored += review.is_due and (waits > _BARELY or failed) and (failed or not is_over or waits >= 1)
    if is_over:
        review.followed += review.is_due and not failed and waits < 1
        review.unadvised += not (review.is_due or failed or view.retired)
        review.failures += logged - failed
        _end(review, age, failed)


@inner
def _end(review: Struct, age: float, failed: bool) -> None:
    review.has_ended, review.has_failed, review.age = True, failed, age
    _count_life(review, 1)


@inner
def _take_back_failure(review: Struct) -> None:
    """The reading that crossed the threshold has been withdrawn or corrected."""
    _count_life(review, -1)
    review.recent_failures = max(review.recent_failures - 1, 0.0)
    review.has_ended = review.has_failed = False


@inner
def _count_life(review: Struct, count: int) -> None:
    """Under the fixed limit it would have ended sooner, or just so, or later than it was replaced on advice."""
    failed = review.has_failed
    review.lives += count
    review.intervals += count * review.age
    review.failures += count * failed
    review.failed_lives += count * failed
    if review.at_limit or (review.is_due and not failed):
        review.limit_failures += count * review.limit_risk
        review.limit_intervals += count * review.limit_age
    else:
        review.limit_failures += count * failed
        review.limit_intervals += count * review.age


@inner
def _note(review: Struct, view: Struct, answer: Struct) -> None:
    review.is_due, review.age, review.horizon, review.risk = answer.action > 0, view.age, view.horizon, answer.risk
    review.wear, review.wear_age, review.pace = view.damage / view.threshold, answer.wear_age, answer.pace
    if not review.at_limit:
        left = 0.0 if answer.at_limit else answer.limit_left
        review.at_limit, review.limit_age = answer.at_limit, view.age + left
        review.limit_risk = 1 - (1 - answer.risk) ** left  # the least that it could be, since the risk only grows


@inner
def _fade(review: Struct, kept: float) -> None:
    review.recent_failures *= kept
    review.recent_failures_expected *= kept
    _fade_wear(review, kept)


@inner
def _fade_wear(review: Struct, kept: float) -> None:
    review.recent_wear *= kept
    review.recent_wear_expected *= kept
    review.recent_wear_squares *= kept * kept
