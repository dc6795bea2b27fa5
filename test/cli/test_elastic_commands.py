"""Every subcommand with an elastic gripper: the library's answers, in millimetres for people."""

from dataclasses import asdict

import pytest

from suction_grasp_totp import Gripper, load_limit, retime
from suction_grasp_totp.example import load_jobs
from suction_grasp_totp.io.trajectory_file import write_trajectory

JOB = load_jobs()[10]


@pytest.fixture
def elastic(config_dir):
    return Gripper.from_yaml(config_dir / "gripper_elastic.yaml")


@pytest.fixture
def flags(config_dir, robot_flags):
    box = ["--box-size", *JOB.box.size, "--box-mass", JOB.box.mass]
    return [*robot_flags, "--gripper", config_dir / "gripper_elastic.yaml", *box]


@pytest.fixture
def path(config_dir):
    return config_dir / "jobs" / "10_corners.csv"


@pytest.fixture
def unaware(robot, tmp_path):
    """The job timed for the joint limits alone, and its file."""
    trajectory = retime(robot, JOB.joint_names, JOB.dense, path_tolerance=0.002)
    write_trajectory(tmp_path / "unaware.csv", trajectory)
    return trajectory, tmp_path / "unaware.csv"


def test_retime_and_check_report_the_rocking(command, flags, path, robot, elastic, tmp_path):
    expected = retime(robot, JOB.joint_names, JOB.corners, gripper=elastic, box=JOB.box)
    answer = command("retime", path, *flags, "-o", tmp_path / "move.csv", "--json")
    assert answer.json["rocking"] == asdict(expected.rocking)
    verdict = command("check", tmp_path / "move.csv", *flags)
    assert verdict.code == 0
    assert f"{expected.rocking.frequency:.1f} Hz" in verdict.out
    assert f"{1e3 * expected.rocking.peak_sway:.2f} mm at most" in verdict.out
    assert f"{1e3 * expected.rocking.arrival_sway:.2f} mm on arrival" in verdict.out


def test_a_limit_on_the_arrival_sway_is_kept_checked_and_drawn(command, flags, path, tmp_path):
    free, settled, plot = (tmp_path / name for name in ("free.csv", "settled.csv", "move.svg"))
    limit = ["--max-arrival-sway", 0.001]
    assert command("retime", path, *flags, "-o", free).code == 0
    answer = command("retime", path, *flags, *limit, "-o", settled, "--plot", plot, "--json")
    assert answer.json["rocking"]["arrival_sway"] <= 0.001
    assert "sway" in {span["kind"] for span in answer.json["limited_by"]}
    assert "sway [mm]" in plot.read_text()
    assert command("check", settled, *flags, *limit).code == 0
    verdict = command("check", free, *flags, *limit)
    assert verdict.code == 1
    assert "arrives swaying" in verdict.out


@pytest.mark.parametrize("support", [False, True])
def test_max_load_is_the_librarys(command, flags, unaware, robot, elastic, support):
    trajectory, file = unaware
    expected = load_limit(robot, trajectory, elastic, JOB.box, from_support=support)
    answer = command("max-load", file, *flags, *["--from-support"][:support], "--json").json
    assert (answer["load_model"], answer["cause"]) == ("elastic", expected.cause)
    assert answer["max_load"] == pytest.approx(expected.mass)
    assert expected.mass < JOB.box.mass


def test_score_includes_the_elastic_model(command, config_dir, robot_flags, unaware, tmp_path):
    size = ",".join(map(str, JOB.box.size))
    trials = tmp_path / "trials.csv"
    trials.write_text(
        "trajectory,size_x,size_y,size_z,mass,outcome\n"
        f"unaware.csv,{size},5,held\nunaware.csv,{size},{JOB.box.mass},dropped\n"
    )
    score = ["score", trials, *robot_flags, "--from-support", "--json", "--gripper"]
    counts = command(*score, config_dir / "gripper_elastic.yaml").json["models"]["elastic"]
    assert (counts["true_positives"], counts["true_negatives"]) == (1, 1)
    assert "needs a gripper with `elasticity`" in command(*score, config_dir / "gripper_8.yaml").err


def test_the_elastic_flags_are_never_ignored(command, cell_flags, flags, path, unaware):
    refused = command("retime", path, *cell_flags, "--max-arrival-sway", 0.001)
    assert refused.code == 2
    assert "--max-arrival-sway needs the elastic model" in refused.err
    assert "millimetres" in command("retime", path, *flags, "--max-arrival-sway", 2).err
    assert "has no effect" in command("retime", path, *cell_flags, "--from-support").err
    assert "has no effect" in command("check", unaware[1], *cell_flags, "--from-support").err
    assert command("max-load", unaware[1], *cell_flags, "--from-support").code == 2


def test_the_demo_saves_the_box_sooner_than_slowing_does(command):
    unaware, slowed, retimed = command("demo", "--elastic", "--json").json["moves"]
    assert unaware["min_margin"] < 0
    assert slowed["holds"] and retimed["holds"]
    assert unaware["duration"] < retimed["duration"] < slowed["duration"]
