"""Fits the adaptive policy to recorded lives: first what it predicts, then how much risk is worth bearing.

The priors and penalties are the same for every history. They were settled on the whole bed of
tests/benchmarks/savings.py, where the cost barely moves when any of them is halved or doubled.
"""

from collections.abc import Callable, Sequence

import numpy as np

from schemas.adaptive import Adaptive
from schemas.component_type import ComponentType
from solver.adaptive.prediction import SUMS, predict, risks
from solver.adaptive.regression import life_likelihood, regress, rise_likelihood, size_likelihood
from solver.arrays import Bools, Floats, Ints
from solver.downtimes.recorded import SLACK, Downtimes
from solver.downtimes.simulated import FEWEST_FAILURES, simulated_downtimes, with_failures
from solver.downtimes.tuning import LOG_RISKS, best_patience, cost_rates
from solver.model.pace import SIGNALS, signals_of
from solver.model.parameters import ShockModel

FEWEST_RISES = 8
_MOST_ROWS = 30_000
_RATES = {"short rate": 0.3, "medium rate": 0.5, "lifetime rate": 0.2}
_WEAR_GOES_ON = _RATES | {"silence": 1.0}
_MARGIN_RUNS_OUT = {name: -weight for name, weight in _RATES.items()} | {"margin": 1.0, "silence": -0.5}
_LOWER_THRESHOLDS = (0.95, 0.9, 0.85)
_LOG_LIFE_SPREAD = -0.7  # the prior's: half of all lives end within a factor of 1.7 of the prediction
_NEW_PART_COUNTS = 0.3  # against 1.3 for a part at the threshold, since that is where decisions are made
_RISE_PENALTY, _SIZE_PENALTIES, _LIFE_PENALTIES = 0.5, (4, 100), (3, 10)  # a pair is for the centre and the spread


def fit_adaptive(downtimes: Downtimes, part_type: ComponentType) -> Adaptive:
    """Where the history shows too little, lives drawn from the type's prior stand in."""
    if (downtimes.added > 0).sum() < FEWEST_RISES:
        downtimes = simulated_downtimes(part_type, drifting=True)
    if (downtimes.added > 0).sum() < FEWEST_RISES:
        return _rule_of_thumb(part_type)
    usual = float(f"{max(np.nanmean(np.minimum(downtimes.added / part_type.failure_damage, 0.5)), 1e-12):.4g}")
    ended = with_failures(downtimes, part_type)
    weights = (*_fit_next_interval(downtimes, part_type, usual), *_fit_life(ended, part_type, usual))
    rounded = {name: (row.round(3) + 0.0).tolist() for name, row in zip(SUMS, weights, strict=True)}
    model = Adaptive.model_validate({"patience": 0.0, "usual_wear": usual, "jolt": 0.0} | rounded)
    # Without failures to learn from, an interval is worth the share of a life that it usually uses up.
    patience = _best_patience(model, downtimes, part_type) if downtimes.failures >= FEWEST_FAILURES else usual
    return model.model_copy(update={"patience": patience, "jolt": _fit_jolt(model, downtimes, part_type)})


def _rule_of_thumb(part_type: ComponentType) -> Adaptive:
    """For parts that fail before their first downtime, or hardly ever wear: the recent rate goes on."""
    model = ShockModel.of(part_type)
    shocks, shock = float(model.shock_rate()), float(model.mean_shock() / model.threshold)
    usual = float(np.clip(shocks * shock, 1e-12, 1))
    return Adaptive(
        patience=usual,
        usual_wear=usual,
        jolt=0.0,
        rise=_weights(np.log(shocks)),
        size=_weights(np.log(shock * max(shocks, 1)), _WEAR_GOES_ON),
        size_spread=_weights(0.0),
        life=_weights(-np.log(usual), _MARGIN_RUNS_OUT),
        life_spread=_weights(_LOG_LIFE_SPREAD),
    )


def _best_patience(model: Adaptive, downtimes: Downtimes, part_type: ComponentType) -> float:
    """The cheapest on the history, and on the same lives had they failed a little earlier, which gives more endings."""
    ahead = predict(model, downtimes.wear, part_type.failure_damage)
    curves = []
    for share in (1.0, *_LOWER_THRESHOLDS):
        lives, rows = downtimes.failing_at(share * part_type.failure_damage) if share < 1 else (downtimes, slice(None))
        margin = np.maximum(ahead.margin - (1 - share), 0.0)
        scores = np.log(risks(ahead, margin, np.ones(len(margin))) + 1e-300) - margin / share
        curves.append(cost_rates(lives, part_type, scores[rows], LOG_RISKS, smoothing=2))
    return best_patience(curves, part_type, len(downtimes))


def _fit_next_interval(downtimes: Downtimes, part_type: ComponentType, usual: float) -> tuple[Floats, ...]:
    rows, stands_for = sampled_apart(downtimes.added > 0, downtimes.added == 0)
    signals = signals_of(downtimes.wear[rows], part_type.failure_damage, usual)
    signals[:, SIGNALS.index("margin")] = 0
    # A life's readings stop at its failure, so the rest of that interval is unknown.
    cut_short = downtimes.left[rows] < 1 - SLACK
    added = np.where(cut_short, part_type.failure_damage - downtimes.wear.damage[rows], downtimes.added[rows])
    added = np.minimum(added / part_type.failure_damage, 1.5)
    counts = _NEW_PART_COUNTS + signals[:, SIGNALS.index("damage")]
    counts *= stands_for / np.average(counts, weights=stands_for)
    rose = added > 0
    start = np.log((counts[rose].sum() + 0.5) / (counts[~rose].sum() + 0.5))
    rise = regress(rise_likelihood(rose), signals, counts, np.array([_weights(start)]), _penalties(_RISE_PENALTY))

    sizes = np.log(added[rose])
    prior = np.array([_weights(sizes.mean(), _WEAR_GOES_ON), _weights(np.log(sizes.std() + 0.1))])
    likelihood = size_likelihood(added[rose], cut_short[rose], spent=min(5 / rose.sum(), 0.5))
    return *rise, *regress(likelihood, signals[rose], counts[rose], prior, _penalties(*_SIZE_PENALTIES))


def _fit_jolt(model: Adaptive, downtimes: Downtimes, part_type: ComponentType) -> float:
    """The share of rises that accounts for the failures which the model misses, if they are more than chance."""
    known = ~np.isnan(downtimes.added)
    ahead = predict(model, downtimes.wear[known], part_type.failure_damage)
    expected = risks(ahead, ahead.margin, np.ones(known.sum())).sum()
    crosses = downtimes.wear.damage + downtimes.added >= part_type.failure_damage
    missed = crosses[downtimes.fails_next].sum() - expected
    if missed < 1 + np.sqrt(expected):
        return 0.0
    return round(float(missed / max(ahead.rise.sum() - expected, missed)), 4)


def _fit_life(downtimes: Downtimes, part_type: ComponentType, usual: float) -> Floats:
    def signals_at(rows: Ints) -> Floats:
        return signals_of(downtimes.wear[rows], part_type.failure_damage, usual)

    return fit_lifetime(downtimes, signals_at, _weights(0.0, _MARGIN_RUNS_OUT), _penalties(*_LIFE_PENALTIES))


def fit_lifetime(
    downtimes: Downtimes, signals_at: Callable[[Ints], Floats], slopes: Sequence[float], penalty: Floats
) -> Floats:
    """The weights of the log life and of its log spread. `slopes` are the prior's. A running life is a lower bound."""
    failed = downtimes.endings.failed[downtimes.life]
    rows = _some(np.flatnonzero(failed | (downtimes.left > SLACK)))
    failed, left = failed[rows], downtimes.left[rows]
    # A reading dates a failure only to within an interval.
    by = np.where(failed, np.maximum(np.ceil(left - SLACK), 1), np.inf)
    likelihood = life_likelihood(np.where(failed, by - 1, left), by, spent=min(2 / max(downtimes.failures, 1), 0.3))
    # The downtimes of one life all tell of the same ending, so together they count as only a few.
    counts = np.full(len(rows), min(1.0, 5 * len(downtimes) / len(rows)))
    prior = np.array([slopes, np.zeros(len(slopes))])
    prior[:, 0] = np.log(left + 0.5).mean(), _LOG_LIFE_SPREAD
    return regress(likelihood, signals_at(rows), counts, prior, penalty)


def _weights(constant: float, others: dict[str, float] | None = None) -> tuple[float, ...]:
    return float(constant), *((others or {}).get(name, 0.0) for name in SIGNALS[1:])


def _penalties(*strengths: float) -> Floats:
    """The constant is all but free. Damage spans only 0 to 1, so its weight is allowed to be larger."""
    return np.array(
        [[0.02, *(strength * (0.1 if name == "damage" else 1) for name in SIGNALS[1:])] for strength in strengths]
    )


def sampled_apart(*groups: Bools, most: int = _MOST_ROWS) -> tuple[Ints, Floats]:
    """Some rows of each group, so that a rare one is not lost, and how many rows each stands for."""
    samples = [_some(np.flatnonzero(group), most) for group in groups]
    shares = [group.sum() / max(len(sample), 1) for group, sample in zip(groups, samples, strict=True)]
    return np.concatenate(samples), np.repeat(shares, [len(sample) for sample in samples])


def _some(rows: Ints, most: int = _MOST_ROWS) -> Ints:
    return np.sort(np.random.default_rng(0).choice(rows, min(len(rows), most), replace=False))
