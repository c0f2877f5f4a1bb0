"""The upper tail of the beta mixtures, whose terms have a rational ratio."""

import math

import numpy as np

from solver.arrays import Floats, Numbers
from solver.compiled import compiled

_RESCALE = 1e100


def series_tail(log_first: Numbers, p: Numbers, q: Numbers, r: Numbers, margin: Numbers) -> Floats:
    """1 less the first `margin` terms of the series in which term z+1 is term z times (p+z)(q+z) / ((r+z)(1+z))."""
    columns = np.broadcast_arrays(log_first, p, q, r, margin)
    return _tails(np.array(columns, float).reshape(5, -1)).reshape(columns[0].shape)


@compiled
def _tails(columns: Floats) -> Floats:
    tails = np.empty(columns.shape[1])
    for i in range(len(tails)):
        log_scale, p, q, r, margin = columns[:, i]
        term = total = 1.0
        for z in range(math.ceil(margin) - 1):
            if p + z == 0:
                break
            term *= (p + z) * (q + z) / ((r + z) * (1 + z))
            total += term
            if total > _RESCALE:
                term, total, log_scale = term / _RESCALE, total / _RESCALE, log_scale + math.log(_RESCALE)
        tails[i] = max(0.0, -math.expm1(log_scale + math.log(total)))
    return tails
