import math

import pytest

from suction_grasp_totp import RetimingError
from suction_grasp_totp.commissioning.scoring import Score, score


def test_the_papers_rates_follow_from_its_table():
    # Its row for the unadjusted model is 59%, 18%, 12% and 12%: 10, 3, 2 and 2 of 17 trials.
    loads = [9.0] * 10 + [4.0] * 3 + [4.0] * 2 + [9.0] * 2
    held = [True] * 10 + [False] * 3 + [True] * 2 + [False] * 2
    found = score(loads, [5.0] * 17, held)
    assert found.true_negative_ratio == pytest.approx(0.60, abs=0.005)
    assert found.false_alarm_rate == pytest.approx(0.17, abs=0.005)


def test_a_miss_is_a_false_positive_and_a_tie_is_expected_to_hold():
    found = score([5.0, math.inf, 4.0], [5.0] * 3, [False, False, True])
    assert found == Score(true_positives=0, true_negatives=0, false_positives=2, false_negatives=1)


def test_a_rate_without_trials_is_not_a_number():
    assert math.isnan(score([9.0], [5.0], [True]).true_negative_ratio)
    assert math.isnan(score([9.0], [5.0], [False]).false_alarm_rate)


@pytest.mark.parametrize(
    "trials",
    [
        ([1, 2], [1], [True]),
        ([math.nan], [1], [True]),
        ([1], [1], ["dropped"]),
        ([1], [0], [True]),
        ([1], [math.inf], [False]),
    ],
)
def test_bad_trials_are_refused(trials):
    with pytest.raises(RetimingError, match="each trial"):
        score(*trials)
