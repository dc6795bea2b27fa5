"""Cups that bottom out at the same load may do so in any order."""

from dataclasses import replace

import numpy as np
import pytest
from playback_check import margins

from suction_grasp_totp import Box, Offset, kernel, retime
from suction_grasp_totp.kernel import plain

# The arm moves in one plane, which is a plane of symmetry of the gripper.
PLANAR = [[0, 0, 0.2, 1.2, 0, np.pi - 1.4, 0], [0, 0, 1.0, 0.5, 0, np.pi - 1.5, 0]]


@pytest.fixture(params=["compiled", "plain"])
def first_failing_force(request, gripper, monkeypatch):
    """Gives the pull [N] at which the grasp first fails, for a point (x, y) where it acts."""
    if request.param == "plain":
        monkeypatch.setattr(kernel.rigid, "loops", lambda: plain)

    def at(x, y):
        end = 1000 * np.array([[0, 0, -1, -y, x, 0]])
        return 1000 * gripper.model().first_failure(0 * end, end).fraction.item()

    return at


def scanned(gripper, x, y):
    forces = np.arange(200, 1000, 0.01)
    return forces[(margins(gripper, np.outer(forces, [0, 0, -1, -y, x, 0])) < 0).argmax()]


@pytest.mark.parametrize("x", [0.0, 0.002, 0.01, 0.02, 0.04, -0.03])
@pytest.mark.parametrize("axis", [1, -1])
def test_a_tie_fails_where_the_loads_just_beside_it_do(x, axis, gripper, first_failing_force):
    turns = np.arange(6) * np.pi / 3 + 0.01
    beside = [(x + 1e-5 * np.cos(turn), 1e-5 * np.sin(turn))[::axis] for turn in turns]
    expected = min(scanned(gripper, *point) for point in beside)
    assert first_failing_force(*(x, 0.0)[::axis]) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("mass_tolerance", [0.0, 0.05])
def test_a_turn_of_nanoradians_does_not_change_a_move(mass_tolerance, robot, gripper):
    box = Box((0.4, 0.3, 0.25), 24, mass_tolerance=mass_tolerance)
    durations = [
        retime(
            robot,
            robot.joint_names,
            PLANAR,
            gripper=replace(gripper, offset=Offset(rpy=(0, 0, np.pi / 2 + turn))),
            box=box,
        ).duration
        for turn in (0, 3e-9, 1e-5)
    ]
    assert durations == pytest.approx([durations[-1]] * 3, rel=0.005)
