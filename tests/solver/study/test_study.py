import numpy as np
import pytest

from solver.study.trial import Instance, trial


@pytest.mark.slow
def test_a_trial_shows_the_order_of_the_papers_table_2():
    found = trial(Instance(0.3, 0.01, 5, 50), np.random.default_rng(0))
    assert found["policy", "bayes"] < 1.5
    assert found["policy", "bayes"] < found["policy", "feedback"] < found["policy", "offline"]
    assert found["0.25", "plain"] < found["2.5", "plain"]
