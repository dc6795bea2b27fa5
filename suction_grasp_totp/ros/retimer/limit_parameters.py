"""The retimer's parameters that give the robot's limits."""

import os

from rclpy.node import Node

from ...errors import ErrorCode
from ...model.robot.limits import JointLimits
from ...validation import parse_range, positive
from ..parameters import declare, declare_texts, undeclared_tree

# The default and the description of each.
_LIMIT_OPTIONS = {
    "default_max_acceleration": (
        0.0,
        "rad/s^2 or m/s^2 for joints with no acceleration limit. 0 refuses to move them.",
    ),
    "default_max_jerk": (0.0, "rad/s^3 or m/s^3 for joints with no jerk limit. 0 leaves it free."),
    "torque_scaling": (1.0, "The share of the torque limits to use."),
}


def declare_joint_limits(node: Node) -> JointLimits:
    """Return the files of `joint_limits_file`, or else MoveIt's parameters, or else None."""
    files = declare_texts(
        node,
        "joint_limits_file",
        "MoveIt joint-limits files, later over earlier. Empty uses the "
        "robot_description_planning parameters.",
    )
    # A launch argument cannot be a list.
    if len(files) == 1 and not os.path.isfile(os.path.expanduser(files[0])):
        files = tuple(name.strip() for name in files[0].split(","))
    planning = undeclared_tree(node, "robot_description_planning")
    # MoveIt's launch files add these for Pilz, whether or not that planner is used.
    if planning.pop("cartesian_limits", None):
        node.get_logger().warning(
            "This node does not read robot_description_planning.cartesian_limits. The MoveIt "
            "adapter sends its two speeds with Pilz's LIN and CIRC; for any other move, give "
            "max_tool_speed and max_tool_angular_speed."
        )
    if "joint_limits" not in planning:
        return files or None
    if files:
        node.get_logger().warning(
            "The robot_description_planning parameters are not used, as there is a "
            "joint_limits_file."
        )
    return files or planning


def declare_limit_options(node: Node) -> dict[str, float]:
    """Return the library's options that parameters set. A request's own outrank them."""
    options = {}
    for name, (default, description) in _LIMIT_OPTIONS.items():
        if value := declare(node, name, default, description):
            options[name] = positive(value, name, ErrorCode.INVALID_OPTION)
    parse_range(options.get("torque_scaling", 1.0), "torque_scaling", 0, 1)
    return options
