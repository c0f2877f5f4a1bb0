"""Columns that give the answer away. They were filled in afterwards, so no live reading could carry them."""

import numpy as np

from solver.arrays import Bools, Floats, Ints

_FEWEST_LIVES = 3
_RELATED, _EXACT = 0.1, 0.9999  # correlations: one worth a closer look, and one that no sensor reaches
_SMOOTH = 0.01  # of the steps between unrelated readings


def gives_away(values: Floats, life: Ints, since: Floats, left: Floats, failed: Bools) -> str | None:
    """How it does, if so. All are for each reading, in order of life and time; a blank value is NaN."""
    is_given = ~np.isnan(values)
    if len(np.unique(life[failed & is_given])) < _FEWEST_LIVES:
        return None
    at_failure = failed & (left == 0)
    elsewhere = np.unique(values[is_given & ~at_failure])
    if len(elsewhere) <= 1 and not np.isin(values[is_given & at_failure], elsewhere).all():
        return "has its value only at the failure"
    life, failed = life[is_given], failed[is_given]
    since, left, values = since[is_given], left[is_given], values[is_given]
    is_last = np.diff(life, append=-1) != 0
    if (values == values[np.searchsorted(life, life)]).all():
        return _tells_fate(values[is_last], (since + left)[is_last], failed[is_last])
    life, since, left, values = life[failed], since[failed], left[failed], values[failed]
    if np.std((since + left)[np.diff(life, append=-1) != 0]) < 0.05 * np.mean(since + left):
        return None  # where all lives are of one length, a mere clock would look the same
    if _follows(values, left, life):
        return "follows from the time left until the failure"
    return (
        "follows from the share of the life that is over"
        if _follows(values, since / (since + left + 1e-12), life)
        else None
    )


def _tells_fate(values: Floats, span: Floats, failed: Bools) -> str | None:
    """For a value that is the same all through a life."""
    if failed.sum() >= 2 * _FEWEST_LIVES and _correlation(values[failed], span[failed]) > _EXACT:
        return "follows from the length of the life"
    if min(failed.sum(), (~failed).sum()) >= 2 * _FEWEST_LIVES and len(np.unique(values)) <= len(values) / 4:
        return None if np.isin(values[failed], values[~failed]).any() else "says from the start whether the part fails"
    return None


def _follows(values: Floats, answer: Floats, life: Ints) -> bool:
    """Whether other lives have all but the same value at the same answer."""
    if (correlation := _correlation(values, answer)) > _EXACT:
        return True
    if correlation < _RELATED:
        return False
    order = np.argsort(answer, kind="stable")
    steps = np.abs(np.diff(values[order]))[np.diff(life[order]) != 0]
    usual = np.abs(values - np.random.default_rng(0).permutation(values)).mean()
    return len(steps) > len(values) / 2 and steps.mean() < _SMOOTH * usual


def _correlation(one: Floats, other: Floats) -> float:
    return abs(np.corrcoef(one, other)[0, 1]) if np.ptp(one) and np.ptp(other) else 0.0
