from pathlib import Path

import pytest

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


def pytest_collection_modifyitems(items):
    """Start the slow installs first, so that no core waits for them at the end."""
    items.sort(key=lambda item: item.path.parent.name != "packaging")
