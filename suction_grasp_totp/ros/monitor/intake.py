"""Take a fast sensor's readings in runs, without a pass of rclpy's executor for each.

One pass costs about 0.4 ms, more than assessing a reading does: with joint states beside a 1 kHz
sensor, the passes alone would take most of a core.
"""

import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import WrenchStamped
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

# A run ends after this long, so that timers and services get their turn [s].
_RUN = 0.02
# It also ends when the next reading takes longer than this: the executor suits a slow sensor [ns].
_WAIT = 5_000_000


class Intake:
    """Subscribes to `wrench` and `joint_states`. Waiting joint states go before each reading.

    Args:
        depth: How many messages of each may wait. Beyond that the oldest is dropped.
    """

    def __init__(
        self,
        node: Node,
        depth: int,
        on_reading: Callable[[WrenchStamped], None],
        on_joint_state: Callable[[JointState], None],
    ) -> None:
        self._depth, self._on_reading, self._on_joint_state = depth, on_reading, on_joint_state
        # Best effort matches every driver.
        newest = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._joints = node.create_subscription(JointState, "joint_states", on_joint_state, newest)
        self.sensor = node.create_subscription(WrenchStamped, "wrench", self._run, newest)
        # Room for one subscription, used as in rclpy.wait_for_message.
        self._wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)

    def _run(self, reading: WrenchStamped | None) -> None:
        end = time.monotonic() + _RUN
        while reading is not None:
            for _ in range(self._depth):
                if (joint_state := _take(self._joints)) is None:
                    break
                self._on_joint_state(joint_state)
            self._on_reading(reading)
            if time.monotonic() > end:
                return
            self._wait_set.clear_entities()
            self._wait_set.add_subscription(self.sensor.handle)
            self._wait_set.wait(_WAIT)
            reading = _take(self.sensor)


def _take(subscription: Any) -> Any:
    with subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, False)
    return None if taken is None else taken[0]
