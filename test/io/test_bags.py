"""Bags are read wherever a log or a trajectory is."""

import json
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest
from written_bags import FORMATS, BagWriter

from suction_grasp_totp import InvalidInputError, Trajectory
from suction_grasp_totp.io.force_log import read_cup_log, read_forces
from suction_grasp_totp.io.path_file import read_path, read_timed
from suction_grasp_totp.io.wrist_log import read_wrist_log

JOINTS = ("a", "b")
TIMES = np.arange(20) / 100
POSITIONS = np.column_stack([TIMES, -2 * TIMES])
WRENCHES = np.arange(120.0).reshape(20, 6)
PLAN = Trajectory(JOINTS, [0, 1.5], [[0, 1], [2, 3]], np.zeros((2, 2)), [[1, 2], [3, 4]])


def wrist_bag(storage="mcap", **options):
    writer = BagWriter(storage).joint_states("/joint_states", TIMES, JOINTS, POSITIONS)
    return writer.wrenches("/ft", TIMES + 0.003, WRENCHES, **options)


@pytest.mark.parametrize("storage", FORMATS)
def test_each_format_gives_the_log_and_the_plan(tmp_path, storage):
    bag = wrist_bag(storage, frame="/wrist").plan("/plan", 0.1, PLAN).write(tmp_path)
    # A ROS 2 bag may be named by its folder or by the file in it.
    for name in {bag, *bag.glob("log*")}:
        joints, readings = read_wrist_log(name, JOINTS)
        assert (joints.positions == POSITIONS).all() and (readings.wrenches == WRENCHES).all()
        assert readings.times - joints.times == pytest.approx(0.003)
        assert readings.frame == "wrist"
    plan = read_timed(bag, JOINTS)
    assert plan.times.tolist() == [0, 1.5] and (plan.accelerations == PLAN.accelerations).all()
    assert (read_path(f"{bag}:/joint_states", JOINTS).positions == POSITIONS).all()
    assert (read_forces(bag, ["fz", "fx"]) == WRENCHES[:, [2, 0]]).all()


@pytest.mark.parametrize("options", [{"clock": -4000.0}, {"clock": None}, {"kind": "Wrench"}])
def test_a_sensor_on_another_clock_or_none_is_timed_by_receipt(tmp_path, options):
    joints, readings = read_wrist_log(wrist_bag(**options).write(tmp_path), JOINTS)
    assert readings.times - joints.times == pytest.approx(0.003)


def test_stamps_on_one_clock_count_for_more_than_receipt(tmp_path):
    joints, readings = read_wrist_log(wrist_bag(clock=-0.02).write(tmp_path), JOINTS)
    assert readings.times - joints.times == pytest.approx(-0.017)


def test_drivers_may_share_joint_states_and_a_wrapped_joint_goes_on(tmp_path):
    turning = 3 + 4 * TIMES
    wrapped = (turning + np.pi) % (2 * np.pi) - np.pi
    writer = BagWriter().joint_states("/js", TIMES, ["ns/a"], wrapped[:, None])
    writer.joint_states("/js", TIMES[::5] + 0.001, ["finger", "b"], [[0, 7]] * 4)
    motion = read_path(writer.write(tmp_path), JOINTS, {"ns/a": "a"})
    assert motion.positions == pytest.approx(np.column_stack([turning, [7] * 20]))
    assert "finger" in motion.notes[0]


def test_topics_and_messages_are_chosen_and_never_guessed(tmp_path):
    writer = wrist_bag().wrenches("/raw", TIMES, -WRENCHES).plan("/plan", 0, PLAN)
    writer.wrenches("/ati", TIMES, 2 * WRENCHES, kind="Twist").plan("/plan", 1, PLAN.slowed(2))
    bag = writer.write(tmp_path)
    assert (read_wrist_log(f"{bag}:/raw", JOINTS)[1].wrenches == -WRENCHES).all()
    assert (read_wrist_log(f"{bag}:ati:/joint_states", JOINTS)[1].wrenches == 2 * WRENCHES).all()
    assert read_timed(f"{bag}:1", JOINTS).times[-1] == 3
    base, cups = read_cup_log(f"{bag}:/raw:/ati", [False, True])
    assert (base == -WRENCHES).all() and (cups[:, 1] == 2 * WRENCHES[:, :3]).all()
    for read, choice, message in (
        (read_wrist_log, "", "/ft and /raw could each be meant"),
        (read_wrist_log, ":/typo", r"no messages on /typo. It has /ati \(Twist\)"),
        (read_wrist_log, ":/ft:/raw", "':/raw' chooses nothing"),
        (read_timed, "", "2 trajectories"),
        (read_timed, ":2", "from 0 to 1"),
    ):
        with pytest.raises(InvalidInputError, match=message):
            read(f"{bag}{choice}", JOINTS)


@pytest.mark.parametrize("storage", FORMATS)
def test_a_damaged_bag_is_refused(tmp_path, storage):
    bag = wrist_bag(storage).write(tmp_path)
    file = next(bag.glob("log*"), bag)
    file.write_bytes(file.read_bytes()[:700])
    with pytest.raises(InvalidInputError, match="cannot read the bag"):
        read_wrist_log(bag, JOINTS)


def test_a_folder_without_its_metadata_is_read(tmp_path):
    bag = wrist_bag("sqlite3").write(tmp_path)
    (bag / "metadata.yaml").unlink()
    assert len(read_wrist_log(bag, JOINTS, span=(0.05, 0.1))[1].times) == 5


def test_a_bag_without_type_definitions_is_read(tmp_path):
    bag = wrist_bag("sqlite3").write(tmp_path)
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
        database.execute("DELETE FROM message_definitions")
    assert (read_wrist_log(bag, JOINTS)[1].wrenches == WRENCHES).all()


def test_a_plan_is_found_in_what_moveit_displays(tmp_path):
    bag = BagWriter().plan("/display_planned_path", 0, PLAN, displayed=True).write(tmp_path)
    assert (read_path(bag, JOINTS).positions == PLAN.positions).all()


def test_without_rosbags_the_cure_is_named(tmp_path, monkeypatch):
    bag = wrist_bag().write(tmp_path)
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    with pytest.raises(InvalidInputError, match="pip install rosbags"):
        read_path(bag, JOINTS)


def test_a_table_takes_other_headings_and_units(tmp_path):
    table = tmp_path / "log.csv"
    table.write_text(
        "t [ms];q1 [deg];b;Force X;force.y;Fz [kN];Tx;torque_y;mz;note\n"
        "100;180;0,5;1;2;0,003;4;5;6;x\n102;90;0,5;1;2;0,003;4;5;7;y\n"
    )
    joints, readings = read_wrist_log(table, JOINTS, {"q1": "a"})
    assert joints.positions[:, 0] == pytest.approx([np.pi, np.pi / 2])
    assert readings.times == pytest.approx([0, 0.002]) and joints.ignored_columns == ("note",)
    assert readings.wrenches[1] == pytest.approx([1, 2, 3, 4, 5, 7])


def test_a_noisy_recording_gives_the_maximum_load_of_its_plan(tmp_path, command, config_dir, robot):
    cell = ["--urdf", config_dir / "robot.urdf", "--gripper", config_dir / "gripper_8.yaml"]
    cell += ["--box-size", 0.49, 0.32, 0.29]
    timing = ["--limits", config_dir / "joint_limits.yaml", "--box-mass", 16.2]
    command("retime", config_dir / "jobs/00_corners.csv", *cell, *timing, "-o", tmp_path / "a.csv")
    plan = read_timed(tmp_path / "a.csv", robot.joint_names)
    move = Trajectory(
        plan.joint_names, plan.times, plan.positions, plan.velocities, plan.accelerations
    )
    rng, times = np.random.default_rng(0), np.arange(-0.3, move.duration + 0.3, 0.002)
    positions = move.sample(np.clip(times, 0, move.duration))[0]
    positions += rng.normal(0, 1e-5, positions.shape)
    stamps = times + rng.exponential(2e-4, len(times))
    bag = BagWriter().joint_states("/joint_states", stamps, move.joint_names, positions)
    loads = [
        json.loads(command("max-load", name, *cell, "--json")[1])["max_load"]
        for name in (tmp_path / "a.csv", bag.write(tmp_path))
    ]
    assert loads[1] == pytest.approx(loads[0], rel=0.05)
