"""MoveIt messages as an application writes them."""

from geometry_msgs.msg import Point, Pose
from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, PlanningScene, RobotState
from shape_msgs.msg import SolidPrimitive

SIZE = (0.49, 0.32, 0.29)
LINK = "suction_frame"


def attach(weight=0.0, object_id="box", link=LINK, pose=None, shapes=None):
    shapes = shapes or [SolidPrimitive(type=SolidPrimitive.BOX, dimensions=SIZE)]
    body = CollisionObject(id=object_id, primitives=shapes, operation=CollisionObject.ADD)
    body.header.frame_id = link
    body.primitive_poses = [pose or Pose(position=Point(z=SIZE[2] / 2))] * len(shapes)
    return AttachedCollisionObject(link_name=link, object=body, weight=weight)


def detach(object_id="box", link=""):
    body = CollisionObject(id=object_id, operation=CollisionObject.REMOVE)
    return AttachedCollisionObject(link_name=link, object=body)


def diff(*objects):
    state = RobotState(is_diff=True, attached_collision_objects=objects)
    return PlanningScene(is_diff=True, robot_state=state)


def solid(object_id, size, xyz, kind=SolidPrimitive.BOX):
    shape = SolidPrimitive(type=kind, dimensions=[*map(float, size)])
    body = CollisionObject(id=object_id, primitives=[shape], primitive_poses=[Pose()])
    body.header.frame_id = "world"
    body.pose.position = Point(**dict(zip("xyz", map(float, xyz), strict=True)))
    return body


def world(*objects, **fields):
    scene = PlanningScene(is_diff=True, robot_state=RobotState(is_diff=True), **fields)
    scene.world.collision_objects = objects
    return scene
