"""A robot: its joints, their limits and its rigid-body model."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pinocchio
from numpy.typing import ArrayLike

from ...errors import ErrorCode, InvalidInputError
from ...formats.locations import resolve
from ...validation import Array, finite_array, positive, suggestion
from ..scene.shape import Shape
from .joint import Joint
from .kinematics import LinkKinematics, parse_states
from .limits import AppliedLimits, JointLimits, LimitWarnings, apply_limits, bind_leaders
from .srdf import parse_srdf
from .tree import KinematicTree
from .urdf.collision import CollisionShapes
from .urdf.file import read_with_srdf
from .urdf.model import parse_urdf

GRAVITY = (0.0, 0.0, -9.81)
_EARTHLY = (9.5, 10.1)  # m/s², however it was rounded


class Robot:
    """Make one with `from_urdf` or `from_urdf_string`. It never changes, so threads may share it.

    Attributes:
        joint_names: Every movable joint, in the URDF's order.
        gravity: (3,) in the URDF's root frame [m/s²].
        limit_warnings: A tuple of warnings about the limits files as a whole. Call it with joint
            names to also get the warnings about those joints' limits.
        skipped_pairs: The pairs of links that the SRDF exempts from collision checks. None: there
            is no SRDF.
    """

    def __init__(
        self,
        limits: AppliedLimits,
        model: Any,
        urdf_warnings: tuple[str, ...],
        shapes: CollisionShapes,
        skipped_pairs: frozenset[frozenset[str]] | None,
    ) -> None:
        self._shapes, self.skipped_pairs = shapes, skipped_pairs
        self.joints = limits.joints
        self.joint_names = tuple(self.joints)
        self.gravity: Array = np.array(model.gravity.linear)
        self._bare: Robot | None = None
        self.unmatched_limits, self.default_scalings = limits.unmatched, limits.default_scalings
        #: Warnings about geometry, mass and gravity.
        self.model_warnings = (*urdf_warnings, *_gravity_warnings(self.gravity))
        self.limit_warnings = LimitWarnings.of(limits)
        #: The joints in the order of the model's coordinates, and each one's chain from the base.
        self.model_joints: list[str] = list(model.names)[1:]
        self.chains: dict[str, tuple[str, ...]] = {}
        for name, parent in zip(self.model_joints, list(model.parents)[1:], strict=True):
            self.chains[name] = (*(self.chains[model.names[parent]] if parent else ()), name)
        self._set_model(model)

    def _set_model(self, model: Any) -> None:
        self.model = model
        self._tree: KinematicTree | None = None
        #: The mass that each joint moves [kg].
        self.carried_mass = dict.fromkeys(self.model_joints, 0.0)
        for name, inertia in zip(self.model_joints, list(model.inertias)[1:], strict=True):
            for carrier in self.chains[name]:
                self.carried_mass[carrier] += inertia.mass
        #: Each link's index among the model's frames, parents first.
        self.links = {f.name: i for i, f in enumerate(model.frames) if f.type == pinocchio.BODY}

    @classmethod
    def from_urdf(
        cls,
        path: str | os.PathLike[str],
        joint_limits: JointLimits = None,
        *,
        default_max_acceleration: float | None = None,
        gravity: ArrayLike = GRAVITY,
        xacro_args: Mapping[str, str] | None = None,
        default_max_jerk: float | None = None,
        srdf: str | os.PathLike[str] | None = None,
    ) -> Robot:
        """Read a URDF or xacro file.

        Args:
            path: A file or a `package://` address.
            joint_limits: A MoveIt joint-limits file or its parsed tree, or a list of them, in which
                a later one outranks an earlier one.
            default_max_acceleration: For joints that have no acceleration limit [rad/s² or m/s²].
            gravity: In the URDF's root frame [m/s²]; turn it for a wall or ceiling mount.
            xacro_args: Values for a xacro file's arguments.
            default_max_jerk: For joints that have no jerk limit [rad/s³ or m/s³].
            srdf: An SRDF file, plain or xacro, with the pairs of links that are never checked for
                collision. It gets the same `xacro_args`.
        """
        xml, semantics = read_with_srdf(path, srdf, xacro_args)
        robot = cls.from_urdf_string(
            xml,
            joint_limits,
            default_max_acceleration=default_max_acceleration,
            gravity=gravity,
            default_max_jerk=default_max_jerk,
            srdf=semantics,
        )
        robot._shapes.folder = resolve(path).absolute().parent
        return robot

    @classmethod
    def from_urdf_string(
        cls,
        xml: str,
        joint_limits: JointLimits = None,
        *,
        default_max_acceleration: float | None = None,
        gravity: ArrayLike = GRAVITY,
        default_max_jerk: float | None = None,
        srdf: str | None = None,
    ) -> Robot:
        """Read URDF text, such as a `robot_description`.

        The arguments are those of `from_urdf`, except that `srdf` is text too.
        """
        joints, model, urdf_warnings = parse_urdf(xml)
        limits = apply_limits(joints, joint_limits)
        model.gravity = pinocchio.Motion(_parse_gravity(gravity), np.zeros(3))
        joints = with_defaults(
            bind_leaders(limits.joints), default_max_acceleration, default_max_jerk
        )
        skipped = None
        if srdf is not None:
            links = [frame.name for frame in model.frames if frame.type == pinocchio.BODY]
            skipped, srdf_warnings = parse_srdf(srdf, links)
            urdf_warnings += srdf_warnings
        shapes = CollisionShapes(xml)
        return cls(limits._replace(joints=joints), model, urdf_warnings, shapes, skipped)

    def collision_shapes(self) -> Mapping[str, tuple[Shape, ...]]:
        """Return the shapes of each link that has any, in its frame. Internal to this package.

        The first call reads the meshes, and raises InvalidInputError if one is missing.
        """
        return self._shapes.by_link()

    def link_pose(
        self, link: str, positions: ArrayLike, *, joint_names: Sequence[str] | None = None
    ) -> Array:
        """Return a link's pose in the URDF's root link, as a homogeneous matrix (4, 4).

        Args:
            link: The name of a link in the URDF.
            positions: The joints' positions (d,) [rad or m]. For n states, shape (n, d), the result
                gains a first axis of length n. Only the joints that move the link are read, and a
                mimic joint follows its leader.
            joint_names: The d joints. The default is all of `joint_names`.
        """
        kinematics, (q,), batch = self._link_states(link, joint_names, positions=positions)
        poses = np.tile(np.eye(4), (len(q), 1, 1))
        poses[:, :3, :3], poses[:, :3, 3] = kinematics.poses(q)
        return poses[batch]

    def link_twist(
        self,
        link: str,
        positions: ArrayLike,
        velocities: ArrayLike,
        *,
        joint_names: Sequence[str] | None = None,
    ) -> Array:
        """Return the velocity of a link's origin [m/s] and its angular velocity [rad/s].

        The six numbers are on the root link's axes. The arguments are shaped as in `link_pose`.
        """
        kinematics, (q, v), batch = self._link_states(
            link, joint_names, positions=positions, velocities=velocities
        )
        return kinematics.on_root_axes(q, kinematics.twists(q, v))[batch]

    def link_acceleration(
        self,
        link: str,
        positions: ArrayLike,
        velocities: ArrayLike,
        accelerations: ArrayLike,
        *,
        joint_names: Sequence[str] | None = None,
    ) -> Array:
        """Return the time derivative of `link_twist` [m/s² and rad/s²], which has no gravity."""
        kinematics, (q, v, a), batch = self._link_states(
            link,
            joint_names,
            positions=positions,
            velocities=velocities,
            accelerations=accelerations,
        )
        return kinematics.on_root_axes(q, kinematics.rates(q, v, a)[1])[batch]

    def link_jacobian(
        self, link: str, positions: ArrayLike, *, joint_names: Sequence[str] | None = None
    ) -> Array:
        """Return the matrix (6, d) that takes the joints' velocities to `link_twist`."""
        kinematics, (q,), batch = self._link_states(link, joint_names, positions=positions)
        return kinematics.on_root_axes(q, kinematics.jacobians(q))[batch]

    def _link_states(
        self, link: str, joint_names: Sequence[str] | None, **given: ArrayLike
    ) -> tuple[LinkKinematics, list[Array], int | slice]:
        """Return a link's kinematics, each `given` as (n, d), and the index that undoes that."""
        names = list(self.joint_names if joint_names is None else joint_names)
        if len({self.joint(name, ErrorCode.INVALID_OPTION).name for name in names}) < len(names):
            raise InvalidInputError("joint_names names a joint twice.", ErrorCode.INVALID_OPTION)
        states = parse_states(given, len(names))
        batches = [np.atleast_2d(state) for state in states]
        is_known = np.asarray(np.isfinite(batches).all(axis=(0, 1)))
        known = [name for name, flag in zip(names, is_known, strict=True) if flag]
        self.require_positions(self.joints_to(link), known, f"moves the link {link}")
        to_model = np.zeros((len(names), len(self.model_joints)))
        offset = np.zeros(len(self.model_joints))
        for joint in (self.joints[name] for name in self.chain_to(link)):
            index = self.model_joints.index(joint.name)
            to_model[names.index(joint.leader or joint.name), index] = joint.multiplier
            offset[index] = joint.offset
        arm, frame = self.tree.arm(to_model, offset), self.tree.frame(*self.mount(link))
        return LinkKinematics(arm, frame), batches, slice(None) if states[0].ndim == 2 else 0

    @property
    def tree(self) -> KinematicTree:
        """The model in the kernel's form. Internal to this package."""
        self._tree = self._tree or KinematicTree(self.model)
        return self._tree

    @property
    def bare(self) -> Robot:
        """The robot as its files give it, before any `with_link`. Internal to this package."""
        return self._bare or self

    def with_link(
        self, name: str, parent: str, pose: Array, inertia: Any, warnings: tuple[str, ...] = ()
    ) -> Robot:
        """Return a copy that has one more fixed link. Internal to this package.

        Args:
            name: Of the new link.
            parent: The link that it is fixed to, at `pose` (4, 4).
            inertia: Pinocchio's, in the new link.
            warnings: Added to `model_warnings`.
        """
        joint, on_joint = self.mount(parent)
        placement, model = on_joint * pinocchio.SE3(pose), self.model.copy()
        model.appendBodyToJoint(joint, inertia, placement)
        model.addBodyFrame(name, joint, placement, self.links[parent])
        robot = copy.copy(self)
        robot._bare, robot.model_warnings = self.bare, self.model_warnings + warnings
        robot._set_model(model)
        return robot

    def joint(self, name: str, code: ErrorCode) -> Joint:
        """Return a joint, or refuse its name with `code`."""
        if not isinstance(name, str) or name not in self.joints:
            raise InvalidInputError(
                f"The robot has no movable joint {name!r}.{suggestion(name, self.joints)} "
                f"It has: {', '.join(self.joint_names[:20])}.",
                code,
                name,
            )
        return self.joints[name]

    def mount(self, frame: str) -> tuple[int, Any]:
        """Return the model's joint that carries a link, and the link's pose (SE3) on it."""
        if frame not in self.links:
            raise InvalidInputError(
                f"The URDF has no link {frame!r}.{suggestion(frame, self.links)}",
                ErrorCode.INVALID_GRIPPER,
                frame,
            )
        link = self.model.frames[self.links[frame]]
        parent = link.parentJoint if hasattr(link, "parentJoint") else link.parent  # pin 2
        return parent, link.placement

    def joints_to(self, frame: str) -> tuple[str, ...]:
        """Return the independent joints that move a link, from the base outwards."""
        return self.leaders(self.chain_to(frame))

    def chain_to(self, frame: str) -> tuple[str, ...]:
        """Return the joints between the base and a link, mimic joints included."""
        parent = self.mount(frame)[0]
        return self.chains[self.model_joints[parent - 1]] if parent else ()

    def leaders(self, names: Iterable[str]) -> tuple[str, ...]:
        """Return the independent joints that set the positions of `names`."""
        return tuple(dict.fromkeys(self.joints[name].leader or name for name in names))

    def require_positions(self, names: Iterable[str], known: Iterable[str], purpose: str) -> None:
        """Refuse unless every joint in `names` is `known`; `purpose` ends the sentence."""
        names, known = tuple(names), set(known)
        for joint in (self.joints[name] for name in names):
            if not joint.has_one_axis:
                raise InvalidInputError(
                    f"The {joint.kind} joint {joint.name} {purpose}. Only revolute, continuous and "
                    "prismatic joints are supported: fix it in the URDF or build it from those.",
                    ErrorCode.INVALID_ROBOT,
                    joint.name,
                )
        missing = [name for name in names if name not in known]
        if missing:
            raise InvalidInputError(
                f"No position for {', '.join(missing)}, which {purpose}. "
                "Put it in the path, or give it as a fixed position.",
                ErrorCode.MISSING_POSITION,
                missing,
            )

    def fixed_transform(self, frame: str, reference: str) -> Array:
        """Return the (4, 4) pose of one link in another that is rigidly joined to it."""
        (parent, placement), (other, reference_placement) = map(self.mount, (frame, reference))
        if parent != other:
            raise InvalidInputError(
                f"A moving joint lies between {frame} and {reference}. "
                f"Use a link that is fixed to {reference}.",
                ErrorCode.INVALID_BOX,
                frame,
            )
        return np.array((reference_placement.inverse() * placement).homogeneous)


def with_defaults(
    joints: dict[str, Joint], acceleration: float | None, jerk: float | None
) -> dict[str, Joint]:
    """Give the independent joints these limits where they have none. None gives nothing."""
    for kind, default in (("acceleration", acceleration), ("jerk", jerk)):
        if default is None:
            continue
        limit: Any = {kind: positive(default, f"default_max_{kind}", ErrorCode.INVALID_OPTION)}
        joints = {
            name: replace(joint, **limit)
            if math.isinf(getattr(joint, kind)) and joint.leader is None
            else joint
            for name, joint in joints.items()
        }
    return joints


def _parse_gravity(value: ArrayLike) -> Array:
    gravity = finite_array(value, (3,), "gravity", ErrorCode.INVALID_OPTION)
    if 0.99 < np.linalg.norm(gravity) < 1.01:
        raise InvalidInputError(
            f"gravity {gravity.tolist()} looks like a direction. Give it in m/s², such as "
            f"{(9.81 * gravity).tolist()}.",
            ErrorCode.INVALID_OPTION,
            value,
        )
    return gravity


def _gravity_warnings(gravity: Array) -> Iterator[str]:
    strength = float(np.linalg.norm(gravity))
    if not _EARTHLY[0] <= strength <= _EARTHLY[1]:
        yield f"gravity has the strength {strength:.4g}. Is it in m/s²? On Earth it is 9.81."
