import pytest
import yaml
from playback_check import Cell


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
