"""Type checkers and `inspect` see the same options."""

import inspect
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import suction_grasp_totp
from suction_grasp_totp import Retimer, check_trajectory, resume, retime
from suction_grasp_totp.options import Use, declared
from suction_grasp_totp.planning.option_types import CheckOptions, ResumeOptions, RetimeOptions

PACKAGE = Path(suction_grasp_totp.__file__).resolve().parent


@pytest.mark.parametrize(
    ("use", "types", "functions"),
    [
        (Use.RETIME, RetimeOptions, (retime, Retimer.retime, Retimer)),
        (Use.RESUME, ResumeOptions, (resume, Retimer.resume)),
        (Use.CHECK, CheckOptions, (check_trajectory, Retimer.check)),
    ],
)
def test_every_option_has_a_type_and_is_in_the_signature(use, types, functions):
    names = {option.name for option in declared(use)}
    assert set(typing.get_type_hints(types)) == names
    for function in functions:
        assert names < set(inspect.signature(function).parameters)
    assert "return" in typing.get_type_hints(functions[0])


def test_the_package_says_that_it_is_typed():
    assert (PACKAGE / "py.typed").exists()


def test_mypy_finds_a_wrong_option(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "cell.py").write_text(
        "from suction_grasp_totp import Retimer, Robot, retime\n"
        "def move(robot: Robot) -> None:\n"
        "    retime(robot, ['x'], [[0.0]], velocity_scaling=0.5)\n"
        "    retime(robot, ['x'], [[0.0]], velocity_scale=0.5)\n"
        "    Retimer(robot, sample_period='short')\n"
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(tmp_path / "cell.py")]
    root = Path(__file__).parents[2]
    lines = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False).stdout
    assert [x.split(":")[1] for x in lines.splitlines() if ": error:" in x] == ["4", "5"]
