"""Nothing in a robot's files that changes geometry, mass or a limit is dropped in silence."""

import math

import numpy as np
import pytest
from mistaken_jobs import (
    JOB,
    JOINT6,
    LIMITS,
    MOUNT,
    ROBOT,
    edited,
    limited,
    mounted,
    refusal_of,
    run,
    warning_of,
)
from scipy.spatial.transform import Rotation

from suction_grasp_totp import ErrorCode, RetimingError, check_trajectory, retime

NO_JERK = {
    "joint_limits": {
        name: {key: value for key, value in entry.items() if "jerk" not in key}
        for name, entry in LIMITS["joint_limits"].items()
    }
}


def turn_last_joint(robot, **options):
    still = dict.fromkeys(JOB.joint_names[:-1], 0.0)
    return retime(robot, ["joint6"], [[-1], [1]], fixed_positions=still, **options)


def peaks(trajectory):
    """The greatest velocity, acceleration and jerk of the one joint, by plain sampling."""
    times = np.linspace(0, trajectory.duration, 4001)
    _, velocity, acceleration = (x[:, 0] for x in trajectory.sample(times))
    return [np.abs(x).max() for x in (velocity, acceleration, np.diff(acceleration) / times[1])]


def controlled(interface, parameters, extra=""):
    text = "".join(f'<param name="{key}">{value}</param>' for key, value in parameters.items())
    joint = f'<command_interface name="{interface}">{text}{extra}</command_interface>'
    return edited(
        "</robot>", f'<ros2_control><joint name="joint6">{joint}</joint></ros2_control></robot>'
    )


def test_a_correct_job_is_quiet():
    trajectory = run()
    assert trajectory.warnings == ()
    assert (trajectory.load_model, trajectory.safety_factor) == ("adjusted", 1.5)


@pytest.mark.parametrize(
    "rotation",
    [
        *Rotation.random(5, random_state=0),
        Rotation.from_quat([1, 0, 0, 0]),
        *(Rotation.from_euler("xyz", [0.3, pitch, -1.1]) for pitch in (np.pi / 2, -np.pi / 2)),
    ],
)
def test_a_quaternion_turns_a_frame(rotation):
    robot = mounted(f'quat_xyzw="{" ".join(map(str, rotation.as_quat()))}"')
    pose = robot.fixed_transform("suction_frame", "link6")
    np.testing.assert_allclose(pose[:3, :3], rotation.as_matrix(), atol=1e-12)
    assert robot.model_warnings == ()


@pytest.mark.parametrize("origin", ['quat_xyzw="0 0 0 0"', 'quat_xyzw="0 0 0 1" rpy="0 0 1"'])
def test_an_unclear_rotation_is_refused(origin):
    with pytest.raises(RetimingError, match="quat_xyzw"):
        mounted(origin)


def test_the_limits_of_urdf_1_2_are_kept():
    robot = edited(JOINT6, JOINT6.replace("/>", ' acceleration="2" jerk="10"/>'), limits=None)
    assert peaks(turn_last_joint(robot))[1:] == pytest.approx([2, 10], rel=0.01)
    braking = JOINT6.replace("/>", ' acceleration="2" deceleration="1"/>')
    assert peaks(turn_last_joint(edited(JOINT6, braking, limits=None)))[1] == pytest.approx(
        1, rel=0.01
    )


@pytest.mark.parametrize(
    ("interface", "order"), [("velocity", 0), ("acceleration", 1), ("jerk", 2)]
)
def test_ros2_control_limits_are_kept_even_under_a_limits_file(interface, order):
    robot = controlled(interface, {"min": -0.5, "max": 0.8})
    assert peaks(turn_last_joint(robot))[order] == pytest.approx(0.5, rel=0.01)


def test_ros2_control_limits_that_are_switched_off_or_unreadable():
    off = controlled("velocity", {"max": 0.5}, '<limits enable="false"/>')
    assert off.joints["joint6"] == ROBOT.joints["joint6"]
    [warning] = turn_last_joint(controlled("position", {"min": "{-2*pi}"})).warnings
    assert "ros2_control limits of joint6/position are not used" in warning


SOFT = '<safety_controller soft_lower_limit="-0.9" soft_upper_limit="2" k_velocity="1"/>'


@pytest.mark.parametrize(
    ("robot", "source"),
    [
        (edited(JOINT6, JOINT6 + SOFT), "safety_controller"),
        (controlled("position", {"min": -0.9}), "ros2_control"),
        (limited(joint6={"has_soft_limits": True, "soft_lower_limit": -0.9}), "limits file"),
    ],
)
def test_a_narrower_range_refuses_the_path_and_says_where_it_is_from(robot, source):
    with pytest.raises(RetimingError, match=rf"limits \[-0\.9, .*{source}"):
        turn_last_joint(robot)


def test_a_safety_controller_that_would_brake_the_move_is_named():
    def braking(gain):
        soft = (
            f'<safety_controller soft_lower_limit="-2" soft_upper_limit="1.1" k_position="{gain}"/>'
        )
        return turn_last_joint(edited(JOINT6, JOINT6 + soft)).warnings

    assert "k_position would slow joint6" in braking(2)[0]
    assert braking(100) == ()


@pytest.mark.parametrize(
    ("robot", "words"),
    [
        (
            mounted('xyz="0 0 0.15" quat_wxyz="0 1 0 0"'),
            "<origin quat_wxyz> of joint gripper_mount",
        ),
        (mounted('xyz="0 0 0.15" quat_xyzw="0 0 0 1"', "1.0"), 'version="1.1"'),
        (mounted('xyz="0 0 0.15" quat_xyzw="0 0 0 2"'), "normalised"),
        (mounted('xyz="0 0 0.15"', "2.0"), "version is '2.0'"),
        (mounted('xyz="0 0 0.15" rpy="0 0 180"'), "Is it in degrees?"),
        (edited(MOUNT, MOUNT.replace("origin", "orgin")), "<orgin> in joint gripper_mount"),
        (edited(JOINT6, JOINT6 + JOINT6), "repeats <limit> in joint joint6"),
        (edited(JOINT6, JOINT6.replace("effort", "efort")), "<limit efort>"),
        (
            edited(
                '<link name="suction_frame"/>',
                '<link name="suction_frame"><mass value="4"/></link>',
            ),
            "<mass> in link suction_frame",
        ),
        (edited('ixx="0.01033"', 'ixx="10330"'), "inertia of link link6"),
        (edited(JOINT6, JOINT6 + '<dynamics friction="20"/>'), "joint6 20%"),
        (edited(JOINT6, JOINT6.replace("10.6465", "610")), "max_velocity 610 of joint6"),
        (edited(JOINT6, JOINT6.replace("6.2832", "360")), "Are they in degrees?"),
        (edited(gravity=(0, 0, -1.62)), "Is it in m/s²?"),
        (
            limited(joint1={"has_velocity_limits": True, "max_velocity": 9}),
            "joint1.max_velocity 9 against",
        ),
        (limited(joint1={"max_acceleration": 700}), "max_acceleration 700 of joint1"),
        (limited(joint1={"has_jerk_limits": False}), "removes a limit"),
        (limited(joint1={"top_speed": 1}), "joint1.top_speed are not used"),
        (limited(joint1={"soft_upper_limit": 1}), "joint1.soft_upper_limit are not used"),
        (edited(limits=LIMITS | {"cartesian_limits": {"max_trans_vel": 1}}), "cartesian_limits"),
        (edited(limits=LIMITS | {"joint1": {"max_velocity": 1}}), "joint1 is not used"),
        (edited(limits=NO_JERK), "default_max_jerk"),
    ],
)
def test_what_is_unread_or_unlikely_gets_one_warning(robot, words):
    assert words in warning_of(robot)


def test_a_refusal_names_a_doubt_that_may_be_its_cause():
    refusal = refusal_of(mounted('xyz="180 0 0"'))
    assert refusal.code == ErrorCode.TORQUE_INFEASIBLE
    assert "Is it in millimetres?" in str(refusal)


def test_a_robot_may_stand_far_from_the_origin():
    hall = '<link name="hall"/><joint name="place" type="fixed"><parent link="hall"/>'
    root = "world"
    hall += f'<child link="{root}"/><origin xyz="180 40 0"/></joint></robot>'
    assert run(edited("</robot>", hall)).warnings == ()


def test_a_speed_in_degrees_opens_but_is_refused():
    refusal = refusal_of(limited(joint1={"has_velocity_limits": True, "max_velocity": 120}))
    assert refusal.code == ErrorCode.INVALID_ROBOT
    assert "Is it in degrees?" in str(refusal)


def test_later_limits_outrank_earlier_ones_key_by_key():
    joint = limited(
        joint6={"max_acceleration": 3, "has_velocity_limits": True, "min_velocity": -1}
    ).joints["joint6"]
    assert (joint.velocity, joint.acceleration, joint.jerk) == (1, 3, 450)


def test_a_default_scaling_is_mentioned_unless_the_caller_chose():
    robot = edited(limits=LIMITS | {"default_velocity_scaling_factor": 0.1})
    assert "default_velocity_scaling_factor of 0.1" in warning_of(robot)
    assert warning_of(robot, velocity_scaling=0) == warning_of(robot)
    assert run(robot, velocity_scaling=1).warnings == ()
    assert run(robot).duration == run().duration


def test_a_default_jerk_limit_fills_only_the_gaps():
    for options in ({}, {"default_max_jerk": 20}):
        robot = edited(limits=NO_JERK, **({} if options else {"default_max_jerk": 20}))
        trajectory = turn_last_joint(robot, **options)
        assert peaks(trajectory)[2] == pytest.approx(20, rel=0.01)
        assert trajectory.warnings == ()
    assert peaks(turn_last_joint(ROBOT, default_max_jerk=20))[2] == pytest.approx(450, rel=0.01)


def test_torque_scaling_is_a_lower_torque_limit():
    robot = edited(
        JOINT6, JOINT6.replace('"100"', '"1"') + '<dynamics friction="0.3"/>', limits=NO_JERK
    )
    inertia = 0.02986  # of the last link about its axis
    trajectory = turn_last_joint(robot, torque_scaling=0.5)
    assert trajectory.duration == pytest.approx(2 * math.sqrt(2 * inertia / 0.5), rel=0.01)
    assert not any("friction" in warning for warning in trajectory.warnings)
    assert check_trajectory(robot, trajectory, torque_scaling=0.5).ok
    assert not check_trajectory(robot, trajectory, torque_scaling=0.45).ok


@pytest.mark.parametrize("box", [None, JOB.box])
def test_a_placeholder_effort_is_not_blamed_on_the_box(box):
    robot = limited(joint2={"has_effort_limits": True, "max_effort": 10})
    message = str(refusal_of(robot, box=box))
    assert "has_effort_limits" in message
    assert "lighter box" not in message


@pytest.mark.parametrize("tolerance", [0, 0.01])
@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_waypoint_at_the_edge_of_the_slack_is_timed(side, tolerance):
    for column, name in enumerate(JOB.joint_names):
        edge = getattr(ROBOT.joints[name], side) + (1e-9 if side == "upper" else -1e-9)
        waypoints = JOB.corners[:3].copy()
        waypoints[(0, 1, -1)[column % 3], column] = edge
        trajectory = run(waypoints=waypoints, box=None, path_tolerance=tolerance)
        assert check_trajectory(ROBOT, trajectory).ok
