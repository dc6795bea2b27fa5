"""A search that runs out of time or of work still returns a valid move, and says so."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from elastic_jobs import BOTTOMING, JOBS, NAMES, ROBOT

from suction_grasp_totp import ErrorCode, RetimingError, check_trajectory, progress, retime
from suction_grasp_totp.budget import Budget, within

JOB = JOBS[4]
GRASP = {"gripper": BOTTOMING, "box": replace(JOB.box, mass=22), "from_support": True}


@pytest.fixture
def clock(monkeypatch):
    """Each checkpoint takes a second, so the machine's speed plays no part."""
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def tick(_stage, _done):
        clock.now += 1

    with progress.watched_by(tick):
        yield clock


def is_cut_short(trajectory):
    return any("cut short" in warning for warning in trajectory.warnings)


@pytest.mark.parametrize("grasp", [GRASP, {}], ids=["elastic", "no box"])
def test_a_time_limit_gives_the_best_move_so_far(clock, grasp):
    whole = retime(ROBOT, NAMES, JOB.corners, **grasp)
    needed = clock.now
    ample = retime(ROBOT, NAMES, JOB.corners, time_limit=2 * needed, **grasp)
    np.testing.assert_array_equal(ample.times, whole.times)
    assert not is_cut_short(ample)
    for fraction in (0.3, 0.7) if grasp else (0.7,):
        start = clock.now
        move = retime(ROBOT, NAMES, JOB.corners, time_limit=fraction * needed, **grasp)
        assert clock.now - start <= fraction * needed
        assert is_cut_short(move)
        assert whole.duration <= move.duration < 2 * whole.duration
        assert check_trajectory(ROBOT, move, **grasp).ok


def test_only_a_job_with_nothing_valid_times_out(clock):
    with pytest.raises(RetimingError) as refusal:
        retime(ROBOT, NAMES, JOB.corners, time_limit=1, **GRASP)
    assert refusal.value.code == ErrorCode.TIMED_OUT


def test_a_very_heavy_box_is_answered_within_the_budget_of_work():
    grasp = GRASP | {"box": replace(JOBS[0].box, mass=60)}
    with within(Budget(work=2.5)):
        move = retime(ROBOT, NAMES, JOBS[0].corners, **grasp)
    assert is_cut_short(move)
    assert check_trajectory(ROBOT, move, **grasp).ok
