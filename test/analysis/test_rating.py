"""The usable load and `rate`, against hand calculations and against `check` and `retime`."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from small_cell import BOX, JOINTS, ON_FLANGE, PATH, URDF, arm

from suction_grasp_totp import (
    Elasticity,
    ErrorCode,
    InvalidInputError,
    Offset,
    SolverError,
    Trajectory,
    check_trajectory,
    max_load,
    retime,
)
from suction_grasp_totp.analysis.mass_search import heaviest_passing
from suction_grasp_totp.analysis.rating import rate
from suction_grasp_totp.analysis.usable_load import usable_load
from suction_grasp_totp.io.gripper_file import write_gripper
from suction_grasp_totp.io.trajectory_file import write_trajectory

ARM = arm()
GRIPPER = replace(
    ON_FLANGE, offset=Offset((0, 0, 0.18)), mass=1.0, center_of_mass=(0, 0, -0.1), inertia=None
)
# Stretched out level with the cups down, the elbow holds the forearm at 0.2 m and the rest at 0.4.
LEVEL = [0, 0, 0, np.pi / 2]
BY_ELBOW = (70 / 9.81 - 2 * 0.2) / 0.4 - 0.6 - 1.0
BY_GRASP = 4 * 80 / 9.81 / 2
STANDING = Trajectory(JOINTS, [0.0, 0.1], [LEVEL] * 2, np.zeros((2, 4)), np.zeros((2, 4)))
CELL = "--urdf arm.urdf --gripper gripper.yaml --box-size 0.3 0.2 0.15"
LIMITS = "--default-max-acceleration 12 --default-max-jerk 300"


@pytest.fixture(autouse=True)
def files(run):
    write_gripper("gripper.yaml", GRIPPER)
    write_trajectory("standing.csv", STANDING)
    turn = [LEVEL, [1, *LEVEL[1:]]]
    np.savetxt("turn.csv", turn, delimiter=",", header=",".join(JOINTS), comments="")


@pytest.mark.parametrize(
    ("limit", "found"), [(0.0, 0.0), (0.01239, 0.0123), (9.999, 9.99), (10.0, 10.0), (777.7, 777)]
)
def test_the_search_rounds_down_to_three_digits(limit, found):
    assert heaviest_passing(lambda mass: mass <= limit, 2000) == found


def test_max_load_names_the_joint_that_sets_the_usable_load(run):
    code, out, err = run(f"max-load standing.csv {CELL} --box-mass 16")
    assert (code, err) == (0, "")
    assert f"maximum load  {2 * BY_GRASP:.4g} kg" in out
    assert f"usable load   {np.floor(10 * BY_ELBOW) / 10} kg; this box, of 16 kg, is over" in out
    assert "set by        the torque limit of elbow" in out
    weak = json.loads(run(f"max-load standing.csv {CELL} --torque-scaling 0.1 --json")[1])
    assert (weak["usable"]["mass"], weak["usable"]["limited_by"]) == (0, "torque")


def test_a_joint_that_the_trajectory_leaves_out_can_set_the_usable_load():
    fixed = dict(zip(JOINTS[1:], LEVEL[1:], strict=True))
    still = np.zeros((2, 1))
    move = Trajectory(JOINTS[:1], [0.0, 0.1], still, still, still, fixed)
    usable = usable_load(ARM, move, GRIPPER, BOX)
    assert (usable.limited_by, usable.joint) == ("torque", "elbow")
    assert usable.mass == np.floor(10 * BY_ELBOW) / 10


def test_a_file_name_in_place_of_a_robot_is_refused():
    with pytest.raises(InvalidInputError, match="Robot"):
        max_load("arm.urdf", STANDING, GRIPPER, BOX)


def test_without_torque_limits_the_grasp_sets_it_and_says_so(run):
    Path("arm.urdf").write_text(URDF.replace('effort="', 'effort="-'))
    _, out, err = run(f"max-load standing.csv {CELL} --box-mass-tolerance 0.25")
    assert f"usable load   {np.floor(10 * BY_GRASP / 1.25) / 10:g} kg" in out
    assert "the grasp (linear model, safety factor 2)" in out
    assert "No joint's torque is judged" in err
    _, out, err = run(f"rate turn.csv {CELL} {LIMITS} --no-shape-path --steps 1")
    assert 0.975 * BY_GRASP < float(out.split("heaviest box")[1].split()[0]) < BY_GRASP
    assert "No joint's torque is judged" in err


@pytest.mark.parametrize("springs", [None, Elasticity([[0.004, 80]], 8000, 0.002, 0.1)])
def test_the_usable_load_passes_the_check_and_a_little_more_fails(springs):
    gripper = replace(GRIPPER, elasticity=springs, load_model=None)
    move = retime(ARM, JOINTS, PATH, gripper=gripper, shape_path=False)
    usable = usable_load(ARM, move, gripper, BOX)
    verdicts = [
        check_trajectory(ARM, move, gripper=gripper, box=BOX.with_mass(x * usable.mass)).ok
        for x in (0.5, 1, 1.02)
    ]
    assert verdicts == [True, True, False]


def test_a_fault_that_no_box_cures_is_a_warning(run):
    write_trajectory("rushed.csv", retime(ARM, JOINTS, PATH, shape_path=False).slowed(0.9))
    _, out, err = run(f"max-load rushed.csv {CELL} {LIMITS} --json")
    assert json.loads(out)["usable"]["mass"] > 1
    assert "Whatever the box, turn reaches" in err


def test_a_joint_without_a_speed_limit_still_gets_its_maximum_load(run):
    write_trajectory("move.csv", retime(ARM, JOINTS, PATH, shape_path=False))
    Path("arm.urdf").write_text(URDF.replace('velocity="3"', 'velocity="0"'))
    code, out, err = run(f"max-load move.csv {CELL}")
    assert (code, "maximum load" in out, "usable load   not known" in out) == (0, True, True)
    assert "No velocity limit for elbow" in err


def test_rate_times_each_mass_up_to_what_the_elbow_holds(run):
    line = f"rate turn.csv {CELL} {LIMITS} --no-shape-path --steps 4 --box-mass 20"
    code, out, err = run(f"{line} -o rating.csv --plot rating.svg --json")
    rating = json.loads(out)
    assert (code, err) == (0, "")
    assert 0.975 * BY_ELBOW < rating["heaviest"] <= BY_ELBOW
    assert "torque limit of elbow" in rating["cause"]
    masses, durations = ([row[key] for row in rating["rows"]] for key in ("mass", "duration"))
    assert masses[:3] == [0, 5, 10]
    assert (masses[-2:], durations[-1]) == ([rating["heaviest"], 20], None)
    assert durations[0] < durations[2] < durations[-2]
    alone = run(f"retime turn.csv {CELL} {LIMITS} --no-shape-path --box-mass 10 --json")[1]
    assert durations[2] == json.loads(alone)["duration"]
    assert f"\n10,{durations[2]:.6f}," in Path("rating.csv").read_text()
    assert "mass of the box [kg]" in Path("rating.svg").read_text()


def test_rate_names_the_grasp_and_follows_a_box_that_rests_on_the_cups(run):
    Path("arm.urdf").write_text(URDF.replace('effort="70"', 'effort="700"'))
    line = f"rate turn.csv {CELL} {LIMITS} --no-shape-path --steps 1"
    assert "set by        the grasp (cup" in run(f"{line} --active-cups 0,3")[1]
    upturned = json.loads(run(f"{line} --gravity 0 0 9.81 --json")[1])
    by_shoulder = (200 / 9.81 - 4 * 0.25 - 2 * 0.7) / 0.9 - 1.6
    assert upturned["heaviest"] == pytest.approx(by_shoulder, rel=0.025)


def test_rate_goes_on_below_a_mass_on_which_the_solver_gives_up():
    def timer(box):
        if box and box.mass > 8:
            raise SolverError("No timing passed.")
        return STANDING

    rating = rate(timer, GRIPPER, BOX, steps=1)
    assert 4 < rating.heaviest <= 8
    assert rating.beyond.code == ErrorCode.SOLVER_FAILED


@pytest.mark.parametrize("flags", ["--steps 0", "-o turn.csv", "-o table.txt", "--plot a.gif"])
def test_rate_refuses_bad_flags(run, flags):
    assert run(f"rate turn.csv {CELL} {LIMITS} {flags}")[0] == 2
