"""Follow MoveIt's scene topics into a ledger. Importing this needs `moveit_msgs`."""

from collections.abc import Callable
from typing import Any

from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, PlanningScene
from rclpy.callback_groups import CallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from shape_msgs.msg import SolidPrimitive

from .payload_ledger import PayloadLedger, Vector

QUEUE_DEPTH = 300  # messages a topic
READ_PERIOD = 0.1  # s


def follow_object(ledger: PayloadLedger, message: AttachedCollisionObject) -> None:
    """Apply one command to attach or detach, as MoveIt's PlanningScene reads it."""
    body = message.object
    if body.operation == CollisionObject.ADD:
        ledger.attach(body.id, message.link_name, message.weight, _box_size(body))
    elif body.operation != CollisionObject.REMOVE:
        # The weight of an APPEND may be that of the addition or of the whole.
        ledger.forget(body.id)
    elif body.id:
        ledger.detach(body.id)
    else:
        ledger.detach_all(message.link_name)


def follow_scene(ledger: PayloadLedger, scene: PlanningScene) -> None:
    """Apply a scene, or a diff, that an application sent to MoveIt."""
    state = scene.robot_state
    # Diffs often leave robot_state.is_diff unset. MoveIt ignores that unless they name joints.
    names_joints = state.joint_state.name or state.multi_dof_joint_state.joint_names
    if not state.is_diff and (names_joints or not scene.is_diff):
        ledger.detach_all()
    for message in state.attached_collision_objects:
        follow_object(ledger, message)


def follow_report(ledger: PayloadLedger, scene: PlanningScene) -> None:
    """Apply a scene, or a diff, that MoveIt published."""
    messages = scene.robot_state.attached_collision_objects
    attached = {
        message.object.id: message.link_name
        for message in messages
        if message.object.operation == CollisionObject.ADD
    }
    detached = [
        message.object.id
        for message in messages
        if message.object.operation == CollisionObject.REMOVE
    ]
    # A diff lists all attached objects or, when only the joints moved, none.
    ledger.report(attached if messages or not scene.is_diff else None, detached)


def _box_size(body: CollisionObject) -> Vector | None:
    if len(body.primitives) != 1:
        return None
    [shape] = body.primitives
    if shape.type != SolidPrimitive.BOX or len(shape.dimensions) != 3:
        return None
    x, y, z = shape.dimensions
    return x, y, z


class _NeverExecuted(CallbackGroup):  # type: ignore[misc]  # mypy sees no ROS types
    """Keeps the executor away from subscriptions, whose messages then wait to be taken."""

    def can_execute(self, entity: Any) -> bool:
        return False


class SceneTopics:
    """Reads the three topics in the order that their messages arrived.

    An executor takes one message a topic in turn, so after a long retime it would serve the next
    request, or an attach, ahead of an earlier detach. Hence the messages are taken here.
    """

    def __init__(self, node: Node, ledger: PayloadLedger) -> None:
        self._ledger = ledger
        self._logger = node.get_logger()
        group = _NeverExecuted()
        topics: list[tuple[str, type, Callable[[PayloadLedger, Any], None]]] = [
            ("attached_collision_object", AttachedCollisionObject, follow_object),
            ("planning_scene", PlanningScene, follow_scene),
            ("monitored_planning_scene", PlanningScene, follow_report),
        ]
        self._subscriptions = [
            (
                node.create_subscription(
                    kind, topic, lambda _: None, QUEUE_DEPTH, callback_group=group
                ),
                follow,
            )
            for topic, kind, follow in topics
        ]
        node.create_timer(READ_PERIOD, self.catch_up, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def catch_up(self) -> None:
        """Apply every message that has arrived."""
        # The arrival, what applies the message (None forgets every mass) and the message.
        events: list[tuple[int, Callable[[PayloadLedger, Any], None] | None, Any]] = []
        for subscription, follow in self._subscriptions:
            waiting = _take_waiting(subscription)
            if len(waiting) >= QUEUE_DEPTH:
                # The queue may have dropped older messages, a detach among them.
                self._logger.warning(f"{subscription.topic_name} overflowed; forgetting masses.")
                events.append((waiting[0][0], None, None))
            events += [(arrival, follow, message) for arrival, message in waiting]
        for _, apply, message in sorted(events, key=lambda event: event[0]):
            if apply is None:
                self._ledger.detach_all()
            else:
                apply(self._ledger, message)


def _take_waiting(subscription: Any) -> list[tuple[int, Any]]:
    """Return (arrival [ns], message) for up to a queue's worth of messages."""
    waiting: list[tuple[int, Any]] = []
    with subscription.handle:
        while len(waiting) < QUEUE_DEPTH:
            taken = subscription.handle.take_message(subscription.msg_type, False)
            if taken is None:
                break
            message, info = taken
            # Not every middleware stamps the arrival.
            waiting.append((info["received_timestamp"] or info["source_timestamp"], message))
    return waiting
