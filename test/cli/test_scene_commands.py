"""`--scene` and `--srdf` on a vertical slide, whose distances are known in closed form."""

import numpy as np
import pytest

from suction_grasp_totp import read_trajectory

# The slide lifts a cube of 0.1 m by 1 m. Its carriage passes through a collar on the base.
LIFT = """\
<robot name="lift">
  <link name="base"><collision><origin xyz="0 0.5 0.5"/>
    <geometry><box size="0.1 0.1 0.1"/></geometry></collision></link>
  <link name="tool"><collision><origin xyz="0 -0.5 0"/>
    <geometry><sphere radius="0.02"/></geometry></collision></link>
  <joint name="z" type="prismatic"><parent link="base"/><child link="tool"/>
    <origin rpy="3.141592653589793 0 0"/><axis xyz="0 0 -1"/>
    <limit lower="-2" upper="2" velocity="2" effort="0"/></joint>
</robot>"""
CUP = """\
gripper: {frame: tool, friction: 0.5,
          cups: [{position: [0, 0], radius: 0.03, suction_force: 100}]}"""
JOB = (
    "--urdf lift.urdf --default-max-acceleration 10 --gripper cup.yaml "
    "--box-size 0.1 0.1 0.1 --box-mass 1"
)


@pytest.fixture(autouse=True)
def files(run, tmp_path):
    lamp = "scene: {{obstacles: [{{name: lamp, sphere: 0.05, xyz: [{}, 0, 0.5]}}]}}"
    for name, text in {
        "lift.urdf": LIFT,
        "cup.yaml": CUP,
        "path.csv": "z\n0\n1\n",
        "beside.yaml": lamp.format(0.2),
        "across.yaml": lamp.format(0.09),
        "far.yaml": lamp.format(900),
        "strict.srdf": "<robot/>",
        "lenient.srdf": '<robot><disable_collisions link1="base" link2="tool"/></robot>',
    }.items():
        (tmp_path / name).write_text(text)


@pytest.mark.parametrize(
    "line", ["retime path.csv", "diagnose path.csv", "check move.csv", "resume move.csv --at 0.1"]
)
def test_the_least_distance_is_reported(run, line):
    assert "least_distance" not in run(f"retime path.csv {JOB} -o move.csv --json").json
    least = run(f"{line} {JOB} --scene beside.yaml --json").json["least_distance"]
    assert least["between"] == ["carried_box", "lamp"]
    assert least["distance"] == pytest.approx(0.1, abs=1e-3)
    move = read_trajectory("move.csv")
    assert 0.48 < np.interp(least["time"], move.times, move.positions[:, 0]) < 0.62
    summary = run(f"{line} {JOB} --scene beside.yaml").out
    assert f"mm at least, at {least['time']:.3f} s, between carried_box and lamp" in summary


@pytest.mark.parametrize("name", ["retime", "rate"])
def test_a_path_that_collides_is_refused_and_nothing_is_written(run, tmp_path, name):
    answer = run(f"{name} path.csv {JOB} --scene across.yaml -o move.csv --json")
    assert (answer.code, answer.json["error"]) == (3, "COLLISION")
    assert answer.json["cause"] == "carried_box and lamp"
    assert 0.45 < answer.json["path_position"] < 0.65
    assert not (tmp_path / "move.csv").exists()


def test_check_fails_a_trajectory_that_collides(run):
    run(f"retime path.csv {JOB} -o move.csv")
    answer = run(f"check move.csv {JOB} --scene across.yaml")
    assert answer.code == 1
    assert "distance      contact" in answer.out


def test_a_shake_needs_room(run, tmp_path):
    springs = "elasticity: {pull: [[0.002, 100]], shear_stiffness: 20000, damping_time: 0.002},"
    cups = "grid: {rows: 2, columns: 2, pitch: 0.06}"
    elastic = CUP.replace("cups:", f"{springs} cups:").replace("position: [0, 0]", cups)
    (tmp_path / "cup.yaml").write_text(elastic)
    (tmp_path / "across.yaml").write_text(
        "scene: {obstacles: [{name: lamp, sphere: 0.05, xyz: [0, 0, 0.165]}]}"
    )
    assert "Collisions are not checked" in run(f"shake-move path.csv {JOB} -o blind.csv").out
    line = f"shake-move path.csv {JOB} -o shake.csv --json --scene"
    assert run(f"{line} across.yaml").json["cause"] == "gripper and lamp"
    assert not (tmp_path / "shake.csv").exists()
    assert run(f"{line} beside.yaml").json["least_distance"]["distance"] > 0.2


def test_the_srdf_decides_which_links_are_checked(run):
    line = f"retime path.csv {JOB} --scene beside.yaml --json --srdf"
    assert run(f"{line} lenient.srdf").code == 0
    assert set(run(f"{line} strict.srdf").json["cause"].split(" and ")) == {"base", "tool"}


def test_a_free_curve_can_be_asked_for_and_drawn(run):
    pytest.importorskip("matplotlib")
    flags = "--scene beside.yaml --clearance 0.02 --max-tilt 0.1 --plot move.png --json"
    assert run(f"retime path.csv {JOB} {flags}").json["least_distance"]["distance"] > 0.02


@pytest.mark.parametrize(
    ("flags", "error", "message"),
    [
        ("--scene far.yaml", "INVALID_SCENE", "millimetres"),
        ("--scene absent.yaml", "INVALID_FILE", "absent.yaml"),
        ("--scene beside.yaml --srdf lift.urdf", "INVALID_ROBOT", "it is a URDF"),
        ("--scene beside.yaml -o beside.yaml", "INVALID_OPTION", "would replace"),
        ("--clearance 0.02", "INVALID_OPTION", "needs --scene"),
    ],
)
def test_mistaken_flags_are_bad_input(run, flags, error, message):
    answer = run(f"retime path.csv {JOB} {flags} --json")
    assert (answer.code, answer.json["error"]) == (2, error)
    assert message in answer.err


def test_an_srdf_without_a_scene_gets_a_warning(run):
    assert "--srdf has no effect" in run(f"retime path.csv {JOB} --srdf strict.srdf").err
