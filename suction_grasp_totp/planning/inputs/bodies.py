"""Build a job's collision model: its bodies, and the pairs of them that are not judged."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from ...collision.frames import JointFrames
from ...collision.model import Body, CollisionModel, Role
from ...collision.neighbours import excuse_overlaps
from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper, gripper_shapes
from ...model.robot.group import JointGroup
from ...model.robot.robot import Robot
from ...model.scene.obstacle import Obstacle
from ...model.scene.scene import Scene
from ...model.scene.shape import ANYTHING, CARRIED_BOX, GRIPPER, Shape
from ...validation import Array, suggestion

_SCENE = ErrorCode.INVALID_SCENE
# A link that is lighter than this [kg] may be a mere frame. One that is also shorter than this [m]
# only joins two axes.
_NO_MASS, _NO_LENGTH = 0.05, 1e-3


def collision_model(
    joints: JointGroup, scene: Scene, gripper: Gripper | None, box: Box | None, path: Array
) -> tuple[CollisionModel, tuple[str, ...]]:
    """Return the model of a job whose gripper is mounted and whose path is (n, d), and warnings."""
    robot = joints.robot
    bodies = [*_links(robot), *_held(robot, scene, gripper, box), *_obstacles(robot, scene)]
    bodies.sort(key=lambda body: body.role)
    for body in bodies:
        purpose = f"moves {body.name}, which is checked for collisions"
        robot.require_positions(robot.joints_to(body.link), joints.known, purpose)
    bodies = [x._replace(padding=scene.padding.get(x.name, 0.0)) for x in bodies]
    model = CollisionModel(JointFrames(joints), bodies)
    model.skip(_named_pairs(model, scene, robot))
    overlaps = tuple(excuse_overlaps(model, path, has_srdf=robot.skipped_pairs is not None))
    return model, (*_unknown_names(model, scene, robot), *overlaps)


def shapeless_links(joints: JointGroup) -> list[str]:
    """Return the moving links that have no collision shape and are more than a frame.

    Those are the links that have a mass, and the first on each joint that carries no shape at all.
    """
    robot = joints.robot.bare
    model, shaped = robot.model, {x for x, shapes in robot.collision_shapes().items() if shapes}
    on_joint: dict[int, list[str]] = {}
    for link in robot.links:
        on_joint.setdefault(robot.mount(link)[0], []).append(link)
    shapeless = []
    for joint, (first, *others) in on_joint.items():
        if not set(robot.joints_to(first)) & set(joints.names):
            continue
        # Pinocchio keeps a fixed link's inertia on its joint's frame, which is the one before.
        masses = {x: model.frames[robot.links[x] - 1].inertia.mass for x in others}
        masses[first] = model.inertias[joint].mass - sum(masses.values())
        children = [x for x in range(joint + 1, model.njoints) if model.parents[x] == joint]
        lengths = [np.linalg.norm(model.jointPlacements[x].translation) for x in children]
        if not shaped & masses.keys() and max(lengths, default=np.inf) > _NO_LENGTH:
            masses[first] = np.inf
        shapeless += [x for x in (first, *others) if masses[x] > _NO_MASS and x not in shaped]
    return shapeless


def _links(robot: Robot) -> Iterator[Body]:
    """Yield the links that have shapes. Of those that are fixed, an arm stands on the nearest."""
    shapes, frames = robot.collision_shapes(), robot.model.frames
    bases = set()
    for link in (x for x in robot.links if len(robot.chain_to(x)) == 1):
        index = robot.links[link]
        while index and not (shapes.get(name := frames[index].name) and not robot.chain_to(name)):
            frame = frames[index]
            index = frame.parentFrame if hasattr(frame, "parentFrame") else frame.previousFrame
        bases.add(frames[index].name)
    for link in (x for x in shapes if shapes[x]):
        is_own = link in bases or robot.chain_to(link)
        yield Body(link, Role.LINK if is_own else Role.FIXTURE, link, shapes[link])


def _held(robot: Robot, scene: Scene, gripper: Gripper | None, box: Box | None) -> Iterator[Body]:
    for body in scene.attached:
        yield Body(_own_name(robot, body), Role.TOOLING, _link(robot, body.frame), body.shapes)
    if gripper:
        yield Body(GRIPPER, Role.TOOLING, gripper.frame, gripper_shapes(gripper))
    if gripper and box:
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = box.axes(), box.corners().mean(axis=0)
        yield Body(CARRIED_BOX, Role.BOX, gripper.frame, [Shape("box", np.array(box.size), pose)])


def _obstacles(robot: Robot, scene: Scene) -> Iterator[Body]:
    links = {x: _fixed_link(robot, x) for x in {scene.frame, *(x.frame for x in scene.obstacles)}}
    for obstacle in scene.obstacles:
        link = links[obstacle.frame or scene.frame]
        yield Body(_own_name(robot, obstacle), Role.OBSTACLE, link, obstacle.shapes)


def _own_name(robot: Robot, body: Obstacle) -> str:
    if body.name in robot.links:
        message = f"The scene's {body.name!r} has the name of one of the robot's links. Rename it."
        raise InvalidInputError(message, _SCENE, body.name)
    return body.name


def _link(robot: Robot, frame: str | None) -> str:
    """Return the link of that name, or the root link for None."""
    if frame is not None and frame not in robot.links:
        raise InvalidInputError(
            f"The scene uses the frame {frame!r}, and the URDF has no such link."
            f"{suggestion(frame, robot.links)} Its root link is {next(iter(robot.links))}.",
            _SCENE,
            frame,
        )
    return frame or next(iter(robot.links))


def _fixed_link(robot: Robot, frame: str | None) -> str:
    if chain := robot.chain_to(link := _link(robot, frame)):
        raise InvalidInputError(
            f"The scene places obstacles in the frame {link}, which {chain[-1]} moves. Place them "
            f"in a link that no joint moves, such as {_link(robot, None)}.",
            _SCENE,
            link,
        )
    return link


def _named_pairs(model: CollisionModel, scene: Scene, robot: Robot) -> Iterator[tuple[int, int]]:
    """Yield the pairs of bodies that the scene allows or that the SRDF skips."""
    bodies: dict[str, list[int]] = {ANYTHING: list(range(len(model.names)))}
    for index, name in enumerate(model.names):
        bodies.setdefault(name, []).append(index)
    in_srdf = (tuple(pair) for pair in robot.skipped_pairs or () if len(pair) == 2)
    for first, second in (*scene.allowed, *in_srdf):
        yield from product(bodies.get(first, ()), bodies.get(second, ()))


def _unknown_names(model: CollisionModel, scene: Scene, robot: Robot) -> Iterator[str]:
    known = {*model.names, *robot.links, ANYTHING, CARRIED_BOX, GRIPPER}
    if unknown := sorted({name for pair in scene.allowed for name in pair} - known):
        yield (
            f"The scene's allowed pairs name {', '.join(unknown):.200}, which is no link and no "
            f"obstacle, so those pairs have no effect.{suggestion(unknown[0], known)}"
        )
    padded = known - {x.name for x in scene.obstacles} - {ANYTHING}
    if unknown := sorted(name for name, x in scene.padding.items() if x and name not in padded):
        raise InvalidInputError(
            f"The scene gives a padding to {unknown[0]!r}, which is not on the robot. Name a link, "
            f"an attached body, {GRIPPER} or {CARRIED_BOX}.{suggestion(unknown[0], padded)}",
            _SCENE,
            unknown[0],
        )
