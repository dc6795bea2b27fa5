"""Parse the options `scene`, `clearance` and `max_tilt`, and add their constraints to a problem."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...collision.frames import JointFrames
from ...collision.neighbours import excuse_fixtures
from ...collision.resting import RestingContacts
from ...constraints.at_rest import place_in_words
from ...constraints.collision.constraint import (
    Clearance,
    CollisionConstraint,
    collision_error,
    in_words,
)
from ...constraints.collision.sway import SwayClearance
from ...constraints.constraint import Constraint
from ...constraints.elastic_grasp.constraint import ElasticGraspConstraint
from ...constraints.off_path import OffPath
from ...constraints.tilt import TiltLimit
from ...constraints.tool.straight_ends import OnPathNearEnd
from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.box import Box
from ...model.grasp.gripper import Gripper, has_derived_body
from ...model.robot.robot import Robot
from ...model.scene.scene import Scene
from ...model.scene.shape import CARRIED_BOX, GRIPPER
from ...options import Options
from ...path.route import Route
from ...validation import Array, Mask, finite
from ..problem import Problem
from .bodies import collision_model, shapeless_links

_OPTION = ErrorCode.INVALID_OPTION
DEFAULT_MAX_TILT = 0.2  # rad
_WIDEST_CLEARANCE = 2.0  # m; more is millimetres


class Additions(NamedTuple):
    """Constraints and warnings that join those of a problem."""

    constraints: list[Constraint]
    warnings: tuple[str, ...]


def joints_to_free(
    robot: Robot, names: tuple[str, ...], moves: Mask, gripper: object, options: Options
) -> Mask:
    """Return which of a path's joints a free curve may move, given those that the path `moves`.

    A joint that stands still joins in if it has its limits, and carries a joint that moves or a
    tool that moves. So a wrist may tilt the box, but fingers and another arm stay as they are.
    """
    moving = {name for name, flag in zip(names, moves, strict=True) if flag}
    carriers = {x for name in moving for x in robot.leaders(robot.chains[name])}
    tool = gripper.frame if isinstance(gripper, Gripper) else options.tool_link
    if isinstance(tool, str) and tool in robot.links and moving & {*robot.joints_to(tool)}:
        carriers.update(robot.joints_to(tool))

    def may_move(name: str) -> bool:
        joint = robot.joints[name]
        has_acceleration = math.isfinite(joint.acceleration) or options.default_max_acceleration
        return bool(
            math.isfinite(joint.velocity) and has_acceleration and joint.lower < joint.upper
        )

    return np.array([x in moving or (x in carriers and may_move(x)) for x in names])


def scene_for_path(
    problem: Problem, gripper: Gripper | None, box: Box | None, options: Options, route: Route
) -> Additions:
    """Return what the three options add to the timing of a route, and refuse one that collides."""
    clearance, tilt = _parse_clearance(options, route), _tilt_limit(problem, options, route)
    if options.scene is None:
        return tilt
    constraints, warnings = scene_for_motion(
        problem, gripper, box, options, route.waypoints, not route.end, clearance
    )
    collisions = constraints[0]
    assert isinstance(collisions, CollisionConstraint)
    if found := collisions.collision_along(route.waypoints):
        place = min(found.time, len(route.waypoints) - 1.0)
        cure = "Plan another path or, if the two may touch, add them to the scene's `allowed`."
        if GRIPPER in found.names and gripper and has_derived_body(gripper):
            cure += " The gripper's body was derived from its cups; a `shape` corrects it."
        if CARRIED_BOX in found.names and any(abs(place - x) < 0.5 for x in route.stops):
            cure += " A box may rest only at the two ends, so split a path that sets it down."
        message = f"The path collides: {in_words(found)} {place_in_words(place)}. {cure}"
        raise collision_error(message, found, place)
    if clearance and (tracker := problem.tool):
        ends = {"depart_speed": route.waypoints[0], "approach_speed": route.waypoints[-1]}
        constraints += [
            OnPathNearEnd(tracker.tool, ends[cap.option], cap.distance, clearance.off_path)
            for cap in tracker.caps
            if cap.option in ends
        ]
    return Additions([*constraints, *tilt.constraints], warnings + tilt.warnings)


def scene_for_motion(
    problem: Problem,
    gripper: Gripper | None,
    box: Box | None,
    options: Options,
    positions: Array,
    ends_at_rest: bool,
    clearance: Clearance | None = None,
) -> Additions:
    """Return the constraints of any scene on a motion through some positions (n, d)."""
    if (scene := options.scene) is None:
        return Additions([], ())
    if not isinstance(scene, Scene):
        message = "scene must be a Scene. Read a file with Scene.from_yaml."
        raise InvalidInputError(message, ErrorCode.INVALID_SCENE, scene)
    gaps = tuple(_gap_warnings(scene, shapeless_links(problem.joints), is_free=bool(clearance)))
    model, warnings = collision_model(problem.joints, scene, gripper, box, positions)
    if clearance:
        excuse_fixtures(model, positions, clearance.distance)
    resting = RestingContacts(model, positions[[0, -1]], ends_at_rest)
    collisions = CollisionConstraint(model, resting, clearance)
    elastic = (x for x in problem.constraints if isinstance(x, ElasticGraspConstraint))
    constraints = [collisions, *(SwayClearance(collisions, grasp) for grasp in elastic)]
    return Additions(constraints, (*scene.warnings, *gaps, *warnings))


def _gap_warnings(scene: Scene, shapeless: list[str], is_free: bool) -> Iterator[str]:
    """Warn of what the check cannot see. That is refused if the curve is to be free."""
    for missing, subject, cure, code in (
        (shapeless, "The URDF has no collision shape for", "Add one", ErrorCode.INVALID_ROBOT),
        (
            scene.unrepresented,
            "The scene cannot represent",
            "Replace it by boxes or meshes",
            ErrorCode.INVALID_SCENE,
        ),
    ):
        problem = f"{subject} {', '.join(missing):.300}"
        if missing and is_free:
            message = f"{problem}, so a free curve could collide. {cure}, or leave clearance out."
            raise InvalidInputError(message, code, tuple(missing))
        if missing:
            yield f"{problem}, so that is not checked for collisions."


def _parse_clearance(options: Options, route: Route) -> Clearance | None:
    if options.clearance is None:
        return None
    distance = finite(options.clearance, "clearance", _OPTION)
    if not 0 <= distance < _WIDEST_CLEARANCE:
        doubt = " Is it in millimetres? Give metres." if distance > 0 else ""
        raise InvalidInputError(
            f"clearance must be from 0 to under {_WIDEST_CLEARANCE:g} m, not {distance:g}.{doubt}",
            _OPTION,
            distance,
        )
    if options.scene is None:
        raise InvalidInputError(
            "clearance frees the curve from the path, so it needs a scene with every obstacle. "
            "Give one, or leave clearance out.",
            _OPTION,
            distance,
        )
    return Clearance(distance, OffPath(route))


def _tilt_limit(problem: Problem, options: Options, route: Route) -> Additions:
    if options.max_tilt is None and options.clearance is None:
        return Additions([], ())
    given = DEFAULT_MAX_TILT if options.max_tilt is None else options.max_tilt
    if not 0 <= (angle := finite(given, "max_tilt", _OPTION)) <= math.pi + 0.01:
        doubt = " Is it in degrees? Give radians." if angle > 0 else ""
        message = f"max_tilt must be from 0 to π, not {angle:g}.{doubt}"
        raise InvalidInputError(message, _OPTION, angle)
    if not problem.joints.names:
        return Additions([], ())
    if not (problem.tool and problem.joints.robot.gravity.any()):
        reason = "there is no gravity" if problem.tool else "the tool's place is not known"
        return Additions([], (f"max_tilt has no effect, as {reason}.",))
    return Additions(
        [TiltLimit(JointFrames(problem.joints), problem.tool.tool.link, route.waypoints, angle)], ()
    )
