"""Follow docs/your-own-cell.md: run its commands, and do by hand what it asks of the reader."""

import re
import shlex
from dataclasses import replace
from pathlib import Path
from string import Template

import numpy as np
import pytest
from small_cell import JOINTS, URDF
from written_bags import BagWriter

from suction_grasp_totp import Box, Elasticity, Gripper, Robot, Trajectory, check_trajectory
from suction_grasp_totp.analysis.wrenches import box_wrenches
from suction_grasp_totp.io.path_file import read_timed

PAGE = Path(__file__).parents[2] / "docs" / "your-own-cell.md"
# Lift, turn and set down, with the cups facing down.
PICK = [[0, -0.3, 0.9, 0.97], [0, -0.5, 0.9, 1.17], [0.5, -0.5, 0.9, 1.17]]
BOX = Box((0.3, 0.2, 0.15), 3.0)
# Well off the 16,000 N/m that the page's stroke suggests.
TRUE_SPRINGS = Elasticity([[0.008, 80]], 7000, 0.002, 0.0)


def commands():
    """Yield the page's command lines, but for those in `bash` blocks, which need ros2 launch."""
    variables = {}
    for block in re.findall(r"^```sh\n(.*?)^```", PAGE.read_text(), re.M | re.S):
        for line in block.replace("\\\n", "").splitlines():
            line = Template(line).substitute(variables)
            if assignment := re.fullmatch(r"(\w+)=(.*)", line):
                (variables[assignment[1]],) = shlex.split(assignment[2])
            else:
                assert line.startswith("suction-totp ")
                yield line.removeprefix("suction-totp ")


def record(bag, move_file, lost_at=np.inf):
    """Write the simulated bag of a noisy sensor at tool0. The box rocks as our own model says."""
    robot = Robot.from_urdf("robot.urdf", "cell/joint_limits.yaml")
    gripper = replace(Gripper.from_yaml("cell/gripper.yaml"), elasticity=TRUE_SPRINGS)
    file = read_timed(move_file, JOINTS)
    move = Trajectory(JOINTS, file.times, file.positions, file.velocities, file.accelerations)
    felt = check_trajectory(robot, move, gripper=gripper, box=BOX)
    times = np.arange(-1, move.duration + 2, 0.004)
    moving = np.clip(times, 0, move.duration)
    wrenches = np.column_stack([np.interp(times, felt.times, axis) for axis in felt.wrenches.T])
    wrenches[times > lost_at] = 0
    tool = Box((0.01,) * 3, gripper.mass, center=gripper.center_of_mass)
    wrenches += box_wrenches(robot, move, gripper, tool, moving)
    wrenches[:, 3:] += np.cross(gripper.offset.xyz, wrenches[:, :3])
    noise = np.random.default_rng(0).normal(0, np.repeat([0.2, 0.01], 3), wrenches.shape)
    writer = BagWriter().joint_states("/joint_states", times + 1, JOINTS, move.sample(moving)[0])
    writer.wrenches("/wrench", times + 1, noise - wrenches, "tool0").write(Path()).rename(bag)


def figure(label, out):
    return float(re.search(rf"^{label} +([\d.]+)", out, re.M)[1])


def test_the_page(run):
    # An elbow that gives out long before the cups, as on many a cobot.
    Path("robot.urdf").write_text(URDF.replace('effort="70"', 'effort="32"'))
    np.savetxt("pick.csv", PICK, delimiter=",", header=",".join(JOINTS), comments="")
    lines = {line.split()[0]: line for line in commands()}

    def step(name, expected=0, warning=""):
        code, out, err = run(lines.pop(name))
        assert code == expected, err
        assert re.fullmatch(warning, err)
        return out

    assert "tool0" in step("init")
    assert Path("cell/gripper.png").read_bytes().startswith(b"\x89PNG")
    code, _, err = run(lines["shake-move"])
    assert (code, "cell/joint_limits.yaml: FILL_IN" in err) == (2, True)
    limits = Path("cell/joint_limits.yaml")
    limits.write_text(
        limits.read_text().replace("jerk: FILL_IN", "jerk: 200").replace("FILL_IN", "8")
    )

    step("shake-move")
    record("shaken", "shake.csv")
    fit = step("calibrate", warning=r"warning: .* not determine the pull curve beyond .*\n")
    assert figure("pull", fit) == pytest.approx(80 / 0.008, rel=0.1)
    assert Gripper.from_yaml("cell/measured.yaml").elasticity.tolerance < 0.3

    assert "elastic, safety factor 2" in step("retime")
    loads = step("max-load")
    assert 3 <= figure("usable load", loads) < figure("maximum load", loads)
    rating = step("rate")
    assert figure("heaviest box", rating) > figure("usable load", loads)
    assert "the torque limit of elbow" in rating

    record("last_night", "move.csv", lost_at=0.4)
    assert figure("  LOST +at", step("replay", expected=1)) == pytest.approx(1.4, abs=0.05)
    assert all(Path(name).exists() for name in ("fit.png", "rating.png", "drop.png"))
    assert not lines
