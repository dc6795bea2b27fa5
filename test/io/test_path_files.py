"""Path tables and JointTrajectory files, as people save them."""

import json
import math

import numpy as np
import pytest
import yaml

from suction_grasp_totp.errors import ErrorCode, InvalidInputError
from suction_grasp_totp.formats.table_file import MAX_COLUMNS, MAX_TABLE_LINES
from suction_grasp_totp.io.path_file import read_path, read_timed

JOINTS = ("joint1", "joint2", "joint3")
WAYPOINTS = [[0.5, -1.25], [0.001, 2.0]]
ECHO = """\
header:
  stamp:
    sec: 0
    nanosec: 0
  frame_id: ''
joint_names:
- joint1
- joint2
points:
- positions:
  - 0.5
  - -1.25
  velocities: []
  accelerations: []
  effort: []
  time_from_start:
    sec: 0
    nanosec: 0
- positions:
  - 1e-3
  - 2.0
  velocities: []
  accelerations: []
  effort: []
  time_from_start:
    sec: 1
    nanosec: 500000000
---
"""
MESSAGE = {"joint_names": ["joint1", "joint2"], "points": [{"positions": w} for w in WAYPOINTS]}
SAME_PATH = {
    "plain": "joint1,joint2\n0.5,-1.25\n1e-3,2",
    "decimal commas": "joint1;joint2\n0,5;-1,25\n1,0E-03;2\n",
    "quoted decimal commas": 'joint1,joint2\n"0,5","-1,25"\n"0,001",2\n',
    "tabs": "joint1\tjoint2\n0,5\t-1,25\n0,001\t2\n",
    "aligned": "  joint1   joint2\n  0.5     -1.25\n  0.001    2\n",
    "titles": "sep=;\nPath of joint1, take 2;\nRate;125\n;\njoint1;joint2\n0.5;-1.25\n0.001;2\n",
    "empty rows": "\njoint1,joint2,,\n\n0.5,-1.25,,\n , ,\n# turn\n0.001,2\n,,,\n",
    "spaces": ' Joint1 , "JOINT2" \n0.5\u00a0, "\N{MINUS SIGN}1.25" \n 0.001 ,2\n',
    "other columns": 'Time,joint2,joint1,note\nlate,-1.25,0.5,"a,\nb"\n,2,0.001\n',
    "pandas index": ",joint1,joint2\n0,0.5,-1.25\n1,0.001,2\n",
    "savetxt": "# joint1 joint2\n5e-01 -1.25e+00\n1e-03 2e+00\n",
    "units": "joint1 [mm],joint2 (rad)\n500,-1.25\n1,2\n",
    "units row": "joint1,joint2\n[mm],-\n500,-1.25\n1,2\n",
    "tagged": "joint1/position,q_joint2,joint2_torque\n0.5,-1.25,9\n0.001,2,9\n",
    "markdown": "```csv\njoint1,joint2\n0.5,-1.25\n0.001,2\n```\n",
    "topic echo": ECHO,
    "json": json.dumps(MESSAGE, indent="\t"),
    "moveit": yaml.safe_dump({"trajectory": [{"joint_trajectory": MESSAGE}]}),
    "waypoints": "joint_names: [joint1, joint2]\nwaypoints:\n- [0.5, -1.25]\n- [1e-3, 2]\n",
}


@pytest.fixture
def save(tmp_path):
    def write(text):
        (tmp_path / "path.txt").write_text(text, encoding="utf-8")
        return tmp_path / "path.txt"

    return write


@pytest.mark.parametrize("form", SAME_PATH)
def test_every_form_gives_the_same_path(save, form):
    path = read_path(save(SAME_PATH[form]), JOINTS)
    assert path.joint_names == JOINTS[:2]
    assert path.positions.tolist() == WAYPOINTS


def test_degrees_are_converted_only_where_the_file_says_so(save):
    path = read_path(save("joint1 [°];joint2\n90;90\n"), JOINTS)
    assert path.positions.tolist() == [[math.pi / 2, 90.0]]


def test_one_column_with_decimal_commas(save):
    assert read_path(save("joint3\n0,5\n1,25\n"), JOINTS).positions.tolist() == [[0.5], [1.25]]


def test_ignored_columns_and_start_velocities_are_reported(save):
    path = read_path(save("t,joint1,joint2,joint2_vel,vacuum\n0,1,2,0.3,1\n1,1,2,,1\n"), JOINTS)
    assert path.ignored_columns == ("vacuum",)
    assert path.velocities.tolist() == [[0.0, 0.3]]


def test_joints_that_differ_in_case_alone_keep_their_columns(save):
    assert read_path(save("A\n1\n"), ("a", "A")).joint_names == ("A",)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("joint1,joint2\n1,2\n1,nan\n", "line 3, column 'joint2': 'nan' is not a finite"),
        ("joint1,joint2\n1,2\n#N/A,2\n", "line 3, column 'joint1'"),
        ("joint1\n1\n#REF!\n", "line 3, column 'joint1'"),
        ("joint1,joint2\n1,2\n1_0,2\n", "line 3, column 'joint1'"),
        ("joint1,joint2\n1,\n", "line 2, column 'joint2': the cell is empty"),
        ("joint1,joint2\n0,5,1,25\n", "line 2 has 4 cells.*semicolons"),
        ("joint1,joint2,time\n1,2,0\n2,1\n", "line 3 has 2 cells but the header has 3"),
        ("joint1;joint2\n1.250;0,5\n", "either may group thousands"),
        ("joint1\tjoint2\n1,250\t3\n", "decimal comma or group thousands"),
        ("joint1\n1,250\n", "decimal comma or group thousands"),
        ("joint1,joint1\n1,2\n", "columns 1 and 2 are both 'joint1'"),
        ("joint1,joint_2\n1,2\n", "no joint 'joint_2'. Did you mean 'joint2'"),
        ("a,b\n1,2\n", "no column is headed by a joint's name.*joint1, joint2"),
        ("1,2\n3,4\n", "no header"),
        ("1,2\njoint1,joint2\n3,4\n", "line 1 has data above the header"),
        ("joint1,joint2\n1,2\njoint1,joint2\n3,4\n", "line 3"),
        ("joint1,joint2\n", "no rows"),
        ("joint1 [turns]\n1\n", "'turns', which is not a known unit"),
        ('joint1,note\n1,"open\n2,x\n', "line 2: check the quotes"),
        ("joint_names: [a, b]\nwaypoints: [[1, 2], [3]]", "point 1 has 1 positions for 2"),
        ("joint_names: [a, b]\nwaypoints: [[1, .nan]]", "point 0, joint 'b'"),
        ("joint_names: [a]\nwaypoints: [[true]]", "point 0, joint 'a'"),
        ("joint_names: [a]\npoints: [{position: [1]}]", "unknown field 'position'"),
        ("joint_names: [a]\npoints: [{positions: [1]}, '...']", "--full-length"),
        ("joint_names: [a]\npoints: []", "not empty"),
        (ECHO + ECHO.replace("0.5", "0.6"), "--once"),
    ],
)
def test_refusals_name_the_place_and_the_cause(save, text, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read_path(save(text), JOINTS)


@pytest.mark.parametrize(
    "text",
    ["joint1\n" + "1\n" * MAX_TABLE_LINES, "joint1" + ",x" * MAX_COLUMNS],
    ids=["lines", "columns"],
)
def test_tables_past_the_limits_are_refused(save, text):
    with pytest.raises(InvalidInputError) as refusal:
        read_path(save(text), JOINTS)
    assert refusal.value.code == ErrorCode.TOO_LARGE


@pytest.mark.parametrize(
    "text",
    [
        ECHO,
        ECHO.replace("nanosec:", "nsecs:").replace(" sec:", " secs:"),
        "time [ms],joint1,joint2\n0,0.5,-1.25\n1500,0.001,2\n",
    ],
)
def test_times_are_read_in_seconds(save, text):
    motion = read_timed(save(text), JOINTS)
    np.testing.assert_array_equal(motion.times, [0, 1.5])
    assert motion.velocities is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SAME_PATH["plain"], "needs a column 'time'"),
        (SAME_PATH["json"], "point 0 needs time_from_start"),
        ("time,joint1,joint2,joint1_vel\n0,0,0,0\n", "no column 'joint2.velocity'"),
        (ECHO.replace("velocities: []", "velocities: [0, 0]", 1), "'velocities' of point 1"),
    ],
)
def test_incomplete_trajectories_are_refused(save, text, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read_timed(save(text), JOINTS)


def test_the_rates_at_a_paths_ends_are_converted_from_their_units(save):
    header = "joint1,joint1.velocity [mm/s],joint1.acceleration [mm/s2]"
    path = read_path(save(f"{header}\n0,100,500\n1,1e-7,0\n2,50,0\n"), JOINTS)
    assert np.allclose(path.velocities, 0.1)
    assert np.allclose(path.accelerations, 0.5)
    assert np.allclose(path.end_velocities, 0.05)
    assert not path.inner_points_move


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("joint1,v_joint1,a_joint1\n0,1,#N/A\n1,fast,0\n", "line 2", "line 3"),
        (
            "joint_names: [joint1]\npoints:\n"
            "- {positions: [0], velocities: [1], accelerations: [1, 2]}\n"
            "- {positions: [1], velocities: [.inf]}\n",
            "point 0",
            "point 1",
        ),
    ],
)
def test_malformed_rates_that_a_path_can_do_without_are_noted(save, text, first, last):
    path = read_path(save(text), JOINTS)
    assert path.accelerations is None
    assert path.end_velocities is None
    assert first in path.notes[0]
    assert "accelerations are not used" in path.notes[0]
    assert last in path.notes[1]
    assert "velocities are not used" in path.notes[1]
