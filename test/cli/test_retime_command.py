"""`suction-totp retime` and `demo`: the same answers as the library, and the exit codes."""

import dataclasses
import inspect
import os
import subprocess
import sys

import numpy as np
import pytest

from suction_grasp_totp import Box, SolverError, retime
from suction_grasp_totp.example import load_jobs
from suction_grasp_totp.io.path_file import read_timed
from suction_grasp_totp.planning import retime as pipeline


@pytest.fixture
def corners(config_dir):
    return config_dir / "jobs" / "00_corners.csv"


@pytest.mark.parametrize(
    ("name", "flags", "options"),
    [
        ("out.csv", [], {}),
        ("out.yaml", ["--path-tolerance", "1e-1"], {"path_tolerance": 0.1}),
        ("out.json", ["--sample-period", 0.02], {"sample_period": 0.02}),
    ],
)
def test_the_file_is_the_librarys_result_and_passes_check(
    command, cell_flags, corners, robot, gripper, tmp_path, name, flags, options
):
    job = load_jobs()[0]
    expected = retime(robot, job.joint_names, job.corners, gripper=gripper, box=job.box, **options)
    answer = command("retime", corners, *cell_flags, *flags, "-o", tmp_path / name, "--json")
    assert answer.code == 0
    assert answer.json["duration"] == expected.duration
    assert answer.json["min_margin"] == expected.min_margin
    written = read_timed(tmp_path / name, robot.joint_names)
    for field in ("times", "positions", "velocities", "accelerations"):
        np.testing.assert_array_equal(getattr(written, field), getattr(expected, field))
    verdict = command("check", tmp_path / name, *cell_flags)
    assert (verdict.code, verdict.out.splitlines()[0]) == (0, "PASS")
    assert command("check", tmp_path / name, *cell_flags, "--box-mass", 18).code == 1


def test_every_option_of_the_library_has_a_flag(command, cell_flags, tmp_path, monkeypatch):
    accepted = set(inspect.signature(retime).parameters) - {"robot", "joint_names", "waypoints"}
    accepted -= {
        "default_max_acceleration",
        "default_max_jerk",
    }  # these go to the robot, for `check` too
    accepted -= {"constraints"}  # these are Python objects
    received = {}

    def record(robot, joint_names, waypoints, **options):
        received.update(options, gravity=robot.gravity.tolist())
        raise SolverError("recorded")

    monkeypatch.setattr(pipeline, "retime", record)
    (tmp_path / "path.csv").write_text("joint1,joint1.velocity\n0,0.5\n")
    flags = """--path-tolerance 0 --velocity-scaling 0.5 --acceleration-scaling 0.25 --solver slp
        --sample-period 0.01 --no-unwrap-continuous --fixed-position joint2=-1e-1 --gravity 0 -9 0
        --active-cups 0,2-4 --box-center -1e-2 0 0.1 --box-orientation 0 0 1 0
        --box-inertia 4 0.1 0.2 5 0.3 6 --box-mass-tolerance 0.1 --box-center-range 0.01 0.02 0
        --box-inertia-factor 1.5 --from-support --max-arrival-sway 0.002
        --torque-scaling 0.5 --time-limit 3 --no-shape-path --max-tool-speed 1,2.5,3
        --max-tool-angular-speed 2 --tool-link link6 --approach-distance 0.1 --approach-speed 0.2
        --depart-distance 0.3 --depart-speed 0.4 --tool-tolerance 0.005 --stop-at 1,2 --pauses 0.5
        --min-duration 7 --controller motoros2 --interpolation cubic --time-resolution 0.002
        --max-points 99 --start-accelerations 0.25
        --clearance 0.02 --max-tilt 0.1""".split()  # noqa: SIM905
    (tmp_path / "cell.yaml").write_text("scene: {obstacles: [{name: lamp, sphere: 0.1}]}")
    flags += ["--scene", tmp_path / "cell.yaml"]
    assert command("retime", tmp_path / "path.csv", *cell_flags, *flags).code == 4
    assert set(received) - {"gravity"} == accepted
    inertia = ((4, 0.1, 0.2), (0.1, 5, 0.3), (0.2, 0.3, 6))
    box = (
        (0.49, 0.32, 0.29),
        16.2,
        (-0.01, 0, 0.1),
        (0, 0, 1, 0),
        inertia,
        0.1,
        (0.01, 0.02, 0),
        1.5,
    )
    assert dataclasses.astuple(received.pop("box")) == dataclasses.astuple(Box(*box)) == box
    assert len(received.pop("gripper").cups) == 8
    assert received.pop("scene").obstacles[0].name == "lamp"
    assert received == {
        "path_tolerance": 0,
        "velocity_scaling": 0.5,
        "acceleration_scaling": 0.25,
        "solver": "slp",
        "from_support": True,
        "max_arrival_sway": 0.002,
        "torque_scaling": 0.5,
        "time_limit": 3,
        "sample_period": 0.01,
        "unwrap_continuous": False,
        "shape_path": False,
        "fixed_positions": {"joint2": -0.1},
        "gravity": [0, -9, 0],
        "active_cups": (True, False, True, True, True, False, False, False),
        "start_velocities": [0.5],
        "start_accelerations": [0.25],
        "end_velocities": [0.5],
        "max_tool_speed": [1, 2.5, 3],
        "max_tool_angular_speed": 2,
        "tool_link": "link6",
        "approach_distance": 0.1,
        "approach_speed": 0.2,
        "depart_distance": 0.3,
        "depart_speed": 0.4,
        "tool_tolerance": 0.005,
        "stop_at": [1, 2],
        "pauses": [0.5],
        "min_duration": 7,
        "controller": "motoros2",
        "interpolation": "cubic",
        "time_resolution": 0.002,
        "max_points": 99,
        "clearance": 0.02,
        "max_tilt": 0.1,
    }


@pytest.mark.parametrize(
    ("flags", "code", "error", "cause"),
    [
        (["--box-mass", 500], 3, "GRASP_INFEASIBLE", "kg"),
        (["--box-mass", "nan"], 2, "INVALID_BOX", "finite"),
        (["--box-size", 490, 320, 290], 2, "INVALID_BOX", "millimetres"),
        (["--box-mass", "heavy"], 2, "INVALID_OPTION", "--box-mass"),
        (["--active-cups", "1,1,0,0"], 2, "INVALID_OPTION", "each once"),
        (["--active-cups", "8"], 2, "INVALID_OPTION", "from 0 to 7"),
        (["--fixed-position", "joint1"], 2, "INVALID_OPTION", "NAME=VALUE"),
        (["--limits", "absent.yaml"], 2, "INVALID_FILE", "absent.yaml"),
        (["--plot", "plot.bmp"], 2, "INVALID_OPTION", "must end in"),
        (["--plot", "absent/plot.png"], 2, "INVALID_OPTION", "folder"),
    ],
)
def test_a_refusal_has_its_code_and_leaves_the_old_output(
    command, cell_flags, corners, tmp_path, flags, code, error, cause
):
    output = tmp_path / "out.csv"
    output.write_text("old")
    answer = command("retime", corners, *cell_flags, *flags, "-o", output, "--json")
    assert (answer.code, answer.json["error"]) == (code, error)
    assert cause in answer.err
    assert output.read_text() == "old"


def test_half_a_grasp_is_refused(command, robot_flags, corners, config_dir):
    for flags, cause in (
        (["--gripper", config_dir / "gripper_8.yaml"], "needs --box-size and --box-mass"),
        (["--box-size", 1, 1, 1], "needs --box-mass"),
        (["--box-size", 1, 1, 1, "--box-mass", 1], "needs --gripper"),
    ):
        answer = command("retime", corners, *robot_flags, *flags)
        assert answer.code == 2
        assert cause in answer.err


def test_a_cure_names_the_flag(command, cell_flags, corners, config_dir, tmp_path):
    no_limits = command("retime", corners, "--urdf", config_dir / "robot.urdf")
    assert "--default-max-acceleration" in no_limits.err
    (tmp_path / "path.csv").write_text("joint1\n0\n1\n")
    assert "--fixed-position" in command("retime", tmp_path / "path.csv", *cell_flags).err


def test_the_input_is_never_overwritten(command, robot_flags, tmp_path):
    path = tmp_path / "path.csv"
    path.write_text("joint1\n0\n1\n")
    assert "would replace" in command("retime", path, *robot_flags, "-o", path).err
    assert path.read_text() == "joint1\n0\n1\n"


def test_the_demo_shows_that_retiming_beats_slowing(command, tmp_path):
    pytest.importorskip("matplotlib", reason="Matplotlib is not installed")
    answer = command("demo", "--json", "--plot", tmp_path / "demo.png")
    unaware, slowed, retimed = answer.json["moves"]
    assert [move["holds"] for move in (unaware, slowed, retimed)] == [False, True, True]
    assert unaware["duration"] < retimed["duration"] < slowed["duration"]
    assert unaware["min_margin"] < 0 <= slowed["min_margin"]
    taught, free = answer.json["pallet"].values()
    assert free["duration"] < 0.7 * taught["duration"]
    assert free["least_distance"]["distance"] > 0
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_it_runs_as_a_process_in_any_folder(tmp_path, config_dir):
    environment = {**os.environ, "PYTHONPATH": str(config_dir.parent)}
    module = [sys.executable, "-m", "suction_grasp_totp.cli"]
    for arguments, code, text in ((["demo"], 0, "drops the box"), ([], 2, "--help")):
        done = subprocess.run(
            module + arguments, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == code
        assert text in done.stdout + done.stderr


def test_a_whole_pick_from_the_command_line(command, cell_flags, config_dir, tmp_path):
    move, quicker, plot = (tmp_path / name for name in ("move.csv", "quicker.yaml", "move.png"))
    limits = ["--max-tool-speed", 2, "--approach-distance", 0.05, "--approach-speed", 0.2]
    path, stop = config_dir / "jobs" / "00_corners.csv", ["--stop-at", 2, "--pauses", 0.2]
    first = command("retime", path, *cell_flags, *limits, *stop, "-o", move, "--plot", plot)
    assert all(words in first.out for words in ("approach_speed", "pause", "tool speed    2 m/s"))
    assert plot.stat().st_size
    lighter = [*cell_flags, "--box-mass", 5, *limits]
    assert "unchanged" in command("resume", move, "--at", 0.3, *lighter, "-o", quicker).out
    assert command("check", quicker, *lighter).code == 0
    assert "max_tool_speed" in command("check", quicker, *lighter, "--max-tool-speed", 1).out
    assert "one number or two" in command("retime", path, *cell_flags, "--pauses", "0,5").err


def test_a_value_for_each_joint_follows_the_tables_columns(command, robot_flags, tmp_path):
    (tmp_path / "path.csv").write_text("joint6,joint5\n0,0\n0.6,0.3\n")
    flags = ["--start-velocities", "0.2,0.1", "-o", tmp_path / "out.csv"]
    for joint in ("turntable", "joint1", "joint2", "joint3", "joint4"):
        flags += ["--fixed-position", f"{joint}=0"]
    assert command("retime", tmp_path / "path.csv", *robot_flags, *flags).code == 0
    written = read_timed(tmp_path / "out.csv", ["joint6", "joint5"])
    assert written.velocities[0] == pytest.approx([0.2, 0.1])


def test_json_has_the_warnings_about_the_file_too(command, robot_flags, config_dir, tmp_path):
    header, *rows = (config_dir / "jobs" / "00_corners.csv").read_text().splitlines()
    (tmp_path / "p.csv").write_text("\n".join([f"{header},note", *(f"{row},1" for row in rows)]))
    warnings = command("retime", tmp_path / "p.csv", *robot_flags, "--json").json["warnings"]
    assert any("Ignored columns" in warning for warning in warnings)
