"""A wrist sensor's readings in the gripper frame, beside how that frame moved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...constraints.elastic_grasp.gripper_motion import motion_terms
from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.box import Body, Box
from ...model.grasp.elastic.inertia import MOTION_TERMS, wrench_matrix
from ...model.grasp.gripper import Gripper
from ...model.mounting import mounted
from ...model.robot.robot import Robot
from ...monitoring.sensor import pose_from_xyz_rpy, wrench_map
from ...monitoring.settings import MonitorSettings
from ...planning.inputs.grasp import parse_grasp
from ...planning.inputs.joints import moving_part
from ...trajectory.trajectory import Trajectory
from ...validation import Array, Mask
from .ring_down import RingDown, ring_down

_CODE = ErrorCode.INVALID_OPTION
_REST_SPEED = 0.02  # m/s, of the lips or of a point _REACH from them
_REACH = 0.3  # m
_SPEED_WINDOW = 0.1  # s, over which the encoders' noise averages out
_SETTLING = 0.1  # s after a stop, in which the arm itself still rings
_BRIEFEST, _LONGEST = 0.1, 1.0  # s, of the changes that show inertia
_MOST_CHANGE = 0.6  # of its weight, in the force on a load that stays
_BATCH = 20_000  # readings
_LEAST_READINGS = 50
# Standard errors by which the force must follow the motion, or oppose it, to show a mass.
_CLEAR, _INDEPENDENT = 5.0, 0.02  # and the time [s] over which misfits are alike


def sensor_map(robot: Robot, gripper: Gripper, settings: MonitorSettings, frame_id: str) -> Array:
    """Return the (6, 6) map from the sensor's frame to the gripper's. `frame_id` may be empty."""
    if settings.sensor_pose is not None:
        return wrench_map(pose_from_xyz_rpy(settings.sensor_pose))
    frame = settings.sensor_frame.lstrip("/") or frame_id or gripper.frame
    if frame not in robot.links:
        raise InvalidInputError(
            f"The readings are in the frame {frame!r:.100}, which is no link of the URDF. Give the "
            "link that it stands for as sensor_frame, or give sensor_pose.",
            _CODE,
            frame,
        )
    robot, gripper = mounted(robot, gripper)
    return wrench_map(robot.fixed_transform(frame, gripper.frame))


def besides_the_box(tool: Body | None, box: Body | None, subtracted: str = "nothing") -> Array:
    """Return what readings hold besides the box's wrench, as a map (6, 3 + MOTION_TERMS).

    It acts on gravity's opposite and on what the motion adds to the motion terms.

    Args:
        tool: What hangs on the sensor with the box.
        subtracted: What the driver takes off for both, as in `sensor_subtracts`.
    """
    own, carried = (wrench_matrix(b) if b else np.zeros((6, MOTION_TERMS)) for b in (tool, box))
    # A driver that subtracts takes the tool out exactly, and leaves the box's part missing.
    resting = own if subtracted == "nothing" else -carried
    moving = -carried if subtracted == "weight_and_inertia" else own
    return np.hstack([resting[:, :3], moving])


@dataclass(frozen=True, eq=False)
class WristMotion:
    """The gripper frame at the `times` (n,) [s] of a log's readings.

    Attributes:
        terms: (n, MOTION_TERMS), with gravity, and `upward` (n, 3) gravity's opposite [m/s²].
        speeds: (n,) of the lips, with their turning [m/s].
    """

    times: Array
    terms: Array
    upward: Array
    speeds: Array

    @classmethod
    def along(
        cls, robot: Robot, gripper: Gripper, trajectory: Trajectory, times: Array
    ) -> WristMotion:
        """Follow a trajectory, which must cover most of the `times`."""
        first, last = trajectory.times[[0, -1]]
        if (count := int(((times >= first) & (times <= last)).sum())) < _LEAST_READINGS:
            raise InvalidInputError(
                f"{count} readings fall within the joint states; {_LEAST_READINGS} are needed.",
                _CODE,
                count,
            )
        robot, gripper = mounted(robot, gripper)
        parse_grasp(gripper, Box((0.1, 0.1, 0.1), 1.0), None)  # requires a frame
        group, playback = moving_part(robot, trajectory, gripper.frame)
        frame, at = group.kinematics(gripper.frame), np.clip(times, first, last)
        batches = np.array_split(at, 1 + len(at) // _BATCH)
        table = np.vstack(
            [motion_terms(frame, playback.states(*playback.locate(b))) for b in batches]
        )
        upward, terms, twist = np.split(table, [3, 3 + MOTION_TERMS], axis=1)
        terms[:, :3] += upward
        twist = averaged(times, twist, _SPEED_WINDOW) * np.repeat([1, _REACH], 3)
        return cls(times, terms, upward, np.linalg.norm(twist, axis=1))

    @property
    def moving(self) -> Mask:
        """(n,) whether the gripper moves."""
        return self.speeds > _REST_SPEED

    def wrenches(self, body: Body) -> Array:
        """Return (n, 6) what it takes to carry a rigid body along."""
        return np.asarray(self.terms @ wrench_matrix(body).T)

    def part(self, besides: Array) -> Array:
        """Return (n, 6) the wrenches that `besides_the_box` stands for."""
        weight = besides[:, :3] - besides[:, 3:6]  # the terms hold gravity too
        return np.asarray(self.upward @ weight.T + self.terms @ besides[:, 3:].T)

    def inertial_mass(self, wrenches: Array) -> float:
        """Return the mass [kg] whose inertia readings (n, 6) show, or 0 if that is not clear.

        It is negative if their sign is reversed. Only changes count, since a bias could be
        anything, and of those only the quick ones, since a box may come and go.
        """

        def quick_part(values: Array) -> Array:
            quick = averaged(self.times, values, _BRIEFEST) - averaged(self.times, values, _LONGEST)
            return np.asarray(quick[self.moving])

        pushes, forces = quick_part(self.terms[:, :3]), quick_part(wrenches[:, :3])
        along, size = float((pushes * forces).sum()), float(np.linalg.norm(pushes))
        # The independent readings, on three axes. Their correlation's error is 1 / √samples.
        samples = 3 * self.moving.mean() * (self.times[-1] - self.times[0]) / _INDEPENDENT
        is_clear = abs(along) * samples**0.5 > _CLEAR * size * np.linalg.norm(forces)
        return along / size**2 if is_clear else 0.0

    def load_change(
        self, wrenches: Array, mass: float, within: slice = slice(None)
    ) -> float | None:
        """Return when [s] a `mass` [kg] seems to come or go in `wrenches` (n, 6), if it does."""
        times, left = self.times[within], (wrenches[:, :3] - mass * self.terms[:, :3])[within]
        steady = averaged(times, left, _LONGEST)  # without the rocking
        change = np.linalg.norm(steady - steady[0], axis=1)
        if change.max() <= _MOST_CHANGE * mass * max(float(np.linalg.norm(self.upward[0])), 1.0):
            return None
        return float(times[np.argmax(change > change.max() / 2)])

    def ringing(self, wrenches: Array, within: slice = slice(None)) -> RingDown | None:
        """Return the swing of `wrenches` (n, 6) in the longest rest after a move that shows one."""
        times, wrenches = self.times[within], wrenches[within]
        rests = [(start, end) for start, end in runs(~self.moving[within]) if start]
        longest_first = sorted(rests, key=lambda rest: rest[1] - rest[0], reverse=True)
        for start, end in longest_first[:3]:
            start = int(np.searchsorted(times, times[start] + _SETTLING))
            if found := ring_down(times[start:end], wrenches[start:end]):
                return found
        return None


def averaged(times: Array, values: Array, window: float) -> Array:
    """Return the centred running mean of `values` (n, ...) over about `window` [s]."""
    count = round(window * (len(times) - 1) / (times[-1] - times[0])) | 1  # odd, to be centred
    return np.asarray(uniform_filter1d(values, count, axis=0, mode="reflect"))


def runs(flags: Mask) -> list[tuple[int, int]]:
    """Return where each run of true `flags` (n,) starts, and the index after its end."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
