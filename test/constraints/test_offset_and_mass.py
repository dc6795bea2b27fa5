"""A gripper's offset and mass must do what a link in the URDF does."""

from dataclasses import replace

import numpy as np
import pytest
from small_cell import BOX, EDITED_URDF, JOINTS, ON_FLANGE, ON_LINK, PATH, URDF, arm

from suction_grasp_totp import (
    Elasticity,
    InvalidInputError,
    Offset,
    check_trajectory,
    max_load,
    retime,
)
from suction_grasp_totp.model.mounting import mounted
from suction_grasp_totp.monitoring.monitor import GraspMonitor
from suction_grasp_totp.monitoring.settings import MonitorSettings

ARM, EDITED = arm(), arm(EDITED_URDF)
SPRINGS = {"elasticity": Elasticity([[0.004, 80]], 8000, 0.002, 0.1), "load_model": None}


@pytest.fixture(scope="module")
def move():
    return retime(EDITED, JOINTS, PATH, gripper=ON_LINK, box=BOX, shape_path=False)


@pytest.mark.parametrize(("box", "share"), [(BOX, 0.45), (None, 0.28)])
def test_the_timing_is_that_of_the_edited_urdf(box, share):
    options = {"box": box, "shape_path": False, "torque_scaling": share}
    expected = retime(EDITED, JOINTS, PATH, gripper=ON_LINK, **options)
    found = retime(ARM, JOINTS, PATH, gripper=ON_FLANGE, **options)
    assert found.duration == pytest.approx(expected.duration, rel=1e-4)
    assert found.warnings == expected.warnings
    weightless = replace(ON_FLANGE, mass=0, center_of_mass=None, inertia=None)
    assert retime(ARM, JOINTS, PATH, gripper=weightless, **options).duration < 0.98 * found.duration


@pytest.mark.parametrize("springs", [{}, SPRINGS], ids=["rigid", "elastic"])
def test_the_check_and_the_maximum_load_are_those_of_the_edited_urdf(move, springs):
    jobs = ((EDITED, replace(ON_LINK, **springs)), (ARM, replace(ON_FLANGE, **springs)))
    expected, found = (check_trajectory(r, move, gripper=g, box=BOX) for r, g in jobs)
    np.testing.assert_allclose(found.wrenches, expected.wrenches, atol=1e-6)
    np.testing.assert_allclose(found.usage["torque"], expected.usage["torque"], atol=1e-9)
    expected, found = (max_load(r, move, g, BOX) for r, g in jobs)
    assert found == pytest.approx(expected)


def test_mounting_again_adds_no_mass_and_leaves_the_robot_alone():
    robot, gripper = mounted(ARM, ON_FLANGE)
    assert mounted(robot, gripper) == mounted(robot, ON_FLANGE) == (robot, gripper)
    assert (ARM.carried_mass["wrist"], robot.carried_mass["wrist"]) == pytest.approx((0.6, 3.6))
    assert ARM.model.inertias[4].mass == pytest.approx(0.6)


def warnings_of(robot, **fields):
    return " ".join(mounted(robot, replace(ON_FLANGE, **fields))[0].model_warnings)


def test_a_mass_that_the_urdf_holds_already_gets_a_warning(robot):
    assert warnings_of(ARM) == warnings_of(ARM, mass=0.5) == ""
    assert "already has 3 kg where the gripper is (lips)" in warnings_of(EDITED)
    # The example's last link includes its gripper.
    in_last_link = {"frame": "suction_frame", "offset": None, "center_of_mass": (0, 0, -0.08)}
    assert "(link6)" in warnings_of(robot, **in_last_link)


def test_a_missing_or_misplaced_mass_gets_a_warning():
    assert "leave the gripper out" in warnings_of(ARM, mass=0, center_of_mass=None, inertia=None)
    assert "measured from tool0" in warnings_of(ARM, center_of_mass=(0, 0, 0.08))


def test_a_urdf_without_masses_is_still_reported(move):
    bare = arm(URDF.replace("inertial>", "unused>"))
    for box, counted in ((BOX, "the gripper and the box"), (None, "the gripper")):
        report = check_trajectory(bare, move, gripper=ON_FLANGE, box=box)
        assert f"torque counts {counted} alone" in " ".join(report.warnings)
        assert report.peak_usage["torque"] > 0.1


def test_an_unknown_link_is_named():
    with pytest.raises(InvalidInputError, match=r"no link 'tool_0'\. Did you mean 'tool0'"):
        retime(ARM, JOINTS, PATH, gripper=replace(ON_FLANGE, frame="tool_0"), box=BOX)


def monitored(robot, gripper, **settings):
    monitor = GraspMonitor(gripper, MonitorSettings(**settings), 1.0)
    if robot is not None:
        monitor.set_robot(robot)
    for time, speed in ((1.0, 0.5), (1.01, 0.55)):
        monitor.arm.update(JOINTS, PATH[0], [speed] * 4, time, time)
    return monitor.read([3.0, -2.0, 70.0, 0.5, 1.0, 0.1], "tool0", 1.01, 1.01).wrench


def test_the_monitor_subtracts_the_gripper_unless_it_is_told_otherwise():
    gripper = replace(ON_FLANGE, inertia=(0.02, 0.03, 0.04))
    tool = {"tool_mass": 3.0, "tool_center": (0.01, 0.02, -0.1), "tool_inertia": (0.02, 0.03, 0.04)}
    lighter = tool | {"tool_mass": 1.0}
    for robot, own, spelt_out in (
        (ARM, {}, tool),
        (ARM, lighter, lighter),
        (None, {"use_gripper_mass": False}, {}),
    ):
        expected = monitored(EDITED, ON_LINK, sensor_frame="tool0", **spelt_out)
        np.testing.assert_allclose(monitored(robot, gripper, **own), expected, atol=1e-9)


def test_an_offset_along_a_sideways_flange_gets_a_warning():
    sideways = replace(ON_FLANGE, frame="flange", offset=Offset((0, 0, 0.18)))
    warnings = retime(arm(), JOINTS, PATH, gripper=sideways).warnings
    assert any("Is it the right link?" in warning for warning in warnings)


def test_a_file_name_is_refused_as_a_robot():
    move = retime(ARM, JOINTS, PATH)
    with pytest.raises(InvalidInputError, match="from_urdf"):
        check_trajectory("arm.urdf", move, gripper=ON_FLANGE, box=BOX)
