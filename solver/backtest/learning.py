"""Tuning the policies of a type with measures, on any part of one history."""

from collections.abc import Callable

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Ints
from solver.backtest.validation import FOLDS
from solver.downtimes.lives import Lives
from solver.downtimes.recorded import Downtimes
from solver.kinds import kind_of
from solver.learned.fitting import LearnedFit, caution_for, fit_learned, with_patience

_ENOUGH_DOWNTIMES, _MOST_LOOKS = 12_000, 5


def looks_for(intervals: float) -> int:
    """A short history is also seen between its downtimes, as other timetables would have shown it."""
    return int(np.clip(_ENOUGH_DOWNTIMES // max(intervals, 1), 1, _MOST_LOOKS))


class Learner:
    """`downtimes` has each life once for every look. `life` and `component` say whose copy each is."""

    def __init__(self, lives: Lives, looks: int, part_type: ComponentType) -> None:
        self.looks, self.downtimes = looks, Downtimes.of(lives.staggered(looks), part_type)
        self.life, self.component = np.repeat(np.arange(len(lives)), looks), np.repeat(lives.owners(FOLDS), looks)
        self._fits: dict[bytes, tuple[LearnedFit, ComponentType]] = {}

    def fit(self, part_type: ComponentType, progress: Callable[[float], None]) -> LearnedFit:
        return fit_learned(self.downtimes, self.component, part_type, self.caution(self.downtimes), progress)

    def caution(self, downtimes: Downtimes) -> float:
        """A failure counts once, however often it was looked at."""
        return caution_for(downtimes.failures // self.looks)

    def tuned(self, train: Ints, part_type: ComponentType) -> ComponentType:
        """Fitted to these lives alone. Costs have no say in the trees, so those are kept for other costs."""
        copies = (train[:, None] * self.looks + np.arange(self.looks)).ravel()
        downtimes = self.downtimes.take(copies)
        if train.tobytes() not in self._fits:
            fit = fit_learned(downtimes, self.component[copies], part_type, self.caution(downtimes), lambda share: None)
            self._fits[train.tobytes()] = fit, part_type
        fit, fitted = self._fits[train.tobytes()]
        return self.priced(fit, downtimes, part_type.model_copy(update={"adaptive": fitted.adaptive}))

    def priced(self, fit: LearnedFit, downtimes: Downtimes, part_type: ComponentType) -> ComponentType:
        """With the patience that suits the costs and, without a threshold, the best limit and age too."""
        learned = with_patience(fit, downtimes, part_type, len(downtimes) // self.looks)
        return part_type.model_copy(update={"learned": learned} | kind_of(part_type).tuned_on_measures(downtimes))
