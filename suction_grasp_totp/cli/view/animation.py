"""What an animation shows, and where each thing is in each frame. It knows no viewer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...errors import InvalidInputError
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper, gripper_shapes
from ...model.mounting import mounted
from ...model.robot.robot import Robot
from ...model.scene.scene import Scene
from ...model.scene.shape import Shape
from ...trajectory.trajectory import Trajectory
from ...validation import Array

_FRAME_RATE = 60.0  # Hz
# A long motion gets fewer frames a second, so that the page stays at a few megabytes.
_MOST_FRAMES = 2000
_TRACK_POINTS = 600
_STICK_RADIUS = 0.025  # m

Role = Literal["link", "gripper", "box", "obstacle"]


class Part(NamedTuple):
    """Shapes that move as one. `poses` (frames, 4, 4) are in the root link; one stands still."""

    role: Role
    shapes: tuple[Shape, ...]
    poses: Array


class Move(NamedTuple):
    """A trajectory, and what the legend calls it."""

    label: str
    trajectory: Trajectory


class Track(NamedTuple):
    """The `points` (n, 3) [m] that the tool passes, and what the legend says of them."""

    caption: str
    points: Array


@dataclass(frozen=True)
class Animation:
    """A motion beside the one that it is compared with, which is drawn as a ghost.

    Attributes:
        times: (frames,) since the start of both [s].
        parts: The robot, what it carries and the obstacles.
        ghost: The moving parts of the other motion, if there is one.
        track: Of the motion's tool.
        given_track: Of the tool along the given path, or else in the other motion.
        warnings: What could not be drawn.
    """

    times: Array
    parts: tuple[Part, ...]
    ghost: tuple[Part, ...]
    track: Track
    given_track: Track | None
    warnings: tuple[str, ...]


def animate(
    robot: Robot,
    move: Move,
    ghost: Move | None = None,
    *,
    waypoints: Array | None = None,
    gripper: Gripper | None = None,
    box: Box | None = None,
    scene: Scene | None = None,
) -> Animation:
    """Return the animation of a move. The columns of `waypoints` (n, d) are the move's joints."""
    robot, gripper = mounted(robot, gripper)
    trajectory = move.trajectory
    names, fixed = trajectory.joint_names, trajectory.fixed_positions
    known = [link for link in robot.links if {*robot.joints_to(link)} <= {*names, *fixed}]
    last = max(known, key=lambda link: (len(robot.joints_to(link)), robot.links[link]))
    tool = trajectory.tool.link if trajectory.tool else gripper.frame if gripper else last
    tool = tool if tool in known else gripper.frame if gripper and gripper.frame in known else last
    duration = max(x.trajectory.duration for x in (move, ghost) if x)
    times = np.linspace(0, duration, min(int(duration * _FRAME_RATE) + 2, _MOST_FRAMES))

    def poses(link: str, positions: Array) -> Array:
        if not {*robot.joints_to(link)} & {*names}:
            positions = positions[:1]
        states = np.hstack([positions, np.tile([*fixed.values()], (len(positions), 1))])
        return robot.link_pose(link, states, joint_names=[*names, *fixed])

    warnings: list[str] = []
    shapes = [*_link_shapes(robot, tool, warnings), *_other_shapes(robot, gripper, box, scene)]
    if hidden := sorted({link for _, link, _ in shapes if link not in known}):
        warnings.append(
            f"The view leaves out {', '.join(hidden):.200}. Give each joint that moves them as a "
            "fixed position."
        )

    def parts(shown: Move) -> list[Part]:
        positions = _played(shown.trajectory, times)
        return [Part(role, x, poses(link, positions)) for role, link, x in shapes if link in known]

    def track(caption: str, positions: Array) -> Track:
        return Track(caption, poses(tool, positions)[:, :3, 3])

    def evenly(shown: Move) -> Array:
        return _played(shown.trajectory, np.linspace(0, shown.trajectory.duration, _TRACK_POINTS))

    given_track = None
    if waypoints is not None:
        given_track = track(_caption(ghost) if ghost else "Given path", _along(waypoints))
    elif ghost:
        given_track = track(_caption(ghost), evenly(ghost))
    return Animation(
        times,
        tuple(parts(move)),
        tuple(part for part in (parts(ghost) if ghost else ()) if len(part.poses) > 1),
        track(_caption(move), evenly(move)),
        given_track,
        tuple(warnings),
    )


def _caption(move: Move) -> str:
    caption = f"{move.label}: {move.trajectory.duration:.3f} s"
    if least := move.trajectory.least_distance:
        gap = f"least distance {1e3 * least.distance:.1f} mm" if least.distance > 0 else "contact"
        caption += f", {gap} at {least.time:.2f} s ({' to '.join(least.between)})"
    return caption


def _played(trajectory: Trajectory, elapsed: Array) -> Array:
    """Return the positions (n, d) at times (n,) since the first point. It waits at its last."""
    return trajectory.sample(trajectory.times[0] + np.minimum(elapsed, trajectory.duration))[0]


def _along(waypoints: Array) -> Array:
    """Return positions along the straight segments, with the corners of all but a dense path."""
    lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(waypoints, axis=0), axis=1)))
    places = np.linspace(0, lengths[-1], _TRACK_POINTS)
    if len(lengths) < _TRACK_POINTS:
        places = np.union1d(places, lengths)
    return np.transpose([np.interp(places, lengths, column) for column in waypoints.T])


_Mounted = tuple[Role, str, tuple[Shape, ...]]


def _link_shapes(robot: Robot, tool: str, warnings: list[str]) -> Iterator[_Mounted]:
    """Yield the links' collision shapes, or sticks for an arm that has none."""
    shapes: Mapping[str, Sequence[Shape]] = {}
    try:
        shapes = robot.collision_shapes()
    except InvalidInputError as error:
        warnings.append(f"The view draws the arm as sticks. {error}")
    yield from (("link", link, tuple(x)) for link, x in shapes.items() if x)
    if any(x and robot.joints_to(link) for link, x in shapes.items()):
        return
    # The first link on each joint has that joint's frame.
    first = {robot.mount(link)[0]: link for link in reversed(robot.links)}
    ends = [*zip(robot.model.parents, robot.model.jointPlacements, strict=True)]
    for joint, placement in [*ends[1:], robot.mount(tool)]:
        yield "link", first[joint], _stick(np.array(placement.translation))


def _stick(end: Array) -> tuple[Shape, ...]:
    """Return a ball at the origin, and a rod from there to `end` (3,) [m]."""
    ball = Shape("sphere", np.full(3, 3 * _STICK_RADIUS), np.eye(4))
    if not (length := np.linalg.norm(end)):
        return (ball,)
    z, pose = end / length, np.eye(4)
    x = np.cross(z, np.eye(3)[np.abs(z).argmin()])
    x /= np.linalg.norm(x)
    pose[:3] = np.column_stack([x, np.cross(z, x), z, end / 2])
    return ball, Shape("cylinder", np.array([2 * _STICK_RADIUS, 2 * _STICK_RADIUS, length]), pose)


def _other_shapes(
    robot: Robot, gripper: Gripper | None, box: Box | None, scene: Scene | None
) -> Iterator[_Mounted]:
    if gripper:
        yield "gripper", gripper.frame, gripper_shapes(gripper)
    if gripper and box:
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = box.axes(), box.corners().mean(axis=0)
        yield "box", gripper.frame, (Shape("box", np.array(box.size), pose),)
    if scene:
        frame = scene.frame or next(iter(robot.links))
        yield from (("obstacle", x.frame or frame, x.shapes) for x in scene.obstacles)
        yield from (("gripper", x.frame or frame, x.shapes) for x in scene.attached)
