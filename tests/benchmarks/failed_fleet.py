"""A fleet with recorded failures, as the benchmark scores it. It shares no code with wearcast's own backtest."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d


class Fleet:
    """Lives, and a row for each downtime at which one could still be replaced."""

    def __init__(self, table, interval, cost):
        self.table = table = table.sort_values(["component", "time"], kind="stable", ignore_index=True)
        self.interval, self.cost = interval, cost
        self.measures = list(table.drop(columns=["component", "time", "event"]).select_dtypes("number"))
        self.row_life, self.names = pd.factorize(table.component)
        self.first = np.flatnonzero(np.diff(self.row_life, prepend=-1))
        last = np.append(self.first[1:], len(table)) - 1
        self.start = table.time.to_numpy(float)[self.first]
        self.clock = (table.time.to_numpy(float) - self.start[self.row_life]) / interval
        self.failed = (table.event == "failed").to_numpy()[last]
        span = self.clock[last]
        counts = np.where(self.failed, np.ceil(span - 1e-9) - 1, np.floor(span + 1e-9)).clip(0).astype(int)
        self.life = np.repeat(np.arange(len(counts)), counts)
        self.number = np.arange(len(self.life)) - np.repeat(counts.cumsum() - counts, counts) + 1
        self.left = span[self.life] - self.number
        step = span.max() + 2
        self.newest = np.searchsorted(self.row_life * step + self.clock, self.life * step + self.number + 1e-7) - 1
        self.age = self.number + self.start[self.life] / interval

    def at_downtimes(self, column):
        return self.table[column].groupby(self.row_life).ffill().to_numpy(float)[self.newest]

    def totals(self, scores, limits, lives):
        """Cost and downtimes lived by the chosen lives, for each of the rising limits on a score."""
        rows = lives[self.life]
        worst = pd.Series(np.nan_to_num(scores[rows], nan=-1e300)).groupby(self.life[rows]).cummax()
        tops = worst.groupby(self.life[rows]).last()

        def below(values):
            return np.searchsorted(np.sort(values), limits)

        replaced = len(tops) - below(tops)
        doomed = tops[self.failed[tops.index]]
        failures = (self.failed & lives).sum() - len(doomed) + below(doomed)
        return np.column_stack([replaced + self.cost * failures, below(worst) + replaced + failures]).astype(float)

    def tune(self, scores, lives):
        """The cheapest limit on a smoothed cost curve, and its cost rate."""
        near = scores[(lives & self.failed)[self.life] & (self.left <= 8) & np.isfinite(scores)]
        limits = np.append(np.unique(np.quantile(near, np.linspace(0, 1, 101))) if len(near) else [], np.inf)
        totals = self.totals(scores, limits, lives)
        totals[:-1] = gaussian_filter1d(totals[:-1], max(len(limits) / 50, 1e-3), axis=0, mode="nearest")
        rates = np.divide(*totals.T)
        return limits[rates.argmin()], rates.min()

    def yardstick(self, train):
        columns = [self.age, *(sign * self.at_downtimes(name) for name in self.measures for sign in (1, -1))]
        scores, (limit, _) = min(((s, self.tune(s, train)) for s in columns), key=lambda found: found[1][1])
        return scores >= limit
