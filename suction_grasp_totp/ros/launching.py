"""What the launch files share. Only they import this, since it needs launch_ros."""

import os
from collections.abc import Sequence
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from ..example import example_dir

PACKAGE = "suction_grasp_totp"
_FILES = {
    "urdf_file": "The robot's URDF or xacro file. With none, the robot_description topic is used.",
    "xacro_args": "NAME:=VALUE for each argument of a xacro file, with spaces between.",
    "joint_limits_file": "A MoveIt joint-limits file, or several with commas between.",
    "gripper_file": "The gripper's YAML file.",
    "scene_file": "The cell's fixed obstacles, as YAML.",
    "srdf_file": "The robot's SRDF, with the pairs of links that may touch.",
}
_TOPICS = {
    "wrench": "The sensor's geometry_msgs/WrenchStamped.",
    "joint_states": "The arm's sensor_msgs/JointState.",
    "robot_description": "The URDF as a latched std_msgs/String.",
}


def node_actions(
    executable: str,
    params: str,
    files: Sequence[str],
    topics: Sequence[str],
    name: str | None = None,
) -> list[Any]:
    """Return the launch arguments of one node, followed by the node.

    Args:
        params: NAME of the argument NAME_file, whose default is config/NAME.yaml.
        files: Parameters that are also arguments. An empty one leaves the parameter file's value.
        topics: Each is remapped to the argument NAME_topic.
        name: The name that the node gives itself.
    """

    def start(context: Any) -> list[Any]:
        given = context.launch_configurations
        parameter_file = os.path.expanduser(given[f"{params}_file"])
        if not os.path.isfile(parameter_file):  # launch_ros would only warn, and use the defaults
            raise FileNotFoundError(f"{params}_file {parameter_file!r} is not a file.")
        overrides = {
            file: ParameterValue(given[file], value_type=str) for file in files if given[file]
        }
        if given["use_sim_time"]:
            overrides["use_sim_time"] = given["use_sim_time"].lower() == "true"
        node = Node(
            package=PACKAGE,
            executable=executable,
            # Without both, launch_ros files the overrides under /**. A parent's SetParameter then
            # makes that the first section, and the parameter file's own section beats it.
            name=name,
            namespace=given["namespace"],
            parameters=[parameter_file, overrides],
            remappings=[(topic, given[f"{topic}_topic"]) for topic in topics],
            output="screen",
        )
        return [node]

    return [
        DeclareLaunchArgument("namespace", default_value="", description="The cell's namespace."),
        DeclareLaunchArgument(
            "use_sim_time",
            default_value="",
            choices=["", "true", "false", "True", "False"],
            description="Take the time from /clock. Empty leaves it to the parameter file.",
        ),
        DeclareLaunchArgument(
            f"{params}_file",
            default_value=str(example_dir() / f"{params}.yaml"),
            description=f"Parameters of {executable}. The other arguments override them.",
        ),
        *(DeclareLaunchArgument(n, default_value="", description=_FILES[n]) for n in files),
        *(
            DeclareLaunchArgument(f"{topic}_topic", default_value=topic, description=_TOPICS[topic])
            for topic in topics
        ),
        OpaqueFunction(function=start),
    ]
