import numpy as np
import pytest

from solver.adaptive.regression import life_likelihood, regress, rise_likelihood, size_likelihood

SOME = np.array([True, False, True, False])


@pytest.mark.parametrize(
    ("likelihood", "count"),
    [
        (rise_likelihood(SOME), 1),
        (size_likelihood(np.array([0.1, 0.5, 2.0, 3.0]), SOME, 0.1), 2),
        (life_likelihood(np.array([0.0, 1.0, 4.0, 2.5]), np.array([1.0, 2.0, 5.0, np.inf]), 0.1), 2),
    ],
)
def test_the_slopes_are_the_derivatives_of_the_likelihood(likelihood, count):
    parameters = np.random.default_rng(0).normal(-0.5, 0.3, (count, 4))
    for slope, nudge in zip(likelihood(parameters)[1], 1e-6 * np.eye(count)[:, :, None], strict=True):
        change = likelihood(parameters + nudge)[0] - likelihood(parameters - nudge)[0]
        assert slope == pytest.approx(change / 2e-6, rel=1e-4, abs=1e-6)


def test_known_weights_are_recovered_from_sizes_that_are_partly_cut_short():
    rng = np.random.default_rng(0)
    signals = np.column_stack([np.ones(5000), rng.normal(1, 1, 5000)])
    sizes = np.exp(signals @ [-2, 0.5]) * (1 + 0.2 * rng.standard_t(4, 5000) / 2) ** 2
    likelihood = size_likelihood(np.minimum(sizes, 0.3), sizes > 0.3, 0.0)
    weights = regress(likelihood, signals, np.ones(5000), np.zeros((2, 2)), np.full((2, 2), 0.01))
    assert weights == pytest.approx(np.array([[-2, 0.5], [np.log(0.2), 0]]), abs=0.06)
