"""Penalised maximum likelihood for distributions whose parameters are weighted sums of the signals."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit, stdtr

from solver.adaptive.prediction import FREEDOM
from solver.arrays import Bools, Floats

# From the parameters (k by rows) to each row's log likelihood, its slopes (k by rows) and curvature (k by k by rows).
Likelihood = Callable[[Floats], tuple[Floats, Floats, Floats]]

_MOST_STEPS = 60
_LEAST_SPREAD = 0.04  # however even a few parts were, the next is not trusted to be more so


def regress(likelihood: Likelihood, signals: Floats, counts: Floats, prior: Floats, penalty: Floats) -> Floats:
    """The weights, a row for each parameter, by Fisher scoring. Each row of signals counts `counts` times.

    The first signal is the constant, and the first of each row of `prior` is that parameter at the mean signals.
    """
    centre = np.average(signals, axis=0, weights=counts)
    centre[0] = 0
    centred = signals - centre

    def evaluate(weights: Floats) -> tuple[float, Floats, Floats]:
        fit, slopes, curvature = likelihood(np.clip(weights @ centred.T, -30, 30))
        return counts @ fit - (penalty * (weights - prior) ** 2).sum() / 2, slopes * counts, curvature * counts

    weights = prior.copy()
    best, slopes, curvature = evaluate(weights)
    for _ in range(_MOST_STEPS):
        information = np.block([[(centred.T * cell) @ centred for cell in row] for row in curvature])
        gradient = slopes @ centred - penalty * (weights - prior)
        step = np.linalg.solve(information + np.diag(penalty.ravel()), gradient.ravel()).reshape(weights.shape)
        while (gain := (step * gradient).sum()) > 0.01:
            fit, slopes, curvature = evaluate(weights + step)
            if fit > best:
                break
            step /= 3
        if not gain > 0.01:
            break
        weights, best = weights + step, fit
    weights[:, 0] -= weights @ centre
    return weights


def rise_likelihood(rose: Bools) -> Likelihood:
    def likelihood(parameters: Floats) -> tuple[Floats, Floats, Floats]:
        chance = expit(parameters)
        return log_expit(np.where(rose, 1, -1) * parameters[0]), rose - chance, (chance * (1 - chance))[None]

    return likelihood


def size_likelihood(damage: Floats, at_least: Bools, spent: float) -> Likelihood:
    """Where `at_least`, the damage is only a lower bound.

    `spent` is the share of the degrees of freedom that the fit uses up, which widens the spread.
    """
    log_damage = np.log(damage)

    def likelihood(parameters: Floats) -> tuple[Floats, Floats, Floats]:
        log_root, log_spread = (log_damage - parameters[0]) / 2, parameters[1]
        root, precision = np.exp(log_root), np.exp(-log_spread)
        z, floor = 2 * (root - 1) * precision, (_LEAST_SPREAD * precision) ** 2
        log_density = np.log(3 / 8) - (FREEDOM + 1) / 2 * np.log1p(z * z / FREEDOM)
        fit, pull = log_density + log_root - log_spread, (FREEDOM + 1) * z / (FREEDOM + z * z)
        fit[at_least] = np.log(stdtr(FREEDOM, -z[at_least]))
        pull[at_least] = np.exp(log_density[at_least] - fit[at_least])
        fit += spent * np.minimum(log_spread, 2) - floor / 2
        slopes = np.array([pull * root * precision - ~at_least / 2, pull * z - ~at_least + floor + spent])
        nothing = np.zeros(len(z))
        # Fisher's information of Student's t with 4 degrees of freedom is 5/7 for its centre and 8/7 for its scale.
        return fit, slopes, np.array([[0.7 * precision**2 + 0.5, nothing], [nothing, 1.1 + 2 * floor]])

    return likelihood


def life_likelihood(after: Floats, by: Floats, spent: float) -> Likelihood:
    """Each life ended after `after` intervals, which may be 0, and by `by`, which may be infinite."""
    bounds = np.log(np.clip([after, by], 1e-100, 1e100))

    def likelihood(parameters: Floats) -> tuple[Floats, Floats, Floats]:
        precision = np.exp(-parameters[1])
        low, high = z = (bounds - parameters[0]) * precision
        gap = np.clip(high - low, 1e-12, 500)
        fit = log_expit(high) + log_expit(-low) + np.log(-np.expm1(-gap))
        pulls = np.array([-expit(low), expit(-high)]) + np.array([[-1], [1]]) / np.expm1(gap)
        floor = (_LEAST_SPREAD * precision / 2) ** 2
        slopes = np.array([-pulls.sum(0) * precision, -(pulls * z).sum(0) + spent + floor])
        curvature = slopes[:, None] * slopes
        curvature[1, 1] += 2 * floor
        return fit + spent * np.minimum(parameters[1], 1) - floor / 2, slopes, curvature

    return likelihood
