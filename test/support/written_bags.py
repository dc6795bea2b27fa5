"""Write bags in each storage format."""

import numpy as np
import pytest

pytest.importorskip("rosbags", reason="reading bags needs it: pip install rosbags")

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

FORMATS = ("mcap", "sqlite3", "ros1")
EPOCH = 1_750_000_000 * 10**9
_MOVEIT_TYPES = {
    "RobotTrajectory": "trajectory_msgs/JointTrajectory joint_trajectory",
    "DisplayTrajectory": "RobotTrajectory[] trajectory",
}


class BagWriter:
    """Collects messages. Times are seconds after EPOCH."""

    def __init__(self, storage="mcap"):
        self._storage, self._messages = storage, []
        self._store = get_typestore(Stores.ROS1_NOETIC if storage == "ros1" else Stores.ROS2_JAZZY)

    def wrenches(self, topic, times, rows, frame="", kind="WrenchStamped", clock=0.0):
        """`clock` [s] is how far the stamps are off; None leaves them 0."""
        for time, row in zip(times, np.asarray(rows, dtype=float).tolist(), strict=True):
            halves = (self._new("geometry_msgs/Vector3", *half) for half in (row[:3], row[3:]))
            message = self._new(f"geometry_msgs/{kind.removesuffix('Stamped')}", *halves)
            if kind.endswith("Stamped"):
                header = self._header(None if clock is None else time + clock, frame)
                message = self._new(f"geometry_msgs/{kind}", header, message)
            self._messages.append((time, topic, message))
        return self

    def joint_states(self, topic, times, names, rows):
        for time, row in zip(times, np.asarray(rows, dtype=float), strict=True):
            fields = self._header(time), list(names), row, np.empty(0), np.empty(0)
            self._messages.append((time, topic, self._new("sensor_msgs/JointState", *fields)))
        return self

    def plan(self, topic, time, trajectory, displayed=False):
        """`displayed` wraps it as MoveIt does, less the fields that hold no joint trajectory."""
        states = trajectory.positions, trajectory.velocities, trajectory.accelerations
        points = [
            self._new(
                "trajectory_msgs/JointTrajectoryPoint",
                *state,
                np.empty(0),
                self._new("builtin_interfaces/Duration", *divmod(at, 10**9)),
            )
            for at, *state in zip(trajectory.times_ns.tolist(), *states, strict=True)
        ]
        fields = self._header(None), list(trajectory.joint_names), points
        message = self._new("trajectory_msgs/JointTrajectory", *fields)
        if displayed:
            for name, text in _MOVEIT_TYPES.items():
                self._store.register(get_types_from_msg(text, f"moveit_msgs/msg/{name}"))
            parts = [self._new("moveit_msgs/RobotTrajectory", message)]
            message = self._new("moveit_msgs/DisplayTrajectory", parts)
        self._messages.append((time, topic, message))
        return self

    def write(self, folder):
        """Return the bag's path."""
        if self._storage == "ros1":
            path = folder / "log.bag"
            writer, serialize = rosbag1.Writer(path), self._store.serialize_ros1
        else:
            path, plugin = folder / "log", rosbag2.StoragePlugin[self._storage.upper()]
            writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
            serialize = self._store.serialize_cdr
        with writer:
            connections = {}
            for time, topic, message in sorted(self._messages, key=lambda each: each[0]):
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=self._store)
                writer.write(
                    connections[topic], EPOCH + round(time * 1e9), serialize(message, kind)
                )
        return path

    def _new(self, kind, *fields):
        return self._store.types[kind.replace("/", "/msg/")](*fields)

    def _header(self, time, frame=""):
        stamp = (0, 0) if time is None else divmod(EPOCH + round(time * 1e9), 10**9)
        sequence = [0] * (self._storage == "ros1")
        time = self._new("builtin_interfaces/Time", *stamp)
        return self._new("std_msgs/Header", *sequence, time, frame)
