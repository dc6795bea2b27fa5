"""The retimer's parameters that say what may collide."""

from rclpy.node import Node

from ...errors import RetimingError
from ...model.robot.srdf import parse_srdf
from ...model.robot.urdf.file import read_srdf
from ...model.scene.scene import Scene
from ..parameters import declare


def declare_scene(node: Node) -> Scene | None:
    """Return the scene of `scene_file`, if that is given."""
    file = declare(
        node, "scene_file", "", "The cell's fixed obstacles, to which a request's scene adds."
    )
    return Scene.from_yaml(file) if file else None


def declare_srdf(node: Node, xacro_args: dict[str, str]) -> str | None:
    """Return the text of `srdf_file`, or else of `robot_description_semantic`, or else None."""
    file = declare(node, "srdf_file", "", "An SRDF, with the pairs of links that may touch.")
    text = declare(node, "robot_description_semantic", "", "SRDF text, if there is no srdf_file.")
    if file:
        return read_srdf(file, xacro_args)
    if text:
        # MoveIt's launch files give this to every node, so a fault in it must not stop this one.
        try:
            parse_srdf(text, ())
        except RetimingError as error:
            node.get_logger().warning(f"robot_description_semantic is not used. {error}")
            return None
    return text or None
