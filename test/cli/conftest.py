import pytest


@pytest.fixture
def robot_flags(config_dir):
    return ["--urdf", config_dir / "robot.urdf", "--limits", config_dir / "joint_limits.yaml"]


@pytest.fixture
def cell_flags(config_dir, robot_flags):
    """The example's robot and gripper, and the box of its first job."""
    box = ["--box-size", 0.49, 0.32, 0.29, "--box-mass", 16.2]
    return [*robot_flags, "--gripper", config_dir / "gripper_8.yaml", *box]
