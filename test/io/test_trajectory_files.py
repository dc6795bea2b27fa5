"""What we write reads back bit for bit, by our reader and by plain ones."""

import csv
import json

import numpy as np
import pytest
import yaml

from suction_grasp_totp import InvalidInputError, Trajectory
from suction_grasp_totp.io import trajectory_file
from suction_grasp_totp.io.path_file import read_path, read_timed
from suction_grasp_totp.io.trajectory_file import write_trajectory

AWKWARD_NAMES = (
    "=1+1",
    "@sum",
    "-x",
    "007",
    "1e3",
    "true",
    "MAR1",
    "time",
    'a;"b",c',
    "関節",
    "'q",
)


def random_trajectory(names):
    rng = np.random.default_rng(0)
    states = rng.normal(size=(3, 40, len(names))) * 10.0 ** rng.integers(-20, 3, (3, 40, 1))
    states[:, 0], states[:, 1] = 1e-5, -0.0
    steps = rng.integers(10**6, 10**9, 39)
    return Trajectory(names, np.append(0, np.cumsum(steps)) / 1e9, *states)


@pytest.mark.parametrize("names", [("joint1", "joint2"), ("only",), AWKWARD_NAMES])
@pytest.mark.parametrize("suffix", [".csv", ".yaml", ".JSON"])
def test_round_trip(tmp_path, names, suffix):
    trajectory, file = random_trajectory(names), tmp_path / f"out{suffix}"
    write_trajectory(file, trajectory)
    motion = read_timed(file, names)
    assert (motion.joint_names, motion.ignored_columns) == (names, ())
    for field in ("times", "positions", "velocities", "accelerations"):
        assert getattr(motion, field).tobytes() == getattr(trajectory, field).tobytes()
    assert read_path(file, names).positions.tobytes() == trajectory.positions.tobytes()


@pytest.mark.parametrize(("suffix", "load"), [(".yaml", yaml.safe_load), (".json", json.loads)])
def test_other_parsers_read_a_joint_trajectory(tmp_path, suffix, load):
    trajectory = random_trajectory(AWKWARD_NAMES)
    write_trajectory(tmp_path / f"out{suffix}", trajectory)
    message = load((tmp_path / f"out{suffix}").read_text(encoding="utf-8"))
    assert message["joint_names"] == list(AWKWARD_NAMES)
    assert [point["velocities"] for point in message["points"]] == trajectory.velocities.tolist()
    times = [point["time_from_start"] for point in message["points"]]
    assert [t["sec"] * 10**9 + t["nanosec"] for t in times] == trajectory.times_ns.tolist()


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    write_trajectory(tmp_path / "out.csv", random_trajectory((*AWKWARD_NAMES[:7], "joint1")))
    header = next(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert header[:9] == ["time", *(f"'{name}" for name in AWKWARD_NAMES[:7]), "joint1"]
    assert not any(name.startswith(tuple("=+-@")) for name in header)


def test_unix_times_keep_their_precision(tmp_path):
    (tmp_path / "log.csv").write_text("stamp,a\n1790000000.001,0\n1790000000.002,1\n")
    assert read_timed(tmp_path / "log.csv", ["a"]).times.tolist() == [0, 0.001]


def test_nothing_is_written_that_could_not_be_read(tmp_path, monkeypatch):
    monkeypatch.setattr(trajectory_file, "MAX_FILE_BYTES", 1000)
    for name, cause in (("out.xlsx", "must end in"), ("out.csv", "could not be read back")):
        with pytest.raises(InvalidInputError, match=cause):
            write_trajectory(tmp_path / name, random_trajectory(("a",)))
    assert not list(tmp_path.iterdir())
