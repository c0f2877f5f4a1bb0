import numpy as np
import pytest

from solver.learned.boosting import grow
from solver.learned.trees import Forest

VALUES = np.linspace(0, 1, 400, dtype=np.float32)[:, None]
# A failure comes nearer as the value rises, but one part also happened to fail at 0.3.
NEARNESS = np.maximum(VALUES[:, 0] ** 4, abs(VALUES[:, 0] - 0.3) < 0.04)


def grown(features, caution):
    trees = grow(features, np.arange(1), NEARNESS, np.ones(len(NEARNESS)), 1.0, caution)
    return trees, Forest(trees, 1)(features, np.zeros(1, int), np.zeros((0, 0)))


@pytest.mark.parametrize("sign", [1, -1])
def test_cautious_trees_never_call_a_worse_value_safer_though_free_ones_do(sign):
    (_, free), (_, cautious) = grown(sign * VALUES, 0), grown(sign * VALUES, 1)
    assert free[120] > free[200] + 0.5
    assert np.diff(cautious).min() > -1e-3 and cautious[-1] > cautious[0] + 0.4


@pytest.mark.parametrize("caution", [0.05, 0.5, 1])
def test_caution_keeps_the_mean_answer_and_makes_the_model_no_larger(caution):
    trees, answers = grown(VALUES, caution)
    assert answers.mean() == pytest.approx(NEARNESS.mean(), abs=0.01) and len(trees) <= len(grown(VALUES, 0)[0])
