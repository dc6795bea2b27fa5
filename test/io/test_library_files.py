"""The readers and writers that the package exports."""

import math

import numpy as np
import pytest
from slide import SLIDE, slide

from suction_grasp_totp import (
    InvalidInputError,
    check_trajectory,
    read_path,
    read_trajectory,
    write_path,
    write_trajectory,
)

FORMATS = pytest.mark.parametrize("suffix", ["csv", "yaml", "json"])


@FORMATS
def test_a_path_reads_back_bit_for_bit(tmp_path, suffix):
    waypoints = [[0.1, 1e-7], [1 / 3, -2.0], [1.0, 0.0]]
    write_path(tmp_path / f"path.{suffix}", ["lift", "turn"], waypoints)
    path = read_path(tmp_path / f"path.{suffix}")
    assert (path.joint_names, path.warnings) == (("lift", "turn"), ())
    assert path.positions.tolist() == waypoints


@FORMATS
def test_a_trajectory_reads_back_bit_for_bit_and_unchecked(tmp_path, suffix):
    timed = slide(0, 1)
    write_trajectory(tmp_path / f"move.{suffix}", timed)
    read = read_trajectory(tmp_path / f"move.{suffix}")
    assert (read.joint_names, read.warnings, read.timed_for) == (("x",), (), None)
    for field in ("times_ns", "positions", "velocities", "accelerations"):
        np.testing.assert_array_equal(getattr(read, field), getattr(timed, field))
    assert math.isnan(read.min_margin)
    assert check_trajectory(SLIDE, read).ok


@pytest.mark.parametrize("waypoints", [[], 3.0, [[0.0]], [[0.0, math.nan]], [[0, 1], [2]]])
def test_a_malformed_path_leaves_no_file(tmp_path, waypoints):
    with pytest.raises(InvalidInputError, match="waypoints"):
        write_path(tmp_path / "path.csv", ["lift", "turn"], waypoints)
    assert not list(tmp_path.iterdir())


def test_points_without_velocities_are_no_trajectory(tmp_path):
    (tmp_path / "move.csv").write_text("time,x\n0,0\n1,1\n")
    with pytest.raises(InvalidInputError, match="no velocities"):
        read_trajectory(tmp_path / "move.csv")


def test_columns_are_renamed_without_the_robots_joints(tmp_path):
    (tmp_path / "path.csv").write_text("A1,A2\n0,1\n")
    assert read_path(tmp_path / "path.csv", columns={"A1": "lift"}).joint_names == ("lift", "A2")


def test_rates_are_told_from_joints_in_any_letter_case(tmp_path):
    (tmp_path / "move.csv").write_text("TIME,X,X.VELOCITY\n0,0,0\n1,1,0.5\n")
    read = read_trajectory(tmp_path / "move.csv")
    assert (read.joint_names, read.velocities.tolist()) == (("X",), [[0.0], [0.5]])
