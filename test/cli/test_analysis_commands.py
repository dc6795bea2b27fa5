"""max-load, score and calibrate, on a gantry and on simulated logs."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from simulated_rig import GANTRY, GRAVITY, pull_log, ramp, rig_log, slide_log

from suction_grasp_totp import Compliance, Gripper
from suction_grasp_totp.cli.main import main
from suction_grasp_totp.io.gripper_file import write_gripper
from suction_grasp_totp.io.trajectory_file import write_trajectory
from suction_grasp_totp.io.trial_table import read_trials

CELL = f"--urdf gantry.urdf --gravity 0 0 {GRAVITY} --gripper true.yaml"
LIFT_LIMIT = 8 * 118.6 / (GRAVITY + 4)
HEADER = "trajectory,size_x,size_y,size_z,mass,outcome"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, gripper):
    """Run a command line in a folder with a gantry, a lift and two gripper files."""
    monkeypatch.chdir(tmp_path)
    Path("gantry.urdf").write_text(GANTRY)
    Path("runs").mkdir()
    write_trajectory("runs/lift.csv", ramp((0, 0, 0), (0, 0, -4)))
    write_gripper("true.yaml", gripper)
    cups = [replace(cup, suction_force=150.0) for cup in gripper.cups]
    write_gripper("sheet.yaml", Gripper(gripper.frame, cups, 0.5, Compliance()))
    return lambda line: (main(line.split()), *capsys.readouterr())


def save(name, header, values):
    np.savetxt(name, values, fmt="%.4f", delimiter=",", header=",".join(header), comments="")


def save_rig_log(gripper, axes="xyz", sign=1, active=(True,) * 8):
    base, forces = rig_log(gripper, pull=600, active=active)
    cups = np.flatnonzero(active)
    names = [f"cup{cup}_f{axis}" for cup in cups for axis in axes]
    columns = forces[:, cups][..., ["xyz".index(axis) for axis in axes]].reshape(len(base), -1)
    save("rig.csv", ["fx", "fy", "fz", "mx", "my", "mz", *names], sign * np.hstack([base, columns]))


def test_max_load_says_what_fails_first(run):
    line = f"max-load runs/lift.csv {CELL} --box-size 0.4 0.3 0.2"
    code, out, _ = run(f"{line} --box-center 0.005 0 0.1 --box-mass 10")
    assert code == 0
    assert "(adjusted model" in out
    assert "fails first   cup " in out
    assert "10 kg leaves a safety factor of 2." in out

    found = json.loads(run(f"{line} --load-model weak --active-cups 1,2,5,6 --json")[1])
    assert found["max_load"] == pytest.approx(LIFT_LIMIT / 2)
    assert (found["time"], found["load_model"]) == (pytest.approx(0.1), "weak")


def test_max_load_of_a_box_that_only_presses_is_null(run):
    line = f"max-load runs/lift.csv {CELL} --box-size 0.4 0.3 0.2 --gravity 0 0 -9.81"
    assert "no mass makes the grasp fail" in run(line)[1]
    assert json.loads(run(f"{line} --json")[1])["max_load"] is None


def test_score_tells_the_models_apart(run):
    # 5 mm off centre, the limits are near 25, 64 and 66 kg.
    Path("runs/trials.csv").write_text(
        f"{HEADER},center_x,center_y,center_z,active_cups,note\n"
        "lift.csv,0.4,0.3,0.2,10,held,0.005,0,0.1,,\n"
        "lift.csv,0.4,0.3,0.2,30,held,0.005,0,0.1,,\n"
        "lift.csv,0.4,0.3,0.2,50,Dropped,0.005,0,0.1,,torn\n"
        "lift.csv,0.4,0.3,0.2,65,dropped,0.005,0,0.1,,\n"
        "lift.csv,0.4,0.3,0.2,40,dropped,,,,1 2 5 6,\n"
    )
    code, out, err = run(f"score runs/trials.csv {CELL} --json")
    found = json.loads(out)
    assert (code, err) == (0, "warning: Ignored columns: note\n")
    assert {name: list(fields.values()) for name, fields in found["models"].items()} == {
        "adjusted": [1, 3, 0, 1, 1.0, 0.5],
        "linear": [2, 2, 1, 0, pytest.approx(2 / 3), 0.0],
        "weak": [2, 1, 2, 0, pytest.approx(1 / 3), 0.0],
    }
    assert found["trials"][4]["max_load"]["linear"] == pytest.approx(LIFT_LIMIT / 2)
    table = " ".join(run(f"score runs/trials.csv {CELL}")[1].split())
    assert "TP TN FP FN TNR FAR adjusted 1 (20%) 3 (60%) 0 (0%) 1 (20%) 100% 50%" in table


def test_score_without_drops_or_calibration_says_so(run):
    Path("trials.csv").write_text(f"{HEADER}\nruns/lift.csv,0.4,0.3,0.2,10,held\n")
    code, out, err = run(f"score trials.csv {CELL} --gripper sheet.yaml")
    assert code == 0
    assert "adjusted model is not scored" in err
    assert "both holds and drops" in err
    assert out.splitlines()[2].split()[-2:] == ["-", "0%"]


def test_trials_are_read_from_a_spreadsheet(tmp_path):
    (tmp_path / "trials.csv").write_text(
        "Week 12\nTrajectory;Size X [mm];Size Y [mm];Size Z [mm];Mass [kg];Held;"
        "orientation_x;orientation_y;orientation_z;orientation_w;"
        "inertia_xx;inertia_xy;inertia_xz;inertia_yy;inertia_yz;inertia_zz\n"
        "a.csv;400;300;200;7,5;NO;0;0;1;0;3;0,1;0,2;4;0,3;5\n",
        encoding="utf-16",
    )
    (trial,), ignored = read_trials(tmp_path / "trials.csv")
    assert (trial.trajectory, trial.held, ignored) == (str(tmp_path / "a.csv"), False, [])
    assert (*trial.box.size, trial.box.mass) == pytest.approx((0.4, 0.3, 0.2, 7.5))
    assert trial.box.orientation == (0, 0, 1, 0)
    assert trial.box.inertia == ((3, 0.1, 0.2), (0.1, 4, 0.3), (0.2, 0.3, 5))


@pytest.mark.parametrize(
    ("extra", "row", "words"),
    [
        ("", "runs/lift.csv,0.4,0.3,0.2,10,1", "line 2: the outcome is 'held' or 'dropped'"),
        ("", "runs/lift.csv,400,300,200,10,held", "line 2: The box's size"),
        ("", "runs/lift.csv,0.4,0.3,0.2,,held", "line 2, column 'mass': the cell is empty"),
        ("", "gone.csv,0.4,0.3,0.2,10,held", "line 2: gone.csv: cannot read"),
        ("", ",0.4,0.3,0.2,10,held", "line 2 names no trajectory"),
        (",center_x", "runs/lift.csv,0.4,0.3,0.2,10,held,0", "no column is headed 'center_y'"),
        (",active_cups", "runs/lift.csv,0.4,0.3,0.2,10,held,8", "cup numbers from 0 to 7"),
    ],
)
def test_a_bad_trial_is_refused_by_its_line(run, extra, row, words):
    Path("trials.csv").write_text(f"{HEADER}{extra}\n{row}\n")
    code, out, err = run(f"score trials.csv {CELL}")
    assert (code, out) == (2, "")
    assert words in err


def test_a_data_sheet_gripper_is_calibrated_from_three_logs(run, gripper, monkeypatch):
    save_rig_log(gripper)
    save("pull.csv", ["Fz [N]"], pull_log([125.0, 118.6]))
    save("slide.csv", ["fx", "fy", "fz"], slide_log(0.7, 118.6))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("suction_grasp_totp.cli.progress._FIRST_DRAW", 0.0)
    code, out, err = run(
        "calibrate rig.csv --pull pull.csv --slide slide.csv --gripper sheet.yaml "
        "-o fitted.yaml --plot fit.png"
    )
    assert code == 0
    assert "mean error on 80 held-out rows: adjusted" in out
    assert "searching [" in err
    assert "warning" not in err
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    fitted = Gripper.from_yaml("fitted.yaml")
    assert fitted.load_model == "adjusted"
    assert [cup.suction_force for cup in fitted.cups] == pytest.approx([118.6] * 8, rel=0.015)
    assert fitted.friction == pytest.approx(0.7, rel=0.02)
    assert fitted.compliance.compressed == pytest.approx((0.8369, 0.8369, 0.0558), rel=0.05)
    assert fitted.compliance.compressed_above == pytest.approx(-47.19, abs=0.6)


def test_a_negated_log_of_some_cups_fz_is_enough(run, gripper):
    save_rig_log(gripper, axes="z", sign=-1, active=(False, *[True] * 7))
    code, out, err = run("calibrate rig.csv --gripper sheet.yaml --negate --active-cups 1-7 --json")
    found = json.loads(out)
    assert (code, found["undetermined"]) == (0, ["ratio_xy"])
    assert found["compressed_above"] == pytest.approx(-47.19, abs=0.6)
    assert err.startswith("warning: The log does not determine ratio_xy")


def test_a_pull_test_changes_only_cups_like_the_tested_one(run, gripper):
    cups = [replace(cup, radius=0.02) for cup in gripper.cups[:2]] + list(gripper.cups[2:])
    write_gripper("mixed.yaml", replace(gripper, cups=cups))
    save("pull.csv", ["fz"], pull_log([50.0], noise=0.1))
    line = "calibrate --pull pull.csv --gripper mixed.yaml -o fitted.yaml"
    assert "Say with --cup" in run(line)[2]
    assert "but the gripper file has 118.6 N" in run(f"{line} --cup 1")[2]
    forces = [cup.suction_force for cup in Gripper.from_yaml("fitted.yaml").cups]
    assert forces == pytest.approx([50.0] * 2 + [118.6] * 6, rel=0.015)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "Give a LOG"),
        ("rig.csv", "numbered from 0 to 7"),
        ("rig.csv -o sheet.yaml", "would replace"),
        ("rig.csv --plot fit.bmp", "must end in .png"),
        ("rig.csv --cup 1", "--cup needs"),
        ("--pull pull.csv --cup 8", "from 0 to 7"),
        ("--pull pull.csv --plot fit.png", "need the LOG"),
        ("--pull pull.csv --negate", "pull.csv: The log pushes"),
        ("--slide pull.csv", "no column is headed 'fx'"),
    ],
)
def test_a_refused_calibration_writes_nothing(run, flags, words):
    save("rig.csv", ["fx", "fy", "fz", "mx", "my", "mz", "cup8_fz"], np.ones((1, 7)))
    save("pull.csv", ["fz"], pull_log([120.0]))
    code, _, err = run(f"calibrate --gripper sheet.yaml -o fitted.yaml {flags}")
    assert code == 2
    assert words in err
    assert not Path("fitted.yaml").exists()
