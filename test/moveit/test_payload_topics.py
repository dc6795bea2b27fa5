"""The tracker reads real MoveIt messages, on a node that is too busy to spin."""

import pytest

pytest.importorskip("suction_grasp_totp.srv", reason="needs ROS: run it through scripts/in-ros")
pytest.importorskip("moveit_msgs", reason="needs moveit_msgs")

import rclpy
from geometry_msgs.msg import Vector3
from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, PlanningScene, RobotState
from rclpy.duration import Duration
from scene_messages import LINK, SIZE, attach, detach, diff
from sensor_msgs.msg import JointState

from suction_grasp_totp import RetimingError
from suction_grasp_totp.msg import Box, ErrorCode
from suction_grasp_totp.ros.retimer.payload import PayloadTracker
from suction_grasp_totp.ros.retimer.payload_topics import QUEUE_DEPTH
from suction_grasp_totp.srv import RetimeTrajectory

OBJECT, SCENE, REPORT = "attached_collision_object", "planning_scene", "monitored_planning_scene"
JOINTS = JointState(name=["joint1"], position=[0.0])


@pytest.fixture(scope="module")
def mass_after(job, graph):
    """A function that attaches a 5 kg box, sends (topic, message) pairs and returns its mass."""
    node = rclpy.create_node("busy", context=graph.node.context)
    graph.callback(node.destroy_node)
    tracker = PayloadTracker(node)
    kinds = {OBJECT: AttachedCollisionObject, SCENE: PlanningScene, REPORT: PlanningScene}
    publishers = {name: graph.node.create_publisher(kind, name, 10) for name, kind in kinds.items()}
    graph.spin_until(lambda: all(p.get_subscription_count() for p in publishers.values()))
    x, y, z = SIZE
    request = RetimeTrajectory.Request(object_id="box", box=Box(size=Vector3(x=x, y=y, z=z)))

    def mass_after(*events):
        start = [(REPORT, PlanningScene()), (OBJECT, attach(5.0)), (REPORT, diff(attach()))]
        for topic, message in [*start, *events]:
            publishers[topic].publish(message)
            assert publishers[topic].wait_for_all_acked(Duration(seconds=30))
        try:
            return tracker.carried(request, job.box.with_mass).box.mass
        except RetimingError as error:
            assert error.code == ErrorCode.UNKNOWN_MASS
            return None

    return mass_after


def appended(weight):
    message = attach(weight)
    message.object.operation = CollisionObject.APPEND
    return message


CASES = {
    "nothing more": ([], 5.0),
    "a weight in a diff": ([(SCENE, diff(attach(7.0)))], 7.0),
    "a swap in one diff": ([(SCENE, diff(detach(), attach(7.0)))], 7.0),
    "no weight": ([(OBJECT, attach())], None),
    "no weight in a diff": ([(SCENE, diff(attach()))], None),
    "append": ([(OBJECT, appended(1.0))], None),
    "detach": ([(OBJECT, detach())], None),
    "detach in a diff": ([(SCENE, diff(detach()))], None),
    "detach another": ([(OBJECT, detach("other"))], 5.0),
    "detach all": ([(OBJECT, detach(""))], None),
    "detach all from the link": ([(OBJECT, detach("", LINK))], None),
    "detach all from another link": ([(OBJECT, detach("", "link1"))], 5.0),
    "a diff of the world alone": ([(SCENE, PlanningScene(is_diff=True))], 5.0),
    "a whole scene": ([(SCENE, PlanningScene())], None),
    "a whole state in a diff": (
        [(SCENE, PlanningScene(is_diff=True, robot_state=RobotState(joint_state=JOINTS)))],
        None,
    ),
    "a report of joints alone": ([(REPORT, diff())], 5.0),
    "a report of a detach": ([(REPORT, diff(detach()))], None),
    "a whole report without it": ([(REPORT, PlanningScene())], None),
    "detach first, on the later topic": ([(SCENE, diff(detach())), (OBJECT, attach(7.0))], 7.0),
    "detach last, on the earlier topic": ([(SCENE, diff(attach(7.0))), (OBJECT, detach())], None),
    "a detach pushed out of the queue": (
        [(SCENE, diff(detach()))] + [(SCENE, diff())] * QUEUE_DEPTH,
        None,
    ),
}


@pytest.mark.parametrize(("events", "mass"), CASES.values(), ids=CASES)
def test_mass_after(mass_after, events, mass):
    assert mass_after(*events) == mass
