"""Fits the learned model to recorded lives.

The components are dealt into folds, and a set of trees is grown without each. So every life gets a prediction from
trees that have not seen it, and the weights and the patience are fitted to those. The model is the mean of the sets.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from schemas.component_type import ComponentType
from schemas.learned import Learned
from solver.adaptive.fitting import fit_lifetime, sampled_apart
from solver.adaptive.regression import regress, rise_likelihood
from solver.arrays import Bools, Floats, Ints, Numbers
from solver.downtimes.lives import dealt
from solver.downtimes.recorded import Downtimes, Endings
from solver.downtimes.tuning import LOG_RISKS, best_patience, cost_rates
from solver.learned.boosting import grow
from solver.learned.features import of_each_measure
from solver.learned.prediction import SIGNALS, LearnedModel, predict
from solver.model.trends import FIRST_MEAN, OPENING

_FOLDS = 5
_LIFE_IN_MEMORIES = 128  # so that the slowest mean spans half a life
_SOON_INTERVALS, _SOON_MEMORIES, _LATER_MEMORIES, _INDEX_MEMORIES = 3, 8, 40, 25  # the horizons
_SOON_CELLS, _LATER_CELLS = 8e6, 1.2e6  # rows times features, at most: of the rows near a failure, and of the rest
_INDEX_ROWS = 20_000
_NEAR = 0.05
_RIDGE = 0.05
_INDICES = 2  # a fold: one of the measures' levels, and one of their changes
_OF_RISK = ("constant", "age", "wear risk", "log soon", "soon", "very soon")
_PENALTY, _SPREAD_PENALTY = 0.3, 3.0
_AGE_PENALTY = 50.0  # at full caution, beside trees
_HANDFUL, _PLENTY = 8, 32  # of failures
_YOUNGEST = 0.02  # of the downtimes, which stand for a new part


class LearnedFit(NamedTuple):
    settings: Learned
    signals: Floats  # at each downtime, from trees that had not seen its component


def memory_for(mean_span: float) -> float:
    return float(f"{max(mean_span / _LIFE_IN_MEMORIES, 1e-3):.2g}")


def soon_horizon(settings: Learned) -> float:
    return max(_SOON_INTERVALS, _SOON_MEMORIES * settings.memory)


def caution_for(failures: int) -> float:
    """How short a history is: from 1 with a handful of failures, down to 0 with plenty."""
    return float(np.interp(failures, [_HANDFUL, _PLENTY], [1, 0]))


def fit_learned(
    downtimes: Downtimes, component: Ints, part_type: ComponentType, caution: float, progress: Callable[[float], None]
) -> LearnedFit:
    """`component` is that of each life. With failures in only one component, no tree could be put to the test."""
    assert part_type.learned
    if len(np.unique(component[downtimes.life[downtimes.fails_next]])) < 2:
        return without_trees(downtimes, part_type)
    fold = dealt(component, downtimes.endings.failed, _FOLDS, seed=0)[downtimes.life]
    folds, settings = np.unique(fold).tolist(), part_type.learned
    indices = tuple(index for number in folds for index in _indices(downtimes, fold != number, settings))
    settings = settings.model_copy(update={"indices": indices, "soon": (), "later": ()})
    model, done = LearnedModel(part_type.model_copy(update={"learned": settings})), list[int]()
    horizons = soon_horizon(settings), max(_LATER_MEMORIES * settings.memory, 2 * _SOON_INTERVALS)
    lessons = [
        _training_rows(downtimes, model, *pair) for pair in zip(horizons, (_SOON_CELLS, _LATER_CELLS), strict=True)
    ]
    nearness = np.zeros((2, len(fold)))

    def fit_without(place: int) -> dict[str, tuple[str, ...]]:
        trees = {}
        for name, (rows, features, target, weights) in zip(("soon", "later"), lessons, strict=True):
            kept = fold[rows] != folds[place]
            chosen = model.features.chosen(range(_INDICES * place, _INDICES * (place + 1)), soon=name == "soon")
            trees[name] = tuple(
                grow(features[np.ix_(kept, chosen)], chosen, target[kept], weights[kept], 1 / len(folds), caution)
            )
            done.append(place)
            progress(len(done) / (2 * len(folds)))
        own, held = (
            LearnedModel(part_type.model_copy(update={"learned": settings.model_copy(update=trees)})),
            fold == folds[place],
        )
        nearness[:, held] = np.multiply(own.nearness(downtimes.wear[held])[:2], len(folds))
        return trees

    with ThreadPoolExecutor(min(len(folds), os.cpu_count() or 1)) as threads:
        sets = list(threads.map(fit_without, range(len(folds))))
    settings = settings.model_copy(update={name: sum((trees[name] for trees in sets), ()) for name in sets[0]})
    return _weighed(settings, downtimes, model.signals(downtimes.wear, *nearness), caution)


def without_trees(downtimes: Downtimes, part_type: ComponentType) -> LearnedFit:
    """A model of age alone, and of the wear if there is a threshold."""
    assert part_type.learned
    settings = part_type.learned.model_copy(update={"indices": (), "soon": (), "later": ()})
    model = LearnedModel(part_type.model_copy(update={"learned": settings}))
    return _weighed(settings, downtimes, model.signals(downtimes.wear, *np.zeros((2, len(downtimes.life)))))


def with_patience(fit: LearnedFit, downtimes: Downtimes, part_type: ComponentType, lives: int) -> Learned:
    scores = np.log(predict(fit.settings, fit.signals).risk)
    rates = cost_rates(downtimes, part_type, scores, LOG_RISKS, smoothing=4)
    return fit.settings.model_copy(update={"patience": best_patience([rates], part_type, lives)})


def with_due(fit: LearnedFit, downtimes: Downtimes, replaces: Bools) -> Learned:
    """With what `forecast` needs: how the lives would have gone on, had parts been replaced at these downtimes."""
    endings = downtimes.under(replaces)
    is_advised = np.bincount(downtimes.life[replaces], minlength=len(downtimes)) > 0
    left = np.where(is_advised[downtimes.life], endings.intervals[downtimes.life] - downtimes.served, downtimes.left)
    ends = is_advised | endings.failed
    advised = replace(downtimes, endings=Endings(ends & False, ends, endings.intervals), left=left)
    rows = np.flatnonzero(~(is_advised[downtimes.life] & (left <= 0)))
    young = fit.signals[:, SIGNALS.index("age")]
    new = fit.signals[young <= np.quantile(young, _YOUNGEST)].mean(axis=0)
    if not ends[downtimes.life[rows]].any():  # every part is due at its first downtime
        return _with(fit.settings, due=[-1.0], due_spread=[-3.0], caught=[10.0], new=new)
    advised = replace(advised, life=advised.life[rows], left=left[rows])
    due, spread = _lifetime(advised, fit.signals[rows])
    ended = rows[ends[downtimes.life[rows]]]
    counts = np.full(len(ended), min(1.0, ends.sum() / len(ended)))
    caught = _logistic(is_advised[downtimes.life[ended]], fit.signals[ended], counts, np.zeros(len(SIGNALS)))
    return _with(fit.settings, due=due, due_spread=spread, caught=caught, new=new)


def fit_risk(downtimes: Downtimes, signals: Floats, slopes: Floats, penalty: Numbers = _PENALTY) -> Floats:
    """Weights for the log odds of failing in the next interval. None is negative, so worse signs never look safer."""
    fails = downtimes.fails_next
    rows, counts = sampled_apart(fails, downtimes.outcome_known & ~fails)
    used, weights = np.arange(signals.shape[1]), np.zeros(signals.shape[1])
    penalties = np.broadcast_to(penalty, len(used))
    while True:
        found = _logistic(fails[rows], signals[np.ix_(rows, used)], counts, slopes[used], penalties[used])
        if (found[1:] >= 0).all():
            weights[used] = found
            return weights
        used = np.delete(used, 1 + found[1:].argmin())


def _weighed(settings: Learned, downtimes: Downtimes, signals: Floats, caution: float = 0.0) -> LearnedFit:
    """The trees have had the age. If it counted freely again, the ages of a few failures would pass for wearing out."""
    risk, penalty = np.zeros(len(SIGNALS)), _PENALTY + caution * _AGE_PENALTY * _only("age")
    used = np.flatnonzero(np.isin(SIGNALS, _OF_RISK) & ((np.ptp(signals, axis=0) > 0) | (signals[0] == 1)))
    risk[used] = fit_risk(downtimes, signals[:, used], _only("wear risk")[used], penalty[used])
    life, spread = _lifetime(downtimes, signals)
    return LearnedFit(_with(settings, risk=risk, life=life, life_spread=spread), signals)


def _lifetime(downtimes: Downtimes, signals: Floats) -> Floats:
    penalty = np.array([[0.02, *[strength] * (len(SIGNALS) - 1)] for strength in (_PENALTY, _SPREAD_PENALTY)])
    return fit_lifetime(downtimes, signals.__getitem__, _only("wear life").tolist(), penalty)


def _logistic(happened: Bools, signals: Floats, counts: Floats, slopes: Floats, penalty: Numbers = _PENALTY) -> Floats:
    prior = np.array([[np.log((counts[happened].sum() + 0.5) / (counts[~happened].sum() + 0.5)), *slopes[1:]]])
    penalties = np.array([[0.02, *np.broadcast_to(penalty, len(slopes))[1:]]])
    return regress(rise_likelihood(happened), signals, counts, prior, penalties)[0]


def _only(signal: str) -> Floats:
    """As a prior: until the history says otherwise, the adaptive model is believed."""
    return np.equal(SIGNALS, signal) * 1.0


def _with(settings: Learned, **weights: Floats | Sequence[float]) -> Learned:
    return settings.model_copy(update={name: tuple((np.round(row, 3) + 0.0).tolist()) for name, row in weights.items()})


def _nearness(downtimes: Downtimes, horizon: float) -> tuple[Floats, Floats]:
    """And its weight. A life that did not fail counts as far as it was watched, which is exact for a steady risk."""
    failed, fading = downtimes.endings.failed[downtimes.life], np.exp(-downtimes.left / horizon)
    return np.where(failed, fading, 0.0), np.where(failed, 1.0, 1 - fading)


def _training_rows(
    downtimes: Downtimes, model: LearnedModel, horizon: float, cells: float
) -> tuple[Ints, Floats, Floats, Floats]:
    """The rows to grow trees on, with their features, nearness and weights."""
    nearness, weights = _nearness(downtimes, horizon)
    most = int(cells / len(model.features))
    rows, stands_for = sampled_apart(nearness > _NEAR, (nearness <= _NEAR) & (weights > 0), most=most)
    wear = downtimes.wear[rows]
    return rows, model.features.of(wear, model.of_wear(wear)), nearness[rows], weights[rows] * stands_for


def _indices(downtimes: Downtimes, train: Bools, settings: Learned) -> list[tuple[float, ...]]:
    """Ridge regressions of the nearness. Trees cannot add up many weak signs by themselves."""
    rows = np.flatnonzero(train)[:: train.sum() // _INDEX_ROWS + 1]
    nearness, trends = _nearness(downtimes, _INDEX_MEMORIES * settings.memory)[0][rows], downtimes.wear.trends[rows]
    means, openings = (of_each_measure(trends, len(settings.measures), number) for number in (FIRST_MEAN + 1, OPENING))
    indices = []
    for values in (means.astype(float), (means - openings).astype(float)):
        spread = values.std(axis=0)
        spread[spread <= 1e-5 * means.std(axis=0)] = np.inf
        values = (values - values.mean(axis=0)) / spread
        weights = np.linalg.solve(values.T @ values + _RIDGE * len(rows) * np.eye(len(spread)), values.T @ nearness)
        indices.append(tuple(float(f"{weight:.3g}") for weight in (weights / spread).clip(-1e15, 1e15)))
    return indices
