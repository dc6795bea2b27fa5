"""Judges what a job asks of the tool, by Pinocchio's own kinematics."""

from itertools import product

import numpy as np
import pinocchio as pin
from playback_check import played
from scipy.spatial import cKDTree


def tool_states(cell, names, q, v, frame, fixed=None):
    """Return the frame's placements (n, 4, 4) and its linear and angular speeds (n, 2)."""
    model, data, fixed = cell.model, cell.model.createData(), fixed or {}
    full_q, full_v = np.tile(pin.neutral(model), (len(q), 1)), np.zeros((len(q), model.nv))
    columns = [*q.T, *(np.full(len(q), value) for value in fixed.values())]
    for joint, column in zip(cell.joints([*names, *fixed]), columns, strict=True):
        values = [column] if joint.nq == 1 else [np.cos(column), np.sin(column)]
        full_q[:, joint.idx_q : joint.idx_q + joint.nq] = np.transpose(values)
    full_v[:, [joint.idx_v for joint in cell.joints(names)]] = v
    link, poses, twists = model.getFrameId(frame), [], []
    for state in zip(full_q, full_v, strict=True):
        pin.forwardKinematics(model, data, *state)
        poses.append(pin.updateFramePlacement(model, data, link).homogeneous)
        twists.append(pin.getFrameVelocity(model, data, link, pin.LOCAL).vector)
    return np.array(poses), np.linalg.norm(np.reshape(twists, (-1, 2, 3)), axis=2)


class Track:
    """A frame along a played trajectory, at `count` even times and at its points."""

    def __init__(self, cell, trajectory, frame, count=1500, **job):
        self.cell, self.frame, self.job, self.trajectory = cell, frame, job, trajectory
        thinned = trajectory.times[:: 1 + len(trajectory.times) // count]
        self.times = np.union1d(np.linspace(0, trajectory.duration, count), thinned)
        curve = played(trajectory, job.get("controller"))
        self.q = curve(self.times)
        self.poses, speeds = self._states(self.q, curve(self.times, 1))
        self.speed, self.angular_speed = speeds.T
        steps = np.linalg.norm(np.diff(self.poses[:, :3, 3], axis=0), axis=1)
        self.travel = np.append(0, np.cumsum(steps))

    def _states(self, q, v):
        names, fixed = self.trajectory.joint_names, self.job.get("fixed_positions")
        return tool_states(self.cell, names, q, v, self.frame, fixed)

    def segments(self):
        return np.searchsorted(self.trajectory.waypoint_times[1:-1], self.times, side="right")

    def deviations(self, waypoints):
        """Return (n,) how far the origin or a corner of the box is from its own route."""
        points, box = np.array([[0, 0, 0, 1.0]]), self.job.get("box")
        if box:
            offsets = np.array(list(product((-0.5, 0.5), repeat=3))) * box.size
            corners = offsets + np.array([0, 0, box.size[2] / 2])
            corners[:, :2] += box.center[:2] if box.center else 0
            points = np.vstack([points, np.column_stack([corners, np.ones(8)])])
        lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(waypoints, axis=0), axis=1)))
        along = np.union1d(lengths, np.linspace(0, lengths[-1], 2500))
        q = np.transpose([np.interp(along, lengths, column) for column in np.transpose(waypoints)])
        route_poses, worst = self._states(q, 0 * q)[0], np.zeros(len(self.times))
        for point in points:
            route, track = (route_poses @ point)[:, :3], (self.poses @ point)[:, :3]
            near = cKDTree(route).query(track, k=8)[1].clip(0, len(route) - 1)
            first = np.hstack([near, near - 1]).clip(0, len(route) - 2)
            chords, offsets = route[first + 1] - route[first], track[:, None] - route[first]
            shares = (offsets * chords).sum(-1) / ((chords**2).sum(-1) + 1e-300)
            misses = np.linalg.norm(offsets - shares.clip(0, 1)[..., None] * chords, axis=-1)
            worst = np.maximum(worst, misses.min(axis=1))
        return worst

    def assert_speeds(self, since=0.0):
        job, judged = self.job, self.times >= since
        for name, speed in (("", self.speed), ("angular_", self.angular_speed)):
            caps = np.atleast_1d(job.get(f"max_tool_{name}speed", np.inf))
            shares = speed / caps[self.segments() % len(caps) if len(caps) > 1 else 0]
            assert shares[judged].max() <= 1.001, f"tool {name}speed"
        for end, distance in (("depart", self.travel), ("approach", self.travel[-1] - self.travel)):
            near = judged & (distance < 0.999 * job.get(f"{end}_distance", 0))
            assert (self.speed[near] <= 1.001 * job.get(f"{end}_speed", 0)).all(), end
