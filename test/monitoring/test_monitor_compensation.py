"""Readings become the wrench on the box. Expected values are worked out from first principles."""

import numpy as np
import pytest
from monitor_rig import GRIPPER, TOOL, WRIST, G, Rig, weight_of

from suction_grasp_totp import RetimingError, Robot
from suction_grasp_totp.monitoring.settings import MonitorSettings

PULL = np.array([0, 0, 100.0, 0, 0, 0])


def test_by_default_a_reading_is_the_load_of_the_box():
    verdict = Rig().read(PULL, frame="cups")
    assert verdict.grasp.cup_wrenches[:, 2] == pytest.approx([-25] * 4)
    assert verdict.grasp.min_margin == pytest.approx(0.75)


def test_a_reaction_sensor_has_the_opposite_sign():
    assert Rig(sensor_sign="reaction").read(-PULL).wrench == pytest.approx(-PULL)


@pytest.mark.parametrize(
    "how", [{"robot": True}, {"sensor_pose": (0, 0, -0.2, 0, 0, np.pi / 2)}], ids=["urdf", "pose"]
)
def test_the_sensors_pose_is_undone(how):
    # 10 N along the gripper's x at its origin is along the sensor's -y, 0.2 m up its z axis.
    verdict = Rig(sensor_frame="ft", **how).read([0, -10, 0, 2, 0, 0], frame="ft")
    assert verdict.wrench == pytest.approx([-10, 0, 0, 0, 0, 0])


def test_the_poses_angles_mean_what_a_urdfs_do():
    urdf = WRIST.replace('xyz="0 0 -0.2" rpy="0 0 1.57', 'xyz="0.1 0.05 -0.2" rpy="0.3 -0.7 1.57')
    from_urdf = Rig(sensor_frame="ft")
    from_urdf.monitor.set_robot(Robot.from_urdf_string(urdf))
    given = Rig(sensor_pose=(0.1, 0.05, -0.2, 0.3, -0.7, np.pi / 2))
    assert given.read(range(6)).wrench == pytest.approx(from_urdf.read(range(6)).wrench)


@pytest.mark.parametrize("tilt", [0, 0.4, np.pi / 2, -2.5])
def test_the_tools_weight_is_removed_in_any_orientation(tilt):
    box = weight_of(3, (0.02, 0, 0.1), tilt)
    reading = box + weight_of(2, (0, 0, -0.1), tilt)
    assert Rig(robot=True, **TOOL).read(reading, joints=(0.3, tilt)).wrench == pytest.approx(-box)


@pytest.mark.parametrize(("inertia", "left"), [(None, -2 * 3.0), ((0.0, 0.0, 0.0), 0.0)])
def test_the_tools_acceleration_is_removed_only_with_its_inertia(inertia, left):
    rig = Rig(robot=True, tool_inertia=inertia, **TOOL)
    for step in range(3):  # lifting at 3 m/s²
        velocities = (3.0 * step * rig.period, 0.0)
        verdict = rig.read([0, 0, 2 * (G + 3.0), 0, 0, 0], joints=(0, 0), velocities=velocities)
    assert verdict.wrench == pytest.approx([0, 0, left, 0, 0, 0], abs=1e-6)


def test_a_swinging_tool_leaves_nothing():
    rig = Rig(robot=True, tool_inertia=(0.03, 0.05, 0.07), **TOOL)
    speed, gain, arm = 2.0, 5.0, 0.4
    rig.read(PULL, joints=(0, 0), velocities=(0, speed - gain * rig.period))
    # The gripper's y axis is the world's -y, and the tool's centre swings towards -x.
    force = 2 * np.array([gain * arm, 0, G + speed**2 * arm])
    moment = np.cross(TOOL["tool_center"], force) + np.array([0, 0.05 * gain, 0])
    verdict = rig.read([*force, *moment], joints=(0, 0), velocities=(0, speed))
    assert verdict.wrench == pytest.approx(np.zeros(6), abs=1e-6)


def test_a_delayed_reading_meets_the_pose_of_its_own_time():
    rig = Rig(robot=True, **TOOL)
    stamp = rig.now
    for tilt in (0.0, 0.5, 1.0):
        rig.joints((0, tilt), velocities=())
        rig.now += 0.01
    verdict = rig.monitor.read(weight_of(2, (0, 0, -0.1), 0.5), "", stamp + 0.01, rig.now)
    assert verdict.wrench == pytest.approx(np.zeros(6), abs=1e-9)


def test_joints_may_come_from_several_drivers_among_others():
    rig = Rig(robot=True, **TOOL)
    rig.joints((9.0, 1.0), names=("conveyor", "tilt"))
    rig.joints((0.0,), (), names=("lift",))
    assert rig.read(weight_of(2, (0, 0, -0.1), 1.0)).grasp.min_margin == pytest.approx(1)


@pytest.mark.parametrize("period", [0.001, 0.005])
def test_the_filter_has_its_time_constant_at_any_rate(period):
    rig = Rig(filter_cutoff=1 / (2 * np.pi * 0.05))
    rig.period = period
    rig.read(np.zeros(6))
    assert rig.hold(PULL, seconds=0.05).wrench[2] == pytest.approx(-100 * (1 - np.exp(-1)))


def test_the_filter_forgets_what_came_before_a_fault():
    rig = Rig(filter_cutoff=1.0)
    rig.read(np.zeros(6))
    rig.read([np.nan] * 6)
    assert rig.read(PULL).wrench == pytest.approx(-PULL)


def test_cups_switch_on_and_off():
    rig, mask = Rig(), [True, False, False, True]
    rig.monitor.set_active_cups(mask)
    grasp = rig.read(PULL).grasp
    assert grasp.cup_margins == pytest.approx([0.5, 1, 1, 0.5])
    assert grasp.min_margin == GRIPPER.assess(-PULL, mask).min_margin
    with pytest.raises(RetimingError, match="each of the 4 cups"):
        rig.monitor.set_active_cups([True])
    assert list(rig.read(PULL).grasp.active) == mask
    rig.monitor.set_active_cups([])
    assert rig.read(PULL).grasp.active.all()


@pytest.mark.parametrize(
    ("reading", "weakest"),
    [
        ([0, 0, 100, 5, 5, 0], "cup 1"),
        ([0, 0, 0, 0, 0, 10], "cup twist"),
        ([50] + [0] * 5, "slide"),
    ],
)
def test_the_weakest_part_is_named(reading, weakest):
    assert Rig().read(reading).weakest == weakest


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"sensor_sign": "up"}, "'load' or 'reaction'"),
        ({"tool_mass": 2.0}, "tool_center must be given"),
        ({"tool_mass": -1.0}, "tool_mass must not be negative"),
        ({"tool_inertia": (1, 1, 1)}, "tool_mass must be given"),
        ({"tool_inertia": (1, 1), **TOOL}, "tool_inertia must be 3"),
        ({"tool_center": (0, 0, -90)}, "metres"),
        ({"sensor_pose": (0, 0, 0, 0, 0, 90)}, "radians"),
        ({"filter_cutoff": np.nan}, "filter_cutoff must be a finite"),
        ({"sensor_timeout": 0.0}, "sensor_timeout must be positive"),
        ({"error_margin": 0.5}, "must not exceed warn_margin"),
        ({"warn_margin": 20.0}, "below 1"),
        ({"queue_depth": 0}, "queue_depth"),
        ({"rest_duration": 500.0}, "at most 10 s"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, complaint):
    with pytest.raises(RetimingError, match=complaint):
        MonitorSettings(**settings)
