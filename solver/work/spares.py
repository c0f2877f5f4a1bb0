"""How many spares to order, and by when, so that each stop finds what it needs with a given chance."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, nbdtr, ndtri

from solver.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class SpareDemand:
    """Of the jobs after this stop, up to and with each of `times`."""

    times: Floats
    mean: Floats
    variance: Floats

    def quantile(self, level: float) -> Ints:
        """Of a binomial with that mean and variance, or of a negative binomial where that is too wide."""
        counts = np.floor(self.mean + (ndtri(level) - 1) * np.sqrt(self.variance) - 1).clip(0)
        while (is_short := self.chance_within(counts) < level).any():
            counts += is_short
        return counts.astype(np.int64)

    def chance_within(self, counts: Floats) -> Floats:
        mean = np.maximum(self.mean, 1e-12)
        ratio, whole = np.maximum(self.variance / mean, 1e-3), np.maximum(np.floor(counts), 0).astype(np.int64)
        tries = np.rint(mean / np.maximum(1 - ratio, 1e-3)).clip(np.ceil(mean), 2**31 - 1).astype(np.int64)
        shape = np.rint(mean / np.maximum(ratio - 1, 1e-3)).clip(1, 2**31 - 1).astype(np.int64)
        narrow = bdtr(np.minimum(whole, tries), tries, np.minimum(mean / tries, 1))
        return np.where(ratio < 1, narrow, nbdtr(whole, shape, shape / (shape + mean))) * (counts >= 0)


def orders(needed: Ints, supply: Floats, can_arrive: Bools) -> Ints:
    """For each time, what must arrive by then and no sooner. `needed` and `supply` count from now."""
    return np.diff(np.maximum.accumulate((needed - supply).clip(0) * can_arrive), prepend=0).astype(np.int64)
