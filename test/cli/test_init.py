"""`suction-totp init`, by flags and by questions."""

import io
import json
import math
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from small_cell import EDITED_URDF, URDF

from suction_grasp_totp import Gripper, InvalidInputError, Robot
from suction_grasp_totp.cli.init import figure
from suction_grasp_totp.commissioning.new_cell.flanges import clear_favourite, likely_flanges
from suction_grasp_totp.formats.yaml_file import read_yaml

CUPS = "--offset 180mm --grid 2 2 --pitch 160 100mm --cup-diameter 50mm"
LEAST = f"init --urdf arm.urdf {CUPS} --vacuum -60kPa"
WHOLE = f"{LEAST} --pull-off-force 80 --shear-force 44 --stroke 16mm --gripper-mass 1.8"
RENDER = figure.render


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    monkeypatch.setattr(figure, "render", lambda *_: b"")


class Terminal(io.StringIO):
    def isatty(self):
        return True


def written():
    return Gripper.from_yaml("cell/gripper.yaml")


def fill_in(name, value):
    Path(name).write_text(Path(name).read_text().replace("FILL_IN", value))


def test_the_printed_figures_come_back(run):
    code, out, err = run(f"{WHOLE} --rated-vacuum -0.8 bar --gripper-center 0 0 -0.1 --json")
    assert (code, err, list(json.loads(out)["estimates"])) == (0, "", ["elasticity"])
    gripper = written()
    assert (gripper.frame, gripper.offset.xyz, gripper.mass) == ("tool0", (0, 0, 0.18), 1.8)
    assert gripper.cups[3].position == pytest.approx((0.08, 0.05, 0))
    assert (gripper.cups[3].radius, gripper.cups[3].suction_force) == (0.025, 60)
    assert (gripper.friction, gripper.safety_factor) == (pytest.approx(0.55), 2)
    ((stretch, pull),), tolerance = gripper.elasticity.pull, gripper.elasticity.tolerance
    assert pull == 60
    assert stretch / (1 + tolerance) < 0.016 / 3 < 0.016 < stretch / (1 - tolerance)


def test_what_is_not_given_is_a_named_estimate_or_a_blank(run):
    answer = json.loads(run(f"{LEAST} --json")[1])
    assert list(answer["estimates"]) == ["center_of_mass", "effective_diameter", "friction"]
    assert Path("cell/gripper.yaml").read_text().count("ESTIMATE:") == 3
    assert answer["to_fill_in"] == {
        "cell/gripper.yaml": ["mass"],
        "cell/joint_limits.yaml": ["max_acceleration", "max_jerk"],
    }
    with pytest.raises(InvalidInputError, match=r"gripper\.yaml: FILL_IN still stands for mass"):
        written()
    with pytest.raises(InvalidInputError, match=r"max_acceleration, max_jerk \(8 in all\)"):
        Robot.from_urdf("arm.urdf", "cell/joint_limits.yaml")
    fill_in("cell/gripper.yaml", "2")
    fill_in("cell/joint_limits.yaml", "!degrees 360")
    assert written().cups[0].suction_force == pytest.approx(60e3 * math.pi * 0.025**2 / 3, rel=0.01)
    elbow = Robot.from_urdf("arm.urdf", "cell/joint_limits.yaml").joints["elbow"]
    assert (elbow.velocity, elbow.acceleration, elbow.torque) == (3, math.tau, 70)


@pytest.mark.parametrize(
    ("flags", "factor"),
    [
        ("--stroke 9mm --porous", 2),
        ("--stroke 9mm --porous no", 1.5),
        ("--porous no", 2),
        ("--safety-factor 3", 3),
    ],
)
def test_the_safety_factor(run, flags, factor):
    assert run(f"{LEAST} --gripper-mass 1 {flags}")[0] == 0
    assert written().safety_factor == factor


def test_the_estimated_centre_lies_between_a_turned_gripper_and_its_flange(run):
    turned = "--frame flange --offset 0.18 0 0 --offset-rpy 0 90deg 0 --gripper-mass 900g"
    cups = "--cup 0 0 --cup -3in 0 --cup-diameter 2in --pull-off-force 18lbf"
    assert run(f"init --urdf arm.urdf {turned} {cups}")[::2] == (0, "")
    assert (written().mass, written().center_of_mass) == (0.9, (0, 0, -0.09))
    assert written().cups[1].position == pytest.approx((-0.0762, 0, 0))


def test_known_limits_are_kept_and_the_rest_is_added(run):
    own = "joint_limits: {turn: {has_acceleration_limits: true, max_acceleration: 4}}"
    Path("own limits.yaml").write_text(own)
    defaults = "--default-max-acceleration 9 --default-max-jerk 200"
    _, out, _ = run(f"{WHOLE} --limits 'own limits.yaml' {defaults}")
    assert "fill in" not in out
    assert "--limits 'own limits.yaml' --limits cell/joint_limits.yaml" in out
    retimer = read_yaml("cell/node_params.yaml")["/**/suction_retimer"]["ros__parameters"]
    joints = Robot.from_urdf(retimer["urdf_file"], retimer["joint_limits_file"]).joints
    assert [(x.acceleration, x.jerk) for x in joints.values()] == [(4, 200), *[(9, 200)] * 3]


@pytest.mark.parametrize("name", ["1e3", "no", "tool: #0", "Werkzeug-ü"])
def test_any_link_name_survives(run, name):
    Path("arm.urdf").write_text(URDF.replace('"tool0"', f'"{name}"'))
    assert run(WHOLE)[0] == 0
    assert written().frame == name


def test_no_file_is_replaced_unasked(run):
    Path("cell").mkdir()
    Path("cell/joint_limits.yaml").write_text(mine := "joint_limits: {}")
    code, _, err = run(WHOLE)
    assert (code, "--force" in err) == (2, True)
    assert run(f"{WHOLE} --force --limits cell/joint_limits.yaml")[0] == 2
    assert [file.read_text() for file in Path("cell").iterdir()] == [mine]
    assert run(f"{WHOLE} --force")[0] == 0
    assert "FILL_IN" in Path("cell/joint_limits.yaml").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--offset 180", "as in 180mm"),
        ("--offset 0.03 0 180mm", "each number its unit"),
        ("--offset 0,18", "decimals with a point"),
        ("--stroke 15kg", "'kg' is no unit"),
        ("--vacuum -60", "Write it with a unit"),
        ("--pitch 20mm", "overlap"),
        ("--pull-off-force 800", "atmosphere presses"),
        ("--rated-vacuum -60kPa", "Give those too"),
        ("--frame tool_0", "Did you mean 'tool0'"),
        ("--frame base_link", "fixed to the base"),
        ("--default-max-jerk 0", "must be positive"),
        ("-o arm.urdf", "Name a folder"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(run, flags, message):
    code, _, err = run(f"{LEAST} {flags}")
    assert (code, message in err, Path("cell").exists()) == (2, True, False)


def test_a_wrong_flange_and_a_doubled_mass_get_warnings(run):
    assert "Is it the right link?" in run(f"{WHOLE} --frame flange")[2]
    Path("arm.urdf").write_text(EDITED_URDF)
    assert "counted twice" in run(f"{WHOLE} --force")[2]


def test_with_no_terminal_it_lists_the_flags_and_the_flanges(run):
    code, _, err = run("init --urdf arm.urdf --grid 2 2")
    assert code == 2
    assert "--offset; --pitch; --cup-diameter; --pull-off-force or --vacuum" in err
    assert "tool0, hand, flange (+z does not point out)" in err


def test_questions_give_what_flags_give(run, monkeypatch):
    answers = "\n180\n180 mm\n2x2\n160 x 100 mm\n\n50 mm\n80\n44 N\n-60 kPa\n\n16 mm\n1.8\n\n"
    monkeypatch.setattr(sys, "stdin", Terminal(answers))
    code, _, err = run("init --urdf arm.urdf")
    assert (code, err.count("Try again")) == (0, 2)
    asked = written()
    for line in (WHOLE, f"init --urdf arm.urdf {err.split('next time, add: ')[1]}"):
        assert run(shlex.join([*shlex.split(line), "--force"]))[0] == 0
        assert written() == asked
    assert "input ended" in run("init --urdf arm.urdf -o other")[2]


def hung_on(parent, link, kind):
    return (
        f'<link name="{link}"/><joint name="to_{link}" type="{kind}"><parent link="{parent}"/>'
        f'<child link="{link}"/><origin xyz="0 0 0.1"/></joint>'
    )


def test_fingers_are_no_flange_and_two_arms_need_a_choice():
    hand = hung_on("tool0", "camera", "fixed") + hung_on("tool0", "left_finger", "continuous")
    robot = Robot.from_urdf_string(URDF.replace("</robot>", f"{hand}</robot>"))
    assert [x.link for x in likely_flanges(robot)] == ["tool0", "hand", "camera", "flange"]
    arms = "".join(hung_on("body", f"{side}_tool0", "continuous") for side in ("left", "right"))
    twins = Robot.from_urdf_string(f'<robot name="twins"><link name="body"/>{arms}</robot>')
    assert (len(likely_flanges(twins)), clear_favourite(twins)) == (2, None)


@pytest.mark.parametrize(("frame", "lips"), [("tool0", (0, -180)), ("flange", (180, 0))])
def test_the_picture_shows_a_wrong_frame_sideways(run, monkeypatch, frame, lips):
    Path("arm.urdf").write_text(URDF.replace('xyz="0.1 0 0"', 'xyz="0.1 0 0.03"'))  # cranked
    run(f"{WHOLE} --frame {frame}")
    figures = []
    monkeypatch.setattr(figure.Figure, "savefig", lambda self, *_, **__: figures.append(self))
    RENDER(Robot.from_urdf("arm.urdf"), written(), None)
    places = [
        text.xy for axes in figures[0].axes for text in axes.texts if text.get_text() == "lips"
    ]
    farthest = max(places, key=np.linalg.norm)
    assert (abs(farthest[0]), farthest[1]) == pytest.approx(lips, abs=1e-6)
