"""The scene of a request, and its union with the node's own."""

from typing import Any

from ...model.scene.moveit import geometry
from ...model.scene.notation import parse_shape
from ...model.scene.obstacle import Obstacle
from ...model.scene.scene import Scene
from ...model.scene.shape import Shape
from ...model.scene.units import require_metres
from ...model.scene.values import CODE, MAX_SHAPES, refusal, require_at_most
from ...msg import Obstacle as ObstacleMessage
from ...msg import Scene as SceneMessage
from ...msg import Shape as ShapeMessage


def is_given(message: SceneMessage) -> bool:
    """Return whether a message sets any field. One that sets none is no scene."""
    return any(getattr(message, field) for field in message.get_fields_and_field_types())


def scene_from_message(message: SceneMessage) -> Scene:
    """Return the scene that a message describes, or raise InvalidInputError."""
    bodies = [*message.obstacles, *message.attached]
    require_at_most(sum(len(body.shapes) for body in bodies), MAX_SHAPES, "shapes")
    padding: dict[str, float] = {}
    for entry in message.padding:
        if entry.name in padding:
            raise refusal(f"The scene pads {entry.name!r:.60} twice. Keep one.", entry.name)
        padding[entry.name] = entry.distance
    return Scene(
        obstacles=[_obstacle(body) for body in message.obstacles],
        frame=message.frame or None,
        allowed=[(pair.first, pair.second) for pair in message.allowed],
        attached=[_obstacle(body) for body in message.attached],
        padding=padding,
        unrepresented=list(message.unrepresented),
    )


def joined(fixed: Scene, added: Scene) -> Scene:
    """Return the scene of the node's file with a request's added. The thicker padding holds."""
    taken = {body.name for body in (*fixed.obstacles, *fixed.attached)}
    for body in (*added.obstacles, *added.attached):
        if body.name in taken:
            raise refusal(
                f"The request's scene and the node's scene_file both have {body.name!r:.60}. "
                "Remove or rename one.",
                body.name,
            )
    scenes = (fixed, added)
    return Scene(
        obstacles=[
            Obstacle.of_shapes(body.name, body.shapes, body.frame or scene.frame)
            for scene in scenes
            for body in scene.obstacles
        ],
        allowed=[*fixed.allowed, *added.allowed],
        attached=[*fixed.attached, *added.attached],
        padding={
            name: max(scene.padding.get(name, 0.0) for scene in scenes)
            for name in (*fixed.padding, *added.padding)
        },
        unrepresented=[*fixed.unrepresented, *added.unrepresented],
        warnings=[*fixed.warnings, *added.warnings],
    )


def _obstacle(message: ObstacleMessage) -> Obstacle:
    shapes = [
        _shape(shape, f"shape {index} of obstacle {message.name!r:.60}")
        for index, shape in enumerate(message.shapes)
    ]
    return Obstacle.of_shapes(message.name, shapes, message.frame or None)


def _shape(message: ShapeMessage, name: str) -> Shape:
    pose = {
        "position": [getattr(message.pose.position, axis) for axis in "xyz"],
        "orientation": [getattr(message.pose.orientation, axis) for axis in "xyzw"],
    }
    shape = _unplaced(message, name).moved(geometry.pose(pose, f"the pose of {name}"))
    require_metres(shape, name, CODE)
    return shape


def _unplaced(message: ShapeMessage, name: str) -> Shape:
    primitive, mesh = message.primitive, message.mesh
    fields = {
        "primitive": primitive.type or primitive.dimensions,
        "mesh": mesh.vertices or mesh.triangles,
        "mesh_file": message.mesh_file,
        "plane": any(message.plane.coef),
    }
    given = [field for field, value in fields.items() if value]
    if len(given) != 1:
        has = " and ".join(given) or "none"
        raise refusal(f"{name} needs one of {', '.join(fields)}, and has {has}.", given)
    if fields["mesh"] or message.mesh_file:
        source: Any = message.mesh_file or (
            [(point.x, point.y, point.z) for point in mesh.vertices],
            [triangle.vertex_indices for triangle in mesh.triangles],
        )
        return parse_shape({"mesh": source, "scale": message.scale or None}, name, CODE)
    if message.scale not in (0, 1):
        raise refusal(f"{name} has a scale, which only a mesh takes.", message.scale)
    if fields["plane"]:
        return geometry.flat({"coef": list(message.plane.coef)}, name)
    shape = geometry.primitive({"type": primitive.type, "dimensions": primitive.dimensions}, name)
    if shape is None:
        raise refusal(f"{name} is a prism. Give it as a mesh.", primitive.type)
    return shape
