import json
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
import yaml
from playback_check import Cell
from small_cell import URDF

from suction_grasp_totp import Gripper, Robot
from suction_grasp_totp.cli.main import main

# For the simulated rig in benchmarks/. It goes last, so that the installed package is tested.
sys.path.append(str(Path(__file__).resolve().parents[1]))


@pytest.fixture(scope="module")
def config_dir():
    return Path(__file__).parent.parent / "config"


@pytest.fixture(scope="module")
def robot(config_dir):
    return Robot.from_urdf(config_dir / "robot.urdf", config_dir / "joint_limits.yaml")


@pytest.fixture(scope="module")
def gripper(config_dir):
    return Gripper.from_yaml(config_dir / "gripper_8.yaml")


@pytest.fixture(scope="module")
def limits(config_dir):
    return yaml.safe_load((config_dir / "joint_limits.yaml").read_text())


@pytest.fixture(scope="module")
def cell(config_dir, limits):
    """The example cell as the independent check sees it."""
    acceleration, jerk = (
        {name: entry[key] for name, entry in limits["joint_limits"].items()}
        for key in ("max_acceleration", "max_jerk")
    )
    return Cell((config_dir / "robot.urdf").read_text(), acceleration, jerk)


class Answer(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def command(capsys):
    """Run `suction-totp` in this process."""

    def run(*arguments):
        return Answer(main([str(argument) for argument in arguments]), *capsys.readouterr())

    return run


@pytest.fixture
def run(tmp_path, monkeypatch, command):
    """Run a command line in a folder that holds the small arm."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "arm.urdf").write_text(URDF)
    return lambda line: command(*shlex.split(line))


def pytest_collection_modifyitems(items):
    """Start the slow installs first, so that no core waits for them at the end."""
    items.sort(key=lambda item: item.path.parent.name != "packaging")
