"""Finding operating regimes: conditions that make several measures jump together, and have nothing to do with age.

The readings are split again and again, each time by the condition that best explains the steps which the other
measures take from one reading to the next. Wear is slow, so it explains none of those.
"""

from typing import NamedTuple

import numpy as np

from schemas.learned import MOST_REGIMES
from solver.arrays import Bools, Floats, Ints

_PAIRS = 3000
_QUANTILES, _GAPS = 7, 6  # cuts to try on each measure
_TELLING, _ENOUGH = 0.1, 0.2  # shares of the steps' variance explained: of one measure, and summed over such
_FEWEST_READINGS, _FEWEST_CHANGES = 50, 10
_UNRELATED, _DRIFTING = 0.05, 0.1  # correlations with the progress of a life: of a condition, and of its measure


class RegimeSplit(NamedTuple):
    """Of regime `within`, the readings whose value in this column lies from `low` to `high`."""

    within: int
    column: int
    low: float
    high: float


def find_regimes(values: Floats, is_word: Bools, life: Ints, progress: Floats) -> list[RegimeSplit]:
    """`values` has a row for each reading, in order of life and time. `progress` runs from 0 to 1 in each life."""
    splits = _grow(values, is_word, life, progress, np.ones(len(is_word), bool))
    # A sensor of wear may tell the regimes apart too, but it drifts, and as a condition it would lose its use.
    regime = regimes_of(values, splits)
    excess = values - np.array([values[regime == number].mean(axis=0) for number in range(len(splits) + 1)])[regime]
    stage = progress - progress.mean()
    is_steady = np.abs(stage @ excess) <= _DRIFTING * np.linalg.norm(stage) * (np.linalg.norm(excess, axis=0) + 1e-6)
    if all(is_steady[split.column] for split in splits):
        return splits
    steadier = _grow(values, is_word, life, progress, is_steady)
    return steadier if len(steadier) >= len(splits) else splits


def _grow(values: Floats, is_word: Bools, life: Ints, progress: Floats, is_offered: Bools) -> list[RegimeSplit]:
    pairs = np.flatnonzero(life[1:] == life[:-1])
    pairs = np.random.default_rng(0).permutation(pairs)[:_PAIRS]
    if len(pairs) < 2 * _FEWEST_READINGS or values.shape[1] < 2:
        return []
    both, progress = values[[pairs, pairs + 1]], progress[pairs]
    cuts = [
        cut
        for column in np.flatnonzero(is_offered).tolist()
        for cut in _cuts(column, both[0, :, column], is_word[column])
    ]
    if not cuts:
        return []
    columns, lows, highs, widths = map(np.array, zip(*cuts, strict=True))
    meets = (lows <= both[..., columns]) & (both[..., columns] <= highs)
    regime, splits, is_explained = np.zeros((2, len(pairs)), int), list[RegimeSplit](), ~is_word
    while len(splits) + 1 < MOST_REGIMES:
        means = np.array([both[regime == number].mean(axis=0) for number in range(len(splits) + 1)])
        steps = np.diff(both - means[regime], axis=0)[0] * is_explained
        steps /= np.sqrt((steps**2).sum(axis=0) + 1e-9 * (np.diff(both, axis=0) ** 2).sum(axis=(0, 1)) + 1e-300)
        # Of cuts that do equally well, the one in the widest gap will go on doing so.
        gains = np.array([_gains(meets, regime == number, steps, columns, progress) for number in range(len(means))])
        within, best = np.unravel_index((gains * (1 + 0.01 * widths)).argmax(), gains.shape)
        if gains[within, best] < _ENOUGH:
            break
        regime[(regime == within) & meets[..., best]], is_explained[columns[best]] = len(means), False
        splits.append(RegimeSplit(int(within), int(columns[best]), float(lows[best]), float(highs[best])))
    return splits


def regimes_of(values: Floats, splits: list[RegimeSplit]) -> Ints:
    regime = np.zeros(len(values), np.int64)
    for number, (within, column, low, high) in enumerate(splits, 1):
        regime[(regime == within) & (low <= values[:, column]) & (values[:, column] <= high)] = number
    return regime


def _cuts(column: int, values: Floats, is_word: bool) -> list[tuple[int, float, float, float]]:
    """Each with the width of the gap that it lies in, as a share of the range."""
    distinct = np.unique(values)
    if is_word:
        return [(column, word, word, 1.0) for word in distinct[distinct >= 0]]
    gaps = np.diff(distinct)
    even = np.searchsorted(distinct, np.quantile(values, np.linspace(0, 1, _QUANTILES + 2)[1:-1], method="lower"))
    places = np.unique([*even[even < len(gaps)], *np.argsort(gaps)[-_GAPS:]]).astype(int)
    return [(column, float(f"{distinct[at] + gaps[at] / 2:.9g}"), np.inf, gaps[at] / gaps.sum()) for at in places]


def _gains(meets: Bools, inside: Bools, steps: Floats, columns: Ints, progress: Floats) -> Floats:
    """For each cut of one regime, the shares of the other measures' steps that it explains, summed."""
    count, touched = inside[0].sum(), inside.any(axis=0)
    if count < 2 * _FEWEST_READINGS:
        return np.zeros(len(columns))
    share = meets[0, inside[0]].mean(axis=0)
    before, after = (meets[:, touched] - share.astype(np.float32)) * inside[:, touched, None]
    change = after - before
    changes = (change**2).sum(axis=0)
    explained = (change.T @ steps[touched].astype(np.float32)) ** 2 / (changes[:, None] + 1e-9)
    explained[np.arange(len(columns)), columns] = 0
    stage = (progress - progress[inside[0]].mean())[touched] * inside[0, touched]
    relation = np.abs(stage @ before) / np.sqrt((before**2).sum(axis=0) * (stage @ stage) + 1e-12)
    is_fit = (np.minimum(share, 1 - share) * count >= _FEWEST_READINGS) & (changes >= _FEWEST_CHANGES)
    return (explained * (explained > _TELLING)).sum(axis=1) * is_fit * (relation < _UNRELATED + 2 / np.sqrt(count))
