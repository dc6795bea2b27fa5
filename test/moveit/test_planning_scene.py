"""The adapter sends the planning scene, and MoveIt's own collision checker judges the result."""

import runpy

import numpy as np
import pytest

pytest.importorskip("suction_grasp_totp.srv", reason="needs ROS: run it through scripts/in-ros")
pytest.importorskip("moveit_msgs", reason="needs MoveIt 2.12 or later")

from geometry_msgs.msg import Point, Pose, Quaternion
from moveit_cell import EXAMPLES, skip_without
from moveit_msgs.msg import Constraints, JointConstraint, LinkPadding, LinkScale, RobotState
from playback_check import played
from scene_messages import LINK, SIZE, attach, solid, world
from shape_msgs.msg import Mesh, MeshTriangle, Plane, SolidPrimitive

from suction_grasp_totp import msg
from suction_grasp_totp.ros.conversions import trajectory_from_message
from suction_grasp_totp.ros.local_graph import example_parameters

skip_without("moveit_ros_move_group", "moveit_planners_ompl", "moveit_kinematics")
STEP = 0.004  # s


@pytest.fixture
def loaded(cell):
    cell.publish(attach(2.0))
    return cell


@pytest.fixture
def halfway(cell, robot):
    """Where the middle of the box is halfway along the straight move."""
    lips = robot.link_pose(LINK, (cell.start + cell.goal) / 2)
    return (lips @ (0, 0, SIZE[2] / 2, 1))[:3]


def samples(trajectory):
    return played(trajectory)(np.arange(0, trajectory.duration, STEP))


def pillar(halfway):
    """A pillar from the floor up to the middle of the box."""
    return solid("pillar", (0.2, 0.2, halfway[2]), halfway * (1, 1, 0.5))


def sent_scene(cell, **fields):
    return cell.sent(pipeline_id="overheard", **fields).scene


def pairs_of(scene, name):
    pairs = [{pair.first, pair.second} for pair in scene.allowed]
    return {other for pair in pairs if name in pair for other in pair - {name}}


def planned_round(cell, pipeline):
    """OMPL checks a path in steps, so now and then it clips an obstacle, and the plan fails."""
    for _ in range(10):
        before = len(cell.move_group.output)
        response = cell.plan(pipeline_id=pipeline)
        log = cell.move_group.output[before:]
        if response.trajectory.joint_trajectory.points and "without the planning" not in log:
            return trajectory_from_message(response.trajectory.joint_trajectory), log
        assert "MoveIt" in log, log
    pytest.fail(log)


@pytest.mark.parametrize("pipeline", ["ompl", "wide", "free"])
def test_a_plan_round_an_obstacle_never_touches_it(loaded, halfway, pipeline):
    loaded.apply(world(pillar(halfway)))
    assert loaded.contacts([(loaded.start + loaded.goal) / 2]) == {frozenset(("box", "pillar"))}
    timed, log = planned_round(loaded, pipeline)
    assert "and pillar at" in log and "not freed" not in log
    assert not loaded.contacts(samples(timed))


def test_a_clearance_frees_the_curve_for_a_heavy_box_to_lean(loaded, halfway, job):
    loaded.supply(job.box.mass)
    loaded.apply(world(solid("lamp", [0.1] * 3, halfway + np.array([0, 0, 2]))))
    kept, (free, log) = loaded.timed(), loaded.logged(pipeline_id="free")
    assert "not freed" not in log and free.duration < 0.98 * kept.duration
    assert not loaded.contacts(samples(free))


def test_a_clearance_of_zero_is_sent_as_one_and_none_is_not(cell):
    request = cell.sent(pipeline_id="grazing")
    assert (request.has_clearance, request.clearance, request.max_tilt) == (True, 0, 1)
    request = cell.sent(pipeline_id="overheard")
    assert request.scene.check_if_empty and not (request.has_clearance or request.max_tilt)


def constrained(cell):
    wrist = JointConstraint(
        joint_name="joint4", tolerance_above=0.5, tolerance_below=0.5, weight=1.0
    )
    return {"path_constraints": Constraints(joint_constraints=[wrist])}


def with_octomap(cell):
    scene = world()
    scene.world.octomap.header.frame_id = "world"
    scene.world.octomap.origin.position.z = 5000.0
    octomap = scene.world.octomap.octomap
    # The root's first child is occupied: a cube of 3 km, which is put far above the robot.
    octomap.id, octomap.binary, octomap.resolution, octomap.data = "OcTree", True, 0.1, [2, 0]
    cell.apply(scene)


def with_scale(cell):
    cell.apply(world(link_scale=[LinkScale(link_name="link4", scale=1.1)]))


def with_shifted_plane(cell):
    cell.apply(world(flat("roof", 9.0)))


def flat(object_id, d, z=0.0):
    body = solid(object_id, [1, 1, 1], (0, 0, z))
    body.planes, body.plane_poses = [Plane(coef=[0.0, 0.0, 1.0, d])], [Pose()]
    body.primitives, body.primitive_poses = [], []
    return body


@pytest.mark.parametrize(
    ("prepare", "reason"),
    [
        (constrained, "the request has path constraints"),
        (with_octomap, "the retimer cannot represent an octomap"),
        (with_scale, "the retimer cannot represent a link scale"),
        (with_shifted_plane, "the retimer cannot represent the plane 'roof'"),
    ],
)
def test_the_curve_is_not_freed_where_that_could_break_something(loaded, job, prepare, reason):
    loaded.supply(job.box.mass)
    fields = prepare(loaded) or {}
    timed, log = loaded.logged(pipeline_id="free", **fields)
    assert f"The curve is not freed, as {reason}" in log and "without the planning" not in log
    assert timed.duration == pytest.approx(loaded.timed(**fields).duration, rel=0.01)


def test_every_shape_is_sent_in_the_root_link(cell):
    shelf = solid("shelf", (0.1, 0.2, 0.3), (3, 0, 1))
    shelf.pose.orientation = Quaternion(z=np.sqrt(0.5), w=np.sqrt(0.5))
    round_kinds = (SolidPrimitive.CYLINDER, SolidPrimitive.CONE)
    shelf.primitives += [SolidPrimitive(type=kind, dimensions=[0.4, 0.1]) for kind in round_kinds]
    shelf.primitives.append(SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[0.2]))
    shelf.primitive_poses = [Pose(position=Point(x=0.5))] * 4
    corners = [Point(), Point(x=0.1), Point(y=0.2)]
    shelf.meshes = [Mesh(vertices=corners, triangles=[MeshTriangle(vertex_indices=[0, 2, 1])])]
    shelf.mesh_poses = [Pose(position=Point(x=0.5))]
    cell.apply(world(shelf, flat("floor", 0.0, z=-0.1)))
    scene = sent_scene(cell)
    floor, sent = scene.obstacles
    assert (scene.frame, sent.name, scene.unrepresented) == ("world", "shelf", [])
    assert [shape.primitive for shape in sent.shapes[:4]] == shelf.primitives
    assert sent.shapes[4].mesh == shelf.meshes[0]
    for shape in sent.shapes:
        place, turn = shape.pose.position, shape.pose.orientation
        assert (place.x, place.y, place.z, turn.z) == pytest.approx((3, 0.5, 1, np.sqrt(0.5)))
    assert floor.shapes[0].pose.position.z == -0.1
    assert "and floor at" in cell.logged(pipeline_id="free")[1]


def test_a_mesh_that_would_outlast_the_timeout_is_left_out_and_the_rest_is_checked(cell):
    wall = solid("wall", [0.1] * 3, (5, 0, 1))
    corners = [Point(x=0.001 * index, y=float(index % 2)) for index in range(15_003)]
    strip = [MeshTriangle(vertex_indices=[i, i + 1, i + 2]) for i in range(15_001)]
    wall.meshes, wall.mesh_poses = [Mesh(vertices=corners, triangles=strip)], [Pose()]
    cell.apply(world(wall))
    assert not sent_scene(cell).unrepresented
    log = cell.logged(pipeline_id="hasty")[1]
    assert "cannot represent the mesh 'wall'" in log and "and wall at" in log


def test_the_matrix_the_padding_and_the_attached_bodies_are_sent(cell):
    box, hose = attach(2.0), attach(object_id="hose", link="link4", pose=Pose())
    box.touch_links, hose.touch_links = ["link5"], ["link2", "link3", "link4"]
    hose.object.primitives[0].dimensions = [0.1] * 3
    cell.publish(box, hose)
    names = ("curtain", "table", "gripper", "link1")
    objects = [solid(name, [0.1] * 3, (5, 0, index)) for index, name in enumerate(names)]
    allowed, barred = [("box", "table"), ("link6", "table")], [("curtain", "link2")]
    matrix = cell.matrix(allowed, barred, defaults=["curtain"])
    padding = [LinkPadding(link_name="link4", padding=0.03)]
    cell.apply(world(*objects, allowed_collision_matrix=matrix, link_padding=padding))
    scene = cell.sent(pipeline_id="hosed").scene
    assert [(body.name, body.frame) for body in scene.attached] == [("hose", "link4")]
    assert {entry.name: entry.distance for entry in scene.padding} == {"link4": 0.03, "hose": 0.03}
    assert pairs_of(scene, "carried_box") == {"link5", "table", "curtain"}
    assert pairs_of(scene, "hose") == {"link2", "link3", "link4", "curtain"}
    assert pairs_of(scene, "table") == {"carried_box", "link6", "gripper"}
    assert "link2" not in pairs_of(scene, "curtain") and "link3" in pairs_of(scene, "curtain")
    assert {"gripper (object)", "link1 (object)"} < {body.name for body in scene.obstacles}
    log = cell.logged(pipeline_id="tuned")[1]
    assert "and gripper (object) at" in log and "no effect" not in log


def retimers_lines(log):
    return "\n".join(line for line in log.splitlines() if "retime_for_suction" in line)


def test_a_link_that_the_group_does_not_move_may_touch(cell, robot):
    cell.apply(world(solid("plinth", (0.2, 0.2, 0.3), (0, 0, 0.1))))
    assert cell.contacts([cell.start]) == {frozenset(("plinth", "turntable_link"))}
    log = retimers_lines(cell.logged(group_name="arm")[1])
    assert "and plinth at" in log and "WARN" not in log


def test_a_path_that_moveit_too_finds_colliding_fails(loaded, halfway):
    loaded.apply(world(solid("post", [0.05] * 3, halfway)))
    # OMPL plans for a start state that has dropped the box, which the cups still hold.
    joints_alone = RobotState(joint_state=loaded.joints)
    reason = loaded.failure(start_state=joints_alone)
    assert "carried_box" in reason and "MoveIt too finds 'box' and 'post'" in reason
    assert loaded.timed(pipeline_id="blind", start_state=joints_alone).duration > 0


def start_other_retimer(cell, urdf, folder):
    (folder / "robot.urdf").write_text(urdf)
    parameters = example_parameters() | {"urdf_file": folder / "robot.urdf"}
    node = cell.graph.start("retimer_node", parameters, namespace="/other")
    cell.graph.spin_until(lambda: "Ready" in node.output)
    return node


ELBOW = '<sphere radius="0.13"/>'


@pytest.mark.parametrize(
    ("elbow", "reason"),
    [
        ('<mesh filename="package://absent/elbow.stl"/>', "Cannot find the ROS package"),
        ('<sphere radius="0.5"/>', "a collision that MoveIt does not"),
    ],
    ids=["missing mesh", "false alarm"],
)
def test_a_scene_that_the_retimer_cannot_use_is_left_out_with_a_warning(
    cell, robot, duration_for, tmp_path, elbow, reason
):
    urdf = cell.parameters["robot_description"]
    node = start_other_retimer(cell, urdf.replace(ELBOW, elbow), tmp_path)
    above_elbow = robot.link_pose("link3", (cell.start + cell.goal) / 2)[:3, 3] + (0, 0, 0.5)
    cell.apply(world(solid("lamp", [0.1] * 3, above_elbow)))
    try:
        timed, log = cell.logged(pipeline_id="other_retimer")
    finally:
        node.stop()
    (warning,) = [line for line in log.splitlines() if "Timing without the planning scene" in line]
    assert reason in warning
    assert timed.duration == duration_for(None)


@pytest.mark.parametrize(
    ("pipeline", "reason"), [("reckless", "needs the scene"), ("negative", "0 m or more")]
)
def test_a_bad_clearance_fails_each_plan(cell, pipeline, reason):
    assert reason in cell.failure(pipeline_id=pipeline)


def test_the_example_passes_a_scene_on(cell, halfway):
    example = runpy.run_path(str(EXAMPLES / "retime_robot_trajectory.py"))
    retimer, planned = example["Retimer"](context=cell.graph.node.context), cell.plan()
    post = solid("post", [0.5] * 3, halfway)
    shape = msg.Shape(primitive=post.primitives[0], pose=post.pose)
    scene = msg.Scene(obstacles=[msg.Obstacle(name="post", shapes=[shape])])
    arguments = (planned.trajectory, planned.trajectory_start, None)
    with pytest.raises(RuntimeError, match="post"):
        retimer.retime(*arguments, scene=scene)
    with pytest.raises(RuntimeError, match="needs a scene"):
        retimer.retime(*arguments, clearance=0)
