"""`suction-totp check` on other people's trajectories, against closed forms."""

import numpy as np
import pytest

# A vertical slide that holds a box from above with one cup of 100 N.
LIFT = """\
<robot name="lift"><link name="base"/><link name="tool"/>
  <joint name="z" type="prismatic"><parent link="base"/><child link="tool"/>
    <origin rpy="3.141592653589793 0 0"/><axis xyz="0 0 -1"/>
    <limit lower="-2" upper="2" velocity="2" effort="0"/></joint>
</robot>"""
CUP = """\
gripper: {frame: tool, friction: 0.5, safety_factor: 1,
          cups: [{position: [0, 0, 0], radius: 0.03, suction_force: 100}]}"""


@pytest.fixture
def check(command, tmp_path):
    """Check a table of the slide, whose acceleration limit is 10 m/s²."""
    (tmp_path / "lift.urdf").write_text(LIFT)
    (tmp_path / "cup.yaml").write_text(CUP)

    def run(rows, *flags, mass=None, jerk=None):
        header = ",".join(["time", "z", "z_vel", "z_acc"][: len(rows[0])])
        np.savetxt(tmp_path / "move.csv", rows, delimiter=",", header=header)
        flags += ("--urdf", tmp_path / "lift.urdf", "--default-max-acceleration", 10, "--json")
        if mass:
            box = ("--box-size", 0.1, 0.1, 0.1, "--box-mass", mass)
            flags += ("--gripper", tmp_path / "cup.yaml", *box)
        if jerk:
            limits = f"joint_limits: {{z: {{has_jerk_limits: true, max_jerk: {jerk}}}}}"
            (tmp_path / "limits.yaml").write_text(limits)
            flags += ("--limits", tmp_path / "limits.yaml")
        return command("check", tmp_path / "move.csv", *flags)

    return run


def test_a_full_trajectory_is_judged_between_its_points(check):
    # A quintic from rest to rest peaks at 15/8 d/T and 10/√3 d/T².
    answer = check([[0, 0, 0, 0], [1, 1, 0, 0]])
    assert answer.code == 0
    assert answer.json["peak_usage"]["velocity"] == pytest.approx(15 / 8 / 2)
    assert answer.json["peak_usage"]["acceleration"] == pytest.approx(1 / np.sqrt(3))
    answer = check([[0, 0, 0, 0], [0.9, 1, 0, 0]])
    assert (answer.code, answer.json["ok"]) == (1, False)
    assert "z reaches 104.2% of its velocity limit" in answer.json["violations"][0]


@pytest.mark.parametrize(("mass", "code"), [(6.2, 0), (6.4, 1)])
def test_without_accelerations_it_is_played_as_cubics(check, mass, code):
    # A cubic from rest to rest peaks at 3/2 d/T and 6 d/T². A quintic would hold both boxes.
    answer = check([[0, 0, 0], [1, 1, 0]], mass=mass)
    assert answer.code == code
    assert "cubic" in answer.err
    assert answer.json["peak_usage"]["velocity"] == pytest.approx(0.75)
    assert answer.json["peak_usage"]["acceleration"] == pytest.approx(0.6)
    assert answer.json["min_margin"] == pytest.approx(1 - mass * (9.81 + 6) / 100)


def test_a_jump_in_acceleration_counts_as_jerk(check):
    # +1 then -1 m/s², half a second each: no jerk within a segment, and a jump of 2 between.
    answer = check([[0, 0, 0], [0.5, 0.125, 0.5], [1, 0.25, 0]], jerk=2)
    assert answer.code == 1
    assert answer.json["peak_usage"]["jerk"] == pytest.approx(2)


def test_positions_alone_are_judged_only_as_a_spline(check):
    times = np.linspace(0, 1, 21)
    rows = np.column_stack([times, 3 * times**2 - 2 * times**3])
    answer = check(rows)
    assert answer.code == 2
    assert "straight lines" in answer.json["message"]
    answer = check(rows, "--spline")
    assert answer.code == 0
    assert answer.json["peak_usage"]["acceleration"] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("rows", "code", "cause"),
    [
        ([[0, 0, 0, 0], [2, 1, 0.1, 0]], 1, "not at rest at the last point"),
        ([[0, 0, 0, 0], [9, 2.1, 0, 0]], 1, "position limit"),
        ([[0, 0, 0, 0], [9, 300, 0, 0]], 1, "Is the file in millimetres"),
        ([[0, 0, 0, 0], [1, 1, 1e308, 0]], 2, "point 1, joint 'z'"),
        ([[0, 0, 0, 0], [0, 1, 0, 0]], 2, "Times must increase"),
        ([[0, 0, 0.1, 0], [2, 1, 0, 0]], 0, "already moves"),
        ([[3, 1]], 0, "The way there is not judged"),
    ],
)
def test_ends_and_times(check, rows, code, cause):
    answer = check(rows)
    assert answer.code == code
    assert cause in answer.out + answer.err


@pytest.mark.parametrize("rows", [[[0, 0, 0, 0], [0.5, 1, 0, 0]], [[0, 0, 0, 0]]])
def test_a_failing_or_standing_trajectory_can_be_plotted(check, tmp_path, rows):
    pytest.importorskip("matplotlib", reason="Matplotlib is not installed")
    assert check(rows, "--plot", tmp_path / "plot.svg", mass=20).code == 1
    assert "fails the check" in (tmp_path / "plot.svg").read_text()
