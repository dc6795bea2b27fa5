"""A grasp that cannot exist is refused by every tool, and an unlikely one gets a warning."""

from dataclasses import replace

import numpy as np
import pytest
from mistaken_jobs import BOX, GRIPPER, JOB, MOUNT, ROBOT, edited, mounted, run, warning_of

from suction_grasp_totp import (
    Box,
    Cup,
    ErrorCode,
    Gripper,
    InvalidInputError,
    check_trajectory,
    load_limit,
    retime,
    score,
)
from suction_grasp_totp.example import example_dir

MOVE = run()
QUARTER_TURN = (0, 0, 0.5**0.5, 0.5**0.5)


def with_cups(**fields):
    return replace(GRIPPER, cups=[replace(cup, **fields) for cup in GRIPPER.cups])


@pytest.mark.parametrize(
    ("gripper", "box", "words"),
    [
        (with_cups(radius=0.025, suction_force=7000), BOX, "199 N at most"),
        (with_cups(radius=0.025, suction_force=210), BOX, "199 N at most"),
        (replace(GRIPPER, friction=50), BOX, "not a percentage"),
        (with_cups(radius=0.06), BOX, "Is a radius the diameter?"),
        (replace(GRIPPER, frame="world"), BOX, "No joint moves"),
        (GRIPPER, Box((0.15, 0.15, 0.5), 3), "switch it off with active_cups"),
        (GRIPPER, replace(BOX, center=(0, 0, -0.1)), "behind the cups' lip plane"),
    ],
)
def test_an_impossible_grasp_is_refused_by_every_tool(gripper, box, words):
    for call in (
        lambda: run(gripper=gripper, box=box),
        lambda: check_trajectory(ROBOT, MOVE, gripper=gripper, box=box),
        lambda: load_limit(ROBOT, MOVE, gripper, box),
    ):
        with pytest.raises(InvalidInputError) as refusal:
            call()
        assert words in str(refusal.value)
        assert refusal.value.code in (ErrorCode.INVALID_GRIPPER, ErrorCode.INVALID_BOX)


def test_a_stored_file_with_impossible_figures_still_opens(tmp_path):
    text = (example_dir() / "gripper_8.yaml").read_text()
    for old, new in (("118.6", "7000"), ("friction: 0.7", "friction: 50"), ("0.03 ", "0.06 ")):
        text = text.replace(old, new)
    (tmp_path / "stored.yaml").write_text(text)
    gripper = Gripper.from_yaml(tmp_path / "stored.yaml")
    assert (gripper.friction, gripper.cups[7]) == (50, Cup((0.12, 0.05, 0), 0.06, 7000))


def test_a_cup_needs_no_z(tmp_path):
    text = (example_dir() / "gripper_8.yaml").read_text().replace(", 0.0]", "]")
    (tmp_path / "flat.yaml").write_text(text)
    assert Gripper.from_yaml(tmp_path / "flat.yaml").cups == GRIPPER.cups
    assert Cup(np.array([0.1, 0.2]), 0.03, 100).position == (0.1, 0.2, 0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"gripper": replace(GRIPPER, friction=2)}, "friction of 2 is unlikely"),
        ({"gripper": with_cups(radius=0.042)}, "overlap"),
        ({"box": Box((0.2, 0.4, 0.2), 3)}, "spread over 0.3 x 0.16 m"),
        ({"box": Box((0.4, 0.2, 0.2), 3, orientation=QUARTER_TURN)}, "spread over 0.16 x 0.3 m"),
        ({"box": Box((0.27, 0.2, 0.2), 3)}, "not wholly on the box"),
        ({"box": Box((0.4, 0.3, 0.2), 1, center=(0, 0, 0.3))}, "only 0.2 m deep"),
        ({"box": Box((0.4, 0.3, 0.2), 1, center=(0.3, 0, 0.1))}, "center at x, y = 0.3, 0"),
        ({"box": Box((0.4, 0.3, 0.2), 1, orientation=(0.3, 0, 0, 0.954))}, "lies flat"),
        ({"box": Box((4, 3, 0.2), 0.1)}, "in metres"),
        ({"gripper": replace(GRIPPER, load_model="linear")}, "raise safety_factor to 2"),
        ({"gripper": replace(GRIPPER, safety_factor=1.1)}, "adjusted model does not see"),
    ],
)
def test_an_unlikely_grasp_gets_one_warning(options, words):
    assert words in warning_of(**options)


@pytest.mark.parametrize(
    "options",
    [
        {"box": Box((0.15, 0.17, 0.1), 1), "active_cups": [0, 1, 1, 0, 0, 1, 1, 0]},
        {"box": Box((0.2, 0.4, 0.2), 3, orientation=QUARTER_TURN)},
        {"box": Box((0.3, 0.16, 0.2), 3)},
        {"gripper": with_cups(radius=0.04, suction_force=500)},
        {"gripper": replace(GRIPPER, load_model="linear", safety_factor=2)},
        {
            "gripper": replace(
                Gripper.from_yaml(example_dir() / "gripper_elastic.yaml"), safety_factor=1
            )
        },
    ],
)
def test_a_grasp_at_the_edge_of_the_possible_is_quiet(options):
    assert run(**options).warnings == ()


def test_a_frame_that_is_upside_down_is_named_twice():
    backwards, on_top = run(mounted('xyz="0 0 0.15" quat_xyzw="1 0 0 0"')).warnings
    assert "points back into the arm" in backwards
    assert "rests on top of the cups" in on_top


def test_a_frame_at_the_last_joint_is_judged_by_the_link_before():
    assert "back into the arm" in run(mounted('rpy="3.14159 0 0"')).warnings[0]
    assert run(mounted('rpy="0 0 1"')).warnings == ()


def test_a_flange_whose_x_points_outwards_is_doubted():
    flange = MOUNT.replace('0.15"', '0.15" rpy="0 -1.5708 0"').replace("suction_frame", "flange")
    robot = edited(MOUNT, flange, '<child link="suction_frame"/>', '<child link="flange"/>')
    assert "tool0" in warning_of(
        robot, gripper=replace(GRIPPER, frame="flange"), box=BOX.with_mass(1)
    )


def test_a_box_that_rides_on_the_cups_is_doubted_by_every_tool():
    ceiling, box = edited(gravity=(0, 0, 9.81)), BOX.with_mass(20)
    trajectory = run(ceiling, box=box)
    report = check_trajectory(ceiling, trajectory, gripper=GRIPPER, box=box)
    limit = load_limit(ceiling, trajectory, GRIPPER, box)
    for result in (trajectory, report, limit):
        assert "rests on top of the cups" in result.warnings[0]
        assert result.load_model == "adjusted"
    assert report.safety_factor == 1.5


def test_a_path_that_does_not_move_the_gripper_is_doubted():
    other = '<link name="flap"/><joint name="flap" type="continuous"><child link="flap"/>'
    other += '<parent link="world"/><limit velocity="1"/></joint></robot>'
    robot = edited("</robot>", other, default_max_acceleration=1, default_max_jerk=10)
    standing = dict(zip(JOB.joint_names, JOB.corners[0], strict=True))
    job = {"gripper": GRIPPER, "box": BOX, "fixed_positions": standing}
    assert "judged standing still" in retime(robot, ["flap"], [[0], [1]], **job).warnings[-1]


def test_masses_in_grams():
    with pytest.raises(InvalidInputError, match="grams"):
        score([20, 18, 25], [16_000, 19_000, 12_000], [True, False, True])
    assert score([20, 18, 25], [16, 19_000, 12], [True, False, True]).true_positives == 2
    report = check_trajectory(ROBOT, MOVE, gripper=GRIPPER, box=BOX.with_mass(800))
    assert "grams" in report.warnings[0]
