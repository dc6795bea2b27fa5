"""Take all of a sensor's waiting readings as one batch, and count those that never came.

A pass of rclpy's executor costs more than a reading does, and the grasp model costs little more
for many readings than for one. So the further the node falls behind, the faster it works.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

from geometry_msgs.msg import WrenchStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from sensor_msgs.msg import JointState

from ..conversions import stamp_seconds

# Batches follow one another for this long before timers and services get their turn [s].
_RUN = 0.02
# Between two batches, readings gather for this long [s].
_GATHER = 0.002
# A reading is preceded by the waiting joint states up to this far past its own stamp [s].
_LOOK_AHEAD = 0.02
# Stamps that are more periods apart than this have a gap between them, and not jitter.
_GAP = 2.5

#: A message, and what the middleware says of it.
Taken = tuple[Any, dict[str, Any]]


class BatchedSubscriber:
    """Subscribes to `wrench` and `joint_states`.

    Args:
        depth: How many messages of each may wait. Beyond that the oldest is lost.
        on_readings: Gets each batch, the number of readings that were lost before or within it,
            and how long it took to gather [s]. Iterating over the batch calls `on_joint_state` in
            step with the stamps.
    """

    def __init__(
        self,
        node: Node,
        depth: int,
        on_readings: Callable[[Iterator[WrenchStamped], int, float], None],
        on_joint_state: Callable[[JointState], None],
    ) -> None:
        self._node, self._depth = node, depth
        self._on_readings, self._on_joint_state = on_readings, on_joint_state
        self._last: Taken | None = None
        # Best effort matches every driver.
        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._joints = node.create_subscription(JointState, "joint_states", on_joint_state, qos)
        # Humble's callbacks get the message alone.
        has_info = hasattr(Subscription, "CallbackType")
        callback = self._run if has_info else lambda reading: self._run(reading, {})
        self.sensor = node.create_subscription(WrenchStamped, "wrench", callback, qos)

    def drain(self, *first: Taken) -> bool:
        """Pass on whatever waits, and return whether there was a reading."""
        batch = [*first, *self._waiting(self.sensor)]
        if batch:
            lost = self._count_lost(batch)
            self._last = batch[-1]
            self._on_readings(self._in_step(batch), lost, _gathering_time(batch))
        return bool(batch)

    def _run(self, reading: WrenchStamped, info: dict[str, Any]) -> None:
        end = time.monotonic() + _RUN
        flowing = self.drain((reading, info))
        while flowing and time.monotonic() < end:
            time.sleep(_GATHER)
            flowing = self.drain()

    def _in_step(self, batch: list[Taken]) -> Iterator[WrenchStamped]:
        joint_states = deque(message for message, _ in self._waiting(self._joints))
        for reading, _ in batch:
            stamp = _stamp(reading)
            while joint_states and (not stamp or _stamp(joint_states[0]) < stamp + _LOOK_AHEAD):
                self._on_joint_state(joint_states.popleft())
            yield reading
        for message in joint_states:
            self._on_joint_state(message)

    def _waiting(self, subscription: Any) -> list[Taken]:
        messages: list[Taken] = []
        with subscription.handle:
            take, message_type = subscription.handle.take_message, subscription.msg_type
            while len(messages) < self._depth and (taken := take(message_type, False)):
                messages.append(taken)
        return messages

    def _count_lost(self, batch: list[Taken]) -> int:
        run = batch if self._last is None else [self._last, *batch]
        numbers: list[Any] = [info.get("publication_sequence_number") for _, info in run]
        if None not in numbers:
            lost = sum(max(new - old - 1, 0) for old, new in pairwise(numbers))
            # Each publisher has numbers of its own.
            if not lost or self._node.count_publishers(self.sensor.topic_name) <= 1:
                return int(lost)
        # Not every middleware numbers its messages, but a full queue shows where to look.
        if len(batch) < self._depth:
            return 0
        return missing_between([_stamp(reading) for reading, _ in run])


def missing_between(stamps: list[float]) -> int:
    """Return how many readings fit into the gaps of stamps [s] that are otherwise about even."""
    steps = sorted(new - old for old, new in pairwise(stamps))
    period = steps[len(steps) // 2] if steps else 0.0
    if period <= 0:
        return 0
    return sum(round(step / period) - 1 for step in steps if step > _GAP * period)


def _gathering_time(batch: list[Taken]) -> float:
    """Return the time from the first arrival to the last [s], or 0 if they are not stamped."""
    arrivals = [info["received_timestamp"] for _, info in batch if info.get("received_timestamp")]
    return 1e-9 * (arrivals[-1] - arrivals[0]) if arrivals else 0.0


def _stamp(message: Any) -> float:
    return stamp_seconds(message.header.stamp)
