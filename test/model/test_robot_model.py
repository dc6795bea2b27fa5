from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from playback_check import assert_follows

from suction_grasp_totp import (
    Box,
    Cup,
    ErrorCode,
    Gripper,
    InfeasibleError,
    RetimingError,
    Robot,
    Trajectory,
    check_trajectory,
    retime,
)
from suction_grasp_totp.analysis.wrenches import box_wrenches

VALUES = yaml.safe_load(
    (Path(__file__).parents[1] / "support" / "cases/grasp_values.yaml").read_text()
)
TOOL = Gripper("tool", [Cup((0, 0, 0), 0.1, 300.0)], friction=0.5, safety_factor=1)


def joint(name, kind, parent, child, axis="0 0 1", velocity=100, effort=0, mass=0, extra=""):
    inertial = f'<inertial><mass value="{mass}"/></inertial>' if mass else ""
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<axis xyz="{axis}"/><limit lower="-7" upper="7" velocity="{velocity}" effort="{effort}"/>'
        f'{extra}</joint><link name="{child}">{inertial}</link>'
    )


def build(*joints, limits=None, acceleration=50, **options):
    urdf = f'<robot name="test"><link name="base"/>{"".join(joints)}</robot>'
    tree = None if limits is None else {"joint_limits": limits}
    return Robot.from_urdf_string(urdf, tree, default_max_acceleration=acceleration, **options)


def lift_time(distance, up, down):
    """Accelerate at `up`, then brake at `down`."""
    return np.sqrt(2 * distance * (1 / up + 1 / down))


@pytest.mark.parametrize("case", VALUES["dynamics"])
def test_the_wrench_on_the_box_matches_mujoco(case, robot, gripper):
    states = ([case[key]] * 2 for key in ("positions", "velocities", "accelerations"))
    trajectory = Trajectory(robot.joint_names, [0, 1], *states)
    (wrench,) = box_wrenches(robot, trajectory, gripper, Box(**case["box"]), [0])
    np.testing.assert_allclose(wrench, case["wrench"], atol=1e-5)


def test_suction_limits_a_lift_as_the_closed_form_says():
    # With gravity along +z the box hangs from the cup, and lifting is towards -z.
    robot = build(joint("lift", "prismatic", "base", "tool"), gravity=(0, 0, 9.81))
    trajectory = retime(robot, ["lift"], [[0], [-2]], gripper=TOOL, box=Box((0.2,) * 3, 20))
    assert trajectory.duration == pytest.approx(lift_time(2, 300 / 20 - 9.81, 50), rel=0.015)


def test_a_box_that_only_an_exactly_even_pull_holds_is_refused(gripper):
    robot = build(joint("slide", "prismatic", "base", "tool", axis="1 0 0"), gravity=(0, 0, 9.81))
    job = {"gripper": replace(gripper, frame="tool"), "box": Box((0.3, 0.3, 0.2), 45)}
    for waypoints in ([[0]], [[0], [1]]):
        with pytest.raises(InfeasibleError, match="even at rest") as refusal:
            retime(robot, ["slide"], waypoints, **job)
        assert refusal.value.max_load == pytest.approx(8 * 47.19 / 9.81, rel=1e-3)


def test_torque_counts_the_arm_and_the_box():
    robot = build(joint("lift", "prismatic", "base", "tool", effort=300, mass=10))
    trajectory = retime(robot, ["lift"], [[0], [2]], gripper=TOOL, box=Box((0.2,) * 3, 5))
    assert trajectory.duration == pytest.approx(lift_time(2, 20 - 9.81, 20 + 9.81), rel=0.01)
    assert {span.kind for span in trajectory.limited_by} == {"torque"}
    with pytest.raises(InfeasibleError, match=r"lift needs a force of 343\.4 N") as refusal:
        retime(robot, ["lift"], [[0], [2]], gripper=TOOL, box=Box((0.2,) * 3, 25))
    assert refusal.value.code == ErrorCode.TORQUE_INFEASIBLE


def test_torque_counts_the_heaviest_box_in_range():
    robot = build(joint("lift", "prismatic", "base", "tool", effort=300, mass=9))
    box = Box((0.2,) * 3, 5, mass_tolerance=0.2)
    trajectory = retime(robot, ["lift"], [[0], [2]], gripper=TOOL, box=box)
    assert trajectory.duration == pytest.approx(lift_time(2, 20 - 9.81, 20 + 9.81), rel=0.01)


def test_a_turned_box_has_its_centre_and_inertia_turned():
    quarter_about_x = (np.sqrt(0.5), 0, 0, np.sqrt(0.5))
    turned = Box((0.4, 0.3, 0.2), 6, orientation=quarter_about_x).body()
    plain = Box((0.4, 0.2, 0.3), 6).body()
    np.testing.assert_allclose(turned.center, plain.center, atol=1e-12)
    np.testing.assert_allclose(turned.inertia, plain.inertia, atol=1e-12)


@pytest.mark.parametrize(
    ("kind", "goal", "unwrap", "end"),
    [
        ("continuous", 6.0, True, 6 - 2 * np.pi),
        ("continuous", 0.5 + 14 * np.pi, True, 0.5),
        ("continuous", 4 * np.pi, True, 0),
        ("continuous", 20.0, False, 20),
        ("revolute", 6.0, True, 6),
    ],
)
def test_only_continuous_joints_take_the_short_way(kind, goal, unwrap, end):
    robot = build(joint("turn", kind, "base", "tool"))
    trajectory = retime(robot, ["turn"], [[0], [goal]], unwrap_continuous=unwrap)
    assert trajectory.positions[-1, 0] == pytest.approx(end, abs=1e-12)
    assert np.abs(trajectory.positions).max() <= abs(end) + 1e-9


def test_a_mimic_joint_follows_its_leader_and_keeps_its_own_limit():
    mimic = '<mimic joint="first" multiplier="-2" offset="0.1"/>'
    robot = build(
        joint("first", "prismatic", "base", "middle"),
        joint("second", "prismatic", "middle", "tool", velocity=1, extra=mimic),
    )
    trajectory = retime(robot, ["second", "first"], [[0.1, 0], [-1.9, 1]])
    np.testing.assert_allclose(trajectory.positions @ [1, 2], 0.1, atol=1e-12)
    assert trajectory.velocities[:, 0].min() == pytest.approx(-1, abs=2e-3)
    # The tool moves by 1 - 2 times the leader, whether or not the follower is listed.
    alone = retime(robot, ["first"], [[0], [1]])
    wrenches = box_wrenches(robot, alone, TOOL, Box((0.1,) * 3, 1), alone.times)
    np.testing.assert_allclose(wrenches[:, 2], 9.81 - alone.accelerations[:, 0], atol=1e-6)
    with pytest.raises(RetimingError, match=r"Point 1 .* second at 0.5, but it mimics first"):
        retime(robot, ["second", "first"], [[0.1, 0], [0.5, 1]])


def test_joints_on_the_way_to_the_gripper_need_a_position_and_fingers_do_not():
    robot = build(
        joint("tilt", "revolute", "base", "arm", axis="1 0 0", effort=500, mass=5),
        joint("slide", "prismatic", "arm", "tool", effort=500, mass=5),
        joint("finger", "prismatic", "tool", "tip", velocity=0, mass=0.02),
    )
    job = {"gripper": TOOL, "box": Box((0.1,) * 3, 10)}
    with pytest.raises(RetimingError, match="No position for tilt") as refusal:
        retime(robot, ["slide"], [[0], [1]], **job)
    assert refusal.value.code == ErrorCode.MISSING_POSITION
    up, sideways = (
        retime(robot, ["slide"], [[0], [1]], fixed_positions={"tilt": tilt}, **job)
        for tilt in (0, np.pi / 2)
    )
    assert sideways.duration > 1.1 * up.duration
    assert any("finger" in warning for warning in up.warnings)
    assert check_trajectory(robot, sideways, **job).ok


@pytest.mark.parametrize(
    ("entry", "peak"),
    [
        ({"max_velocity": 1}, 2),
        ({"has_velocity_limits": True}, 2),
        ({"has_velocity_limits": True, "max_velocity": 1}, 1),
        ({"has_velocity_limits": True, "max_velocity": "3"}, 3),
    ],
)
def test_a_limit_counts_only_with_its_flag(entry, peak):
    robot = build(joint("turn", "revolute", "base", "tool", velocity=2), limits={"turn": entry})
    speeds = retime(robot, ["turn"], [[0], [3]]).velocities
    assert speeds.max() == pytest.approx(peak, rel=2e-3)


def test_scaling_factors_scale_the_limits_and_zero_means_one():
    robot = build(joint("turn", "revolute", "base", "tool", velocity=2))
    scaled = retime(robot, ["turn"], [[0], [3]], velocity_scaling=0.5, acceleration_scaling=0.1)
    assert scaled.duration == pytest.approx(3 / 1 + 1 / 5, rel=0.005)
    unset = retime(robot, ["turn"], [[0], [3]], velocity_scaling=0, acceleration_scaling=0)
    assert unset.duration == pytest.approx(3 / 2 + 2 / 50, rel=0.005)


def test_a_missing_limit_is_refused_by_name_with_the_unmatched_keys():
    turn = joint("turn", "revolute", "base", "tool")
    robot = build(turn, limits={"trun": {"has_acceleration_limits": False}}, acceleration=None)
    with pytest.raises(
        RetimingError, match=r"acceleration limit for turn.*no joint: trun"
    ) as error:
        retime(robot, ["turn"], [[0], [1]])
    assert error.value.code == ErrorCode.MISSING_LIMIT
    assert retime(robot, ["turn"], [[1], [1]]).duration == 0
    filled = retime(robot, ["turn"], [[0], [1]], default_max_acceleration=4)
    assert filled.duration == pytest.approx(1, rel=0.01)
    removed = build(turn, limits={"turn": {"has_velocity_limits": False}})
    with pytest.raises(RetimingError, match="No velocity limit for turn"):
        retime(removed, ["turn"], [[0], [1]])


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"has_jerk_limit": True}, "Did you mean 'has_jerk_limits'"),
        ({"has_jerk_limits": True}, "needs a positive max_jerk"),
        ({"has_jerk_limits": True, "max_jerk": -1}, "needs a positive max_jerk"),
        ({"has_jerk_limits": True, "max_jerk": "fast"}, "finite number"),
        ({"has_jerk_limits": "maybe"}, "true or false"),
        (3, "must be keys"),
    ],
)
def test_bad_limits_are_refused(entry, message):
    with pytest.raises(RetimingError, match=message):
        build(joint("turn", "revolute", "base", "tool"), limits={"turn": entry})


@pytest.mark.parametrize(
    ("joints", "message"),
    [
        (["<joint"], "not well-formed"),
        ([], "no movable joint"),
        ([joint("a", "hinge", "base", "tool")], "unknown type"),
        ([joint("a", "revolute", "nowhere", "tool")], "unknown link"),
        ([joint("a", "revolute", "base", "tool", axis="0 0 0")], "zero axis"),
        ([joint("a", "revolute", "base", "tool", mass="1,5")], "tool mass"),
        ([joint("a", "revolute", "base", "tool", velocity="${speed}")], "velocity of 'a'"),
        ([joint("a", "revolute", "base", "tool", extra='<mimic joint="a"/>')], "loop of mimic"),
        ([joint("a", "revolute", "c", "b"), joint("b", "revolute", "b", "c")], "loop of joints"),
    ],
)
def test_bad_urdfs_are_refused(joints, message):
    with pytest.raises(RetimingError, match=message) as refusal:
        build(*joints)
    assert refusal.value.code == ErrorCode.INVALID_ROBOT


def test_a_joint_that_matters_to_torque_is_never_guessed_beside_a_heavy_one():
    forearm = joint("lift", "revolute", "arm", "tool", axis="0 1 0", mass=4)
    robot = build(
        joint("rail", "prismatic", "base", "carriage", axis="1 0 0", mass=300),
        joint("pan", "revolute", "carriage", "arm", effort=20, mass=1),
        forearm.replace("<inertial>", '<inertial><origin xyz="0 0 0.8"/>'),
    )
    with pytest.raises(RetimingError, match="No position for lift"):
        retime(robot, ["rail", "pan"], [[0, 0], [0.1, 2]])


def geared(kind="revolute", multiplier=2):
    mimic = f'<mimic joint="motor" multiplier="{multiplier}"/>'
    return build(
        joint("motor", kind, "base", "middle", axis="1 0 0"),
        joint("gear", "revolute", "middle", "arm", axis="1 0 0", extra=mimic),
        joint("slide", "prismatic", "arm", "tool"),
    )


def test_a_geared_leader_does_not_unwrap():
    trajectory = retime(geared("continuous", 0.5), ["motor", "gear"], [[0, 0], [4, 2]])
    assert trajectory.positions[-1].tolist() == [4, 2]


def test_a_mimic_joint_binds_its_leader_and_cannot_contradict_it():
    robot, job = geared(), {"gripper": TOOL, "box": Box((0.1,) * 3, 1)}
    with pytest.raises(RetimingError, match=r"motor at 4, outside its limits \[-3.5, 3.5\]"):
        retime(robot, ["motor"], [[0], [4]])
    path = ["slide", "gear"], [[0, 1.5], [1, 1.5]]
    with pytest.raises(RetimingError, match=r"gear is at 1\.5, but it mimics motor"):
        retime(robot, *path, fixed_positions={"motor": 0}, **job)
    given = retime(robot, *path, fixed_positions={"motor": 0.75}, **job)
    assert retime(robot, *path, **job).min_margin == given.min_margin
    runaway = Trajectory(["gear"], [0, 0.01], [[0], [5]], *np.zeros((2, 2, 1)))
    with pytest.raises(RetimingError, match="mimics motor"):
        check_trajectory(robot, runaway)


def test_the_tolerance_counts_a_listed_mimic_joint():
    waypoints = np.array([[0, 0], [0.5, 1.5], [0, 0]])
    assert_follows(retime(geared(multiplier=3), ["motor", "gear"], waypoints), waypoints, 0.01)


def test_limits_that_have_no_effect_are_warned_of():
    limits = {"turn": {"max_jerk": 5, "max_torque": 1}, "arm_turn": {}}
    robot = build(
        joint("turn", "revolute", "base", "tool", velocity=3), limits=limits, default_max_jerk=500
    )
    unmatched, ignored = retime(robot, ["turn"], [[0], [1]]).warnings
    assert "arm_turn" in unmatched
    assert "turn.max_jerk, turn.max_torque" in ignored


def test_a_deceleration_limit_binds_a_default_acceleration():
    limits = {"turn": {"has_deceleration_limits": True, "max_deceleration": -4}}
    robot = build(joint("turn", "revolute", "base", "tool"), limits=limits, acceleration=None)
    trajectory = retime(robot, ["turn"], [[0], [1]], default_max_acceleration=50)
    assert trajectory.duration == pytest.approx(1, rel=0.01)
    assert check_trajectory(robot, trajectory, default_max_acceleration=50).ok
