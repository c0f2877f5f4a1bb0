from types import SimpleNamespace

import pytest

from solver.backtest.accuracy import Accuracy, RiskBand
from stream_app.reports.wording import prediction


@pytest.mark.parametrize(
    ("predicted", "seen", "warning"),
    [(73.6, 36, "far fewer"), (10, 25, "far more"), (73.6, 60, None), (0.2, 2, None), (5000, 5400, None)],
)
def test_a_backtest_warns_where_the_failures_are_not_those_predicted(predicted, seen, warning):
    said = prediction(SimpleNamespace(accuracy=Accuracy([RiskBand(0, 1, 9999, predicted, seen)], None)))
    assert warning in said if warning else "Warning" not in said
