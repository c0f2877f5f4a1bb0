"""How predicted risk and remaining life compare with what happened."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solver.downtimes.recorded import SLACK, Downtimes
from solver.policy import Outlook

_RISK_EDGES = (0.0, 0.01, 0.05, 0.2, 0.5, 0.9, 1.0)


@dataclass(frozen=True)
class RiskBand:
    """The downtimes at which the predicted risk lay between `low` and `high`."""

    low: float
    high: float
    downtimes: int
    predicted_failures: float
    failures: int


@dataclass(frozen=True)
class Accuracy:
    """`life_covered` is how often a part failed in the interval of p10, of p90, or one between; None if none failed."""

    risk: list[RiskBand]
    life_covered: float | None


def accuracy(downtimes: Downtimes, outlook: Outlook) -> Accuracy:
    fails, known = downtimes.fails_next, downtimes.outcome_known
    risk, fails = outlook.failure_risk[known], fails[known]
    band = np.searchsorted(_RISK_EDGES[1:-1], risk, "right")
    bands = [
        RiskBand(low, high, int(inside.sum()), float(risk[inside].sum()), int(fails[inside].sum()))
        for number, (low, high) in enumerate(pairwise(_RISK_EDGES))
        if (inside := band == number).any()
    ]
    failed = downtimes.endings.failed[downtimes.life]
    p10, _, p90, left = np.ceil(np.vstack([outlook.remaining_life.T, downtimes.left])[:, failed] - SLACK).clip(min=1)
    return Accuracy(bands, float(((p10 <= left) & (left <= p90)).mean()) if failed.any() else None)
