import pytest

from suction_grasp_totp import Gripper
from suction_grasp_totp.example import load_jobs


@pytest.fixture(scope="module")
def job():
    return load_jobs()[0]


@pytest.fixture(scope="module")
def elastic(config_dir):
    return Gripper.from_yaml(config_dir / "gripper_elastic.yaml")
