from pathlib import Path

import pytest
import yaml
from playback_check import Cell

from suction_grasp_totp import Gripper, Robot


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


def pytest_collection_modifyitems(items):
    """Start the slow installs first, so that no core waits for them at the end."""
    items.sort(key=lambda item: item.path.parent.name != "packaging")
