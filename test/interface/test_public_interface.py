"""What has been released stays. A line of `public_interface.txt` is added, and never removed."""

from pathlib import Path

from public_interface import interface_lines

from suction_grasp_totp import Robot

STORED = Path(__file__).with_name("public_interface.txt").read_text().splitlines()


def test_nothing_that_is_stored_has_gone_or_moved():
    assert sorted(set(STORED) - set(interface_lines())) == []


def test_every_addition_is_deliberate():
    added = [line for line in interface_lines() if line not in set(STORED)]
    assert not added, "Add these to public_interface.txt, or make them private:\n" + "\n".join(
        added
    )


def test_limit_warnings_is_both_the_method_and_the_tuple_that_were_released(config_dir):
    limits = {"joint_limits": {"elbow": {}, "joint1": {"max_jerk": 3}, "joint2": {"max_jerk": 3}}}
    robot = Robot.from_urdf(config_dir / "robot.urdf", limits)
    unmatched = "The joint limits for elbow match no joint, and are not used."
    assert robot.limit_warnings == robot.limit_warnings([]) == (unmatched,)
    assert robot.limit_warnings(moving=["joint1", "joint3"]) == (
        unmatched,
        "The joint limits joint1.max_jerk are not used: each needs a known name and its flag, "
        "such as has_jerk_limits: true.",
    )
