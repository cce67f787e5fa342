import numpy as np
import pytest

from prognostics import Life
from prognostics.evaluation import Trial, leave_one_out, score, true_life_h

HOURS = np.arange(0.0, 101, 10)
LOT = {"fails": (HOURS, 0.25 * HOURS), "lasts": (HOURS, 0.1 * HOURS)}


def test_true_life_is_the_first_crossing():
    assert true_life_h((np.array([0.0, 10, 20, 30]), np.array([0.0, 25, 15, 30])), 20) == 8
    assert true_life_h(LOT["lasts"], 20) is None


def test_the_metrics_of_a_worked_example():
    scored = score(
        [
            Trial("A", 20, 80, False, None, None, None),
            Trial("A", 50, 50, False, 54, 40, 65),
            Trial("A", 80, 20, False, 15, 10, 18),
            Trial("B", 50, 150, False, 75, 50, 200),
            Trial("C", 10, 90, True, 50, 20, 70),
            Trial("C", 50, 50, True, None, None, None),
        ]
    )
    assert (scored.forecasts, scored.censored_forecasts) == (4, 2)
    assert scored.mean_accuracy_pct == pytest.approx((0 + 92 + 75 + 50) / 4)
    assert scored.alpha_lambda_pct == 50
    assert scored.horizon_h == (50 + 0) / 2
    assert scored.coverage_pct == 50
    assert scored.median_width == (0.5 + 1) / 2
    assert scored.false_alarm_pct == 50


@pytest.mark.parametrize("knowledge", ["history", "first"])
def test_an_estimator_sees_neither_its_units_future_nor_more_than_a_lab_would(knowledge):
    class Witness:
        def __init__(self, history):
            ((self.hours, self.loss),) = history

        def predict(self, aging_h, loss_pct):
            assert self.loss[1] != loss_pct[1]
            assert self.hours[-1] == (100 if knowledge == "history" else aging_h[-1])
            return Life("forecast", float(aging_h[-1]))

    trials = list(leave_one_out(Witness, LOT, 20, knowledge))
    assert all(trial.rul_h == trial.aging_h for trial in trials)
    ends = {(trial.unit, trial.censored, trial.aging_h + trial.true_rul_h) for trial in trials}
    assert ends == {("fails", False, 80), ("lasts", True, 100)}
