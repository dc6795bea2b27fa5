"""Jerk is judged by its mean only between points that can be a servo's samples."""

import numpy as np
import pytest
from slide import JERK, SLIDE, slide

from suction_grasp_totp import Trajectory, check_trajectory


def hop(period, peak, shift=0.0):
    """Four points at rest. The middle quintic has the jerk 60 d / T³ at its ends."""
    distance = peak * JERK * period**3 / 60
    times, zeros = period * np.arange(4) + [0, 0, 0, shift], np.zeros((4, 1))
    return Trajectory(("x",), times, [[0], [0], [distance], [distance]], zeros, zeros)


@pytest.mark.parametrize("shift", [0.0, 1e-6])
@pytest.mark.parametrize("period", [0.025, 0.1])
def test_points_far_apart_are_judged_by_their_peak_jerk(period, shift):
    report = check_trajectory(SLIDE, hop(period, 1.9, shift))
    assert not report.ok
    assert report.peak_usage["jerk"] == pytest.approx(1.9, rel=1e-3)


@pytest.mark.parametrize("shift", [0.0, 1e-6, -1e-6])
@pytest.mark.parametrize("period", [0.001, 0.02])
def test_a_servos_samples_are_judged_by_their_mean_jerk(period, shift):
    report = check_trajectory(SLIDE, hop(period, 1.9, shift))
    assert report.ok
    assert any("mean" in warning for warning in report.warnings)


@pytest.mark.parametrize("period", [0.02, 0.021, 0.05, 0.1])
def test_a_timing_at_any_period_passes_the_check(period):
    assert check_trajectory(SLIDE, slide(0, 0.3, 0.1, sample_period=period)).ok
