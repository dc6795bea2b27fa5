"""Follow docs/your-own-cell.md: run its commands, and do by hand what it asks of the reader."""

import re
import shlex
from pathlib import Path
from string import Template

import numpy as np
from small_cell import JOINTS, URDF

PAGE = Path(__file__).parents[2] / "docs" / "your-own-cell.md"
# Lift, turn and set down, with the cups facing down.
PICK = [[0, -0.3, 0.9, 0.97], [0, -0.5, 0.9, 1.17], [0.5, -0.5, 0.9, 1.17]]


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


def figure(label, out):
    return float(re.search(rf"^{label} +([\d.]+)", out, re.M)[1])


def test_the_page(run):
    # An elbow that gives out long before the cups, as on many a cobot.
    Path("robot.urdf").write_text(URDF.replace('effort="70"', 'effort="32"'))
    np.savetxt("pick.csv", PICK, delimiter=",", header=",".join(JOINTS), comments="")
    lines = {line.split()[0]: line for line in commands()}

    def step(name):
        code, out, err = run(lines.pop(name))
        assert (code, err) == (0, "")
        return out

    assert "tool0" in step("init")
    assert Path("cell/gripper.png").read_bytes().startswith(b"\x89PNG")
    code, _, err = run(lines["retime"])
    assert (code, "cell/joint_limits.yaml: FILL_IN" in err) == (2, True)
    limits = Path("cell/joint_limits.yaml")
    limits.write_text(
        limits.read_text().replace("jerk: FILL_IN", "jerk: 200").replace("FILL_IN", "8")
    )
    assert "elastic, safety factor 2" in step("retime")

    loads = step("max-load")
    assert 3 <= figure("usable load", loads) < figure("maximum load", loads)
    rating = step("rate")
    assert figure("heaviest box", rating) > figure("usable load", loads)
    assert "the torque limit of elbow" in rating
    assert Path("rating.png").exists()
    assert not lines
