"""Start one cell's retimer and grasp monitor. It takes the arguments of both."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription


def generate_launch_description():
    names = ("retimer.launch.py", "grasp_monitor.launch.py")
    return LaunchDescription(
        [IncludeLaunchDescription(str(Path(__file__).with_name(name))) for name in names]
    )
