"""The failure risk and remaining life of a part in any state, under the paper's model.

With damage x after n shocks, let G(k) be the chance that k more shocks reach the threshold. The number of shocks in
the next h intervals is negative binomial, with shape `shape` + n and odds u = h / (`rate` + t). So

    risk = sum over k of P(k shocks) G(k),

and the remaining life is (`rate` + t) times a variable that depends on x and n alone. G is tabulated on ladders of
x, n and k that take every whole number at first and then grow by a few percent a rung. On the rungs the risk is
exact; between them its logarithm is interpolated. The table is filled as it is needed, so any state costs little.
"""

import math
from functools import lru_cache

import numpy as np

from solver.arrays import Floats
from solver.compiled import compiled, inner
from solver.model.parameters import ROUNDING, ShockModel
from solver.policy import LONGEST_LIFE, QUANTILES

_CERTAIN = 1 - 1e-7
_TINY = 1e-30


def ladder(unit: float, growth: float, top: float) -> Floats:
    """Multiples of `unit` from 0 to `top` or just past it, each at most `growth` above the one before."""
    rungs = [0.0]
    while rungs[-1] * unit < top:
        rungs.append(rungs[-1] + max(1, int(rungs[-1] * growth)))
    return np.array(rungs) * unit


SEEN = ladder(1, 0.05, 1e8)
AHEAD = ladder(1, 0.08, 1e11)


def fatal_chances(model: ShockModel, damage: Floats, shocks: float) -> Floats:
    """G on the rungs of AHEAD, a row for each damage."""
    chances = np.ones((len(damage), len(AHEAD)))
    chances[:, 0] = 0
    rows = np.arange(len(damage))
    for first in range(1, len(AHEAD), 24):
        ahead, open_damage = slice(first, first + 24), damage[rows, None]
        a, b = model.posterior(open_damage, shocks)
        chances[rows, ahead] = found = model.family.tail(a, b, AHEAD[ahead], model.threshold - open_damage)
        if not len(rows := rows[found[:, -1] < _CERTAIN]):
            break
    return chances


class Survival:
    """Damage is in steps. `spread` is the standard deviation of the damage where it is only estimated."""

    def __init__(self, model: ShockModel) -> None:
        self._model = model
        self._damage = _damage_rungs(model)
        self._fatal = np.zeros((len(SEEN), len(self._damage), len(AHEAD)))  # takes memory only where it is filled
        self._log_lives = np.zeros((len(SEEN), len(self._damage), len(QUANTILES)))
        self._filled = np.zeros(len(SEEN), bool)
        self.new_fatal = fatal_chances(model, np.zeros(1), 0.0)[0]

    def risk(self, damage: Floats, spread: Floats, shocks: Floats, age: Floats, horizon: Floats) -> Floats:
        return _risks(self._fatal, self._damage, self._states(shocks, horizon, age, spread, damage))

    def new_risk(self, horizon: Floats) -> Floats:
        """The risk of a new part."""
        return _new_risks(self.new_fatal, self._model.shape, horizon / self._model.rate)

    def crossing(
        self, risk: Floats, spread: Floats, shocks: Floats, age: Floats, horizon: Floats, near: Floats
    ) -> Floats:
        """The damage at which the risk reaches `risk`, or the threshold. The search starts `near`, if not NaN."""
        states = self._states(shocks, horizon, age, spread, risk)
        return np.minimum(_crossings(self._fatal, self._damage, states, near), self._model.threshold)

    def remaining_life(self, damage: Floats, shocks: Floats, age: Floats) -> Floats:
        """The QUANTILES of the intervals until the threshold, a row for each part."""
        states = self._states(shocks, np.ones(len(age)), age, np.zeros(len(age)), damage)
        return _lives(self._fatal, self._damage, self._log_lives, self._model.shape, states)

    def _states(self, shocks: Floats, horizon: Floats, age: Floats, spread: Floats, given: Floats) -> Floats:
        """A row for each part: its place on SEEN, the shape and odds of its shocks, `spread` and `given`."""
        model = self._model
        shocks = np.minimum(shocks, SEEN[-2])
        place = np.interp(shocks, SEEN, np.arange(len(SEEN)))
        needed = np.concatenate([place, np.ceil(place)]).astype(np.intp)
        if not self._filled[needed].all():
            for rung in np.unique(needed[~self._filled[needed]]):
                self._fatal[rung] = fatal_chances(model, self._damage, SEEN[rung])
                self._filled[rung] = True
        return np.column_stack([place, model.shape + shocks, horizon / (model.rate + age), spread, given])


survival_of = lru_cache(maxsize=16)(Survival)


def _damage_rungs(model: ShockModel) -> Floats:
    """Close together near the threshold, where risk changes fast, and near 0, where the posterior does."""
    top = model.threshold
    if model.family.discrete:
        half = ladder(1, 0.05, top / 2)
        return np.unique(np.concatenate([half, top - 1 - half]).clip(0, top - 1))
    wear = model.mean_shock() * max(model.shock_rate(), 1)
    low = ladder(np.clip(model.a / 10, top * 1e-4, top / 50), 0.2, top / 2)[:-1]
    high = top - ladder(np.clip(wear / 8, top * 1e-5, top / 100), 0.1, top / 2)[:-1].clip(top * ROUNDING)
    return np.concatenate([low, [top / 2], high[::-1]])


@inner
def _mixed(fatal: Floats, shape: float, odds: float) -> float:
    """The mean of G over a negative binomial number of shocks."""
    mean, chance = shape * odds, odds / (1 + odds)
    if mean > AHEAD[-1]:
        return fatal[-1]
    deviation = math.sqrt(mean * (1 + odds))
    stepwise = mean + 6 * deviation + 20 * odds < 400
    k = 0.0 if stepwise else max(0.0, np.floor(mean - 7 * deviation))
    weight = math.exp(-shape * math.log1p(odds))
    rung, stride, total, risk = 0, 1.0, 0.0, 0.0
    while k < AHEAD[-1]:
        if not stepwise:  # a smooth sum of very many terms: the trapezium rule
            before, stride = stride, max(1.0, np.floor(min(deviation / 2, k / 8)))
            log_ways = math.lgamma(shape + k) - math.lgamma(shape) - math.lgamma(k + 1)
            weight = math.exp(log_ways - k * math.log1p(1 / odds) - shape * math.log1p(odds)) * (before + stride) / 2
        while AHEAD[rung + 1] <= k:
            rung += 1
        reached = fatal[rung]
        if k > AHEAD[rung]:
            reached += (fatal[rung + 1] - reached) * (k - AHEAD[rung]) / (AHEAD[rung + 1] - AHEAD[rung])
        total += weight
        risk += weight * reached
        if k > mean and weight < 1e-6 * risk + 1e-12:
            break
        weight *= chance * (shape + k) / (k + 1)
        k += stride
    return min(risk / total, 1.0) if total > 0 else fatal[-1]


@inner
def _between(low: float, high: float, share: float) -> float:
    return (low + _TINY) * ((high + _TINY) / (low + _TINY)) ** share


@inner
def _locate(rungs: Floats, damage: float) -> tuple[int, float]:
    """The rung at or below the damage, and the share of the way to the next."""
    rung = max(int(np.searchsorted(rungs, damage + ROUNDING, "right")) - 1, 0)
    if rung == len(rungs) - 1 or damage < rungs[rung] + ROUNDING:
        return rung, 0.0
    return rung, (damage - rungs[rung]) / (rungs[rung + 1] - rungs[rung])


@inner
def _rung_risk(fatal: Floats, rung: int, place: float, shape: float, odds: float) -> float:
    seen = int(place)
    risk = _mixed(fatal[seen, rung], shape, odds)
    return risk if place == seen else _between(risk, _mixed(fatal[seen + 1, rung], shape, odds), place - seen)


@inner
def _risk(fatal: Floats, rungs: Floats, damage: float, spread: float, place: float, shape: float, odds: float) -> float:
    total = 0.0
    for side in range(-1, 2) if spread > 0 else range(1):  # three-point Gauss-Hermite
        rung, share = _locate(rungs, damage + side * math.sqrt(3) * spread)
        risk = _rung_risk(fatal, rung, place, shape, odds)
        if share > 0:
            risk = _between(risk, _rung_risk(fatal, rung + 1, place, shape, odds), share)
        total += risk * (1.0 if spread == 0 else 1 / 6 if side else 2 / 3)
    return min(total, 1.0)


@compiled
def _risks(fatal: Floats, rungs: Floats, states: Floats) -> Floats:
    risks = np.empty(len(states))
    for i in range(len(states)):
        place, shape, odds, spread, damage = states[i]
        risks[i] = _risk(fatal, rungs, damage, spread, place, shape, odds)
    return risks


@compiled
def _new_risks(fatal: Floats, shape: float, odds: Floats) -> Floats:
    risks = np.empty(len(odds))
    for i in range(len(odds)):
        risks[i] = risks[i - 1] if i and odds[i] == odds[i - 1] else _mixed(fatal, shape, odds[i])
    return risks


@compiled
def _crossings(fatal: Floats, rungs: Floats, states: Floats, near: Floats) -> Floats:
    crossings = np.empty(len(states))
    for i in range(len(states)):
        place, shape, odds, spread, bearable = states[i]
        low, high, low_risk, high_risk = -1, len(rungs), 0.0, 1.0
        probe, leap = (
            (len(rungs) * 7 // 8, len(rungs) // 8 + 1) if np.isnan(near[i]) else (_locate(rungs, near[i])[0], 1)
        )
        while high - low > 1:
            middle = probe if low < probe < high else (low + high) // 2
            risk = _risk(fatal, rungs, rungs[middle], spread, place, shape, odds)
            if risk < bearable:
                low, low_risk = middle, risk + _TINY
            else:
                high, high_risk = middle, risk + _TINY
            probe, leap = middle + (leap if risk < bearable else -leap), 2 * leap
        if low < 0 or high == len(rungs):
            crossings[i] = 0.0 if low < 0 else np.inf
        else:
            share = math.log((bearable + _TINY) / low_risk) / (math.log(high_risk / low_risk) + _TINY)
            crossings[i] = rungs[low] + share * (rungs[high] - rungs[low])
    return crossings


@inner
def _log_odds_at(fatal: Floats, shape: float, risk: float) -> float:
    """The log odds at which `_mixed` gives this risk, by the Illinois method."""
    rung = 1
    while rung < len(AHEAD) - 1 and fatal[rung] < risk:
        rung += 1
    near = math.log(AHEAD[rung] / shape)
    near_miss = _mixed(fatal, shape, math.exp(near)) - risk
    far, far_miss, leap = near, near_miss, -math.copysign(0.15, near_miss)
    while near_miss * far_miss > 0:
        if abs(leap) > 100:
            return near
        far, far_miss, near, leap = near, near_miss, near + leap, 2 * leap
        near_miss = _mixed(fatal, shape, math.exp(near)) - risk
    for _ in range(40):
        if abs(near_miss) < 1e-4:
            break
        guess = near - near_miss * (near - far) / (near_miss - far_miss)
        miss = _mixed(fatal, shape, math.exp(guess)) - risk
        far, far_miss = (near, near_miss) if miss * near_miss < 0 else (far, far_miss / 2)
        near, near_miss = guess, miss
    return near


@compiled
def _lives(fatal: Floats, rungs: Floats, log_lives: Floats, shape: float, states: Floats) -> Floats:
    lives = np.zeros((len(states), len(QUANTILES)))
    for i in range(len(states)):
        place, _, odds, _, damage = states[i]
        first, share = _locate(rungs, damage)
        for seen in range(int(place), math.ceil(place) + 1):
            for rung in range(first, first + 1 + (share > 0)):
                weight = (1 - abs(place - seen)) * (share if rung > first else 1 - share)
                for j in range(len(QUANTILES)):
                    if log_lives[seen, rung, j] == 0:
                        log_lives[seen, rung, j] = _log_odds_at(fatal[seen, rung], shape + SEEN[seen], QUANTILES[j])
                    lives[i, j] += weight * log_lives[seen, rung, j]
        for j in range(len(QUANTILES)):
            lives[i, j] = min(math.exp(lives[i, j]) / odds, LONGEST_LIFE)
    return lives
