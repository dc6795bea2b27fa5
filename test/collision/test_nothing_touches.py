"""`scene`: what is refused, what is allowed, and the least distance, against closed forms."""

import re
from dataclasses import replace

import numpy as np
import pytest
from gantry_cell import (
    BOX,
    FLOOR,
    GRIPPER,
    NAMES,
    OVER,
    ROBOT,
    URDF,
    WALL,
    block,
    box_mesh,
    distances_to,
    move,
    robot_of,
    sampled,
)
from playback_check import assert_follows

from suction_grasp_totp import (
    ErrorCode,
    InfeasibleError,
    InvalidInputError,
    Obstacle,
    Retimer,
    Scene,
    Trajectory,
    check_trajectory,
    resume,
    retime,
)
from suction_grasp_totp.planning import candidates

ALONG = np.array([[0, 0, 1, 0], [2, 0, 1, 0]])
HELD = {"gripper": GRIPPER, "box": BOX}
#: Its corner is 4 mm from the box's, inside the path's first corner.
LEDGE = block("ledge", (0.104, -1, 0), (0.5, 1, 0.696))


def refusal(*arguments, **options):
    with pytest.raises(InfeasibleError) as caught:
        move(*arguments, **options)
    assert caught.value.code == ErrorCode.COLLISION
    return caught.value


@pytest.mark.parametrize(
    "shape",
    [
        {"sphere": 0.05},
        {"box": (0.1, 0.1, 0.1)},
        {"box": (0.1 / 2**0.5, 0.1 / 2**0.5, 0.1), "rpy": (0, 0, np.pi / 4)},
        {"cylinder": {"radius": 0.05, "length": 0.1}},
        {"cylinder": {"radius": 0.01, "length": 0.1}, "rpy": (np.pi / 2, 0, 0)},
        {"mesh": box_mesh([-0.05] * 3, [0.05] * 3, cells=4)},
    ],
)
@pytest.mark.parametrize("gap", [0.0002, 0.03, 2.5])
def test_each_shape_has_its_distance_and_is_refused_a_hair_closer(shape, gap):
    trajectory = move(ALONG, Obstacle("post", **shape, xyz=(1.2, 0.15 + gap, 0.9)))
    least = trajectory.least_distance
    assert least.between == ("carried_box", "post")
    assert gap - 1e-6 <= least.distance <= 1.005 * gap + 1e-4
    assert abs(trajectory.sample(least.time)[0][0, 0] - 1.2) < 0.16 + 0.11 * gap
    error = refusal(ALONG, Obstacle("post", **shape, xyz=(1.2, 0.1498, 0.9)))
    assert error.value == ("carried_box", "post")
    assert 1.04 / 2 < error.path_position < 1.36 / 2
    assert "carried_box touches post" in str(error)
    assert "of the way from waypoint 0 to 1" in str(error)


@pytest.mark.parametrize("x", np.random.default_rng(0).uniform(0.3, 1.7, 8))
def test_nothing_passes_through_a_foil_between_two_points(x):
    small = robot_of(URDF.replace('radius="0.02"', 'radius="1e-4"'))
    scene = Scene([block("foil", (x, -0.1, 1.05), (x + 1e-5, 0.1, 1.15))])
    leap = Trajectory(NAMES, [0, 30], ALONG, 0 * ALONG, 0 * ALONG)
    assert check_trajectory(small, leap).ok
    (violation,) = check_trajectory(small, leap, scene=scene).violations
    assert violation.startswith("pitch_link touches foil at")


def test_the_motion_is_judged_as_played_and_not_along_its_chords():
    ends, sideways = ALONG / (2, 1, 1, 1), [[0, 0.5, 0, 0], [0, -0.5, 0, 0]]
    bowed = Trajectory(NAMES, [0, 2], ends, sideways, 0 * ends)
    peak = sampled(bowed)[1][:, 1].max()
    for gap in (0.001, -0.001):
        scene = Scene([block("fence", (0, peak + 0.1 + gap, 0), (1, 2, 2))])
        report = check_trajectory(ROBOT, bowed, scene=scene, **HELD)
        assert report.ok == (gap > 0)
        assert report.least_distance.distance == pytest.approx(gap, abs=1.2e-4)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"shape_path": False},
        {"time_limit": 20},
        {"sample_period": 0.02},
        {"controller": "motoros2"},
    ],
)
def test_a_wide_tolerance_is_used_only_where_there_is_room(options):
    blind = move(OVER, path_tolerance=0.1, **options)
    assert distances_to(LEDGE, sampled(blind)[1]).min() < -0.01
    trajectory = move(OVER, FLOOR, LEDGE, path_tolerance=0.1, **options)
    least = distances_to(LEDGE, sampled(trajectory, controller=options.get("controller"))[1]).min()
    assert least > 0
    assert trajectory.least_distance.distance == pytest.approx(least, abs=3e-4)
    assert_follows(trajectory, OVER, 0.1, options.get("controller"))
    assert trajectory.duration < move(OVER, path_tolerance=0, **options).duration


def test_a_job_that_is_too_large_to_shape_still_gets_a_valid_move(monkeypatch):
    monkeypatch.setattr(candidates, "_SHAPING_FRACTION", 1e-9)
    trajectory = move(OVER, LEDGE, path_tolerance=0.1)
    assert distances_to(LEDGE, sampled(trajectory)[1]).min() > 0
    assert "was not shaped" in " ".join(trajectory.warnings)


def test_the_given_segments_are_the_last_resort(monkeypatch):
    monkeypatch.setattr(candidates, "_NARROWINGS", 0)
    trajectory = move(OVER, LEDGE, path_tolerance=0.1, shape_path=False)
    assert_follows(trajectory, OVER, 1e-8)
    assert "stops at 2 corner(s), since no curve" in " ".join(trajectory.warnings)
    assert trajectory.least_distance.distance == pytest.approx(0.004, abs=1e-4)


@pytest.mark.parametrize("depth", [-0.001, 0, 0.0015])
@pytest.mark.parametrize("is_mesh", [False, True])
def test_a_box_may_rest_at_both_ends(depth, is_mesh):
    ends = (-1, -1, -0.1), (2, 1, depth)
    floor = Obstacle("floor", mesh=box_mesh(*ends, cells=20)) if is_mesh else block("floor", *ends)
    trajectory = move(OVER, floor, WALL)
    assert sampled(trajectory)[1][:, 2].min() > 0.2 - 5e-4
    assert trajectory.least_distance.distance > 0.005
    assert check_trajectory(ROBOT, trajectory, scene=Scene([floor]), **HELD).ok


def test_an_empty_gripper_may_rest_on_the_box_that_it_has_placed():
    placed = block("placed", (-0.1, -0.1, 0), (0.1, 0.1, 0.2))
    least = move(OVER[:3], placed, box=None).least_distance
    assert (least.between, least.distance) == (("pitch_link", "placed"), pytest.approx(0.08, 1e-3))


@pytest.mark.parametrize(
    ("path", "first", "last"),
    [
        (OVER - (0, 0, 0.005, 0), 0, 0.05),  # is sunk into the floor
        ([[0, 0, 0.2, 0], [1, 0, 0.2, 0]], 0.0198, 0.06),  # is dragged
        ([*OVER, [1.5, 0, 0.9, 0]], 2.9, 3.1),  # touches down on the way
        ([OVER[0], [0, 0, 0.195, 0], OVER[1]], 0.1, 1.1),  # presses in
    ],
)
def test_but_it_may_touch_at_no_other_place(path, first, last):
    error = refusal(path, FLOOR)
    assert error.cause == "carried_box and floor"
    assert first <= error.path_position <= last
    move(path, FLOOR, allowed=[("floor", "carried_box")])


@pytest.mark.parametrize("cells", [1, 12])
def test_a_bin_is_hollow(cells):
    def bin_of(half):
        mesh = box_mesh((1 - half, -0.5, 0), (1 + half, 0.5, 0.4), open_top=True, cells=cells)
        return Obstacle("bin", mesh=mesh)

    trajectory = move(OVER, bin_of(0.108), path_tolerance=0.1)
    q = sampled(trajectory)[1]
    rims = (block("rim", (x, -1, 0), (x + 1e-9, 1, 0.4)) for x in (0.892, 1.108))
    least = min(distances_to(rim, q).min() for rim in rims)
    assert 0 < trajectory.least_distance.distance == pytest.approx(least, abs=3e-4)
    assert refusal(OVER, bin_of(0.099)).path_position > 2.4


def test_the_box_must_not_hit_the_arm():
    fat = robot_of(
        URDF.replace(
            '0 0 0.5"/><geometry><sphere radius="0.02', '0.3 0 0"/><geometry><sphere radius="0.15'
        )
    )
    error = refusal([[0, 0, 1, 0], [0, 0, 1, -1.5]], robot=fat)
    assert set(error.value) == {"carried_box", "z_link"}
    assert move([[0, 0, 1, 0], [0, 0, 1, 0.5]], robot=fat).least_distance is None


@pytest.mark.parametrize(("height", "is_excused"), [(7.47, True), (7.49, False)])
def test_links_with_one_between_may_graze_only_without_an_srdf(height, is_excused):
    """The balls of x_link and z_link overlap by 10 or by 30 mm at the top of the path."""
    urdf = URDF.replace("0 0 9", "0 0 8").replace('upper="3"', 'upper="9"')
    urdf = urdf.replace(
        'y_link"><collision><origin xyz="0 0 8', 'y_link"><collision><origin xyz="0 1 8'
    )
    path = [[0, 0, 7, 0], [0, 0, height, 0]]
    if is_excused:
        assert "x_link and z_link by 10.0 mm" in " ".join(move(path, robot=robot_of(urdf)).warnings)
    else:
        assert refusal(path, robot=robot_of(urdf)).value == ("z_link", "x_link")
    refusal(path, robot=robot_of(urdf, srdf="<robot/>"))
    srdf = '<robot><disable_collisions link1="z_link" link2="x_link"/></robot>'
    assert "overlap" not in " ".join(move(path, robot=robot_of(urdf, srdf=srdf)).warnings)


def test_links_that_always_overlap_are_skipped_with_a_warning():
    robot = robot_of(URDF.replace("0 0 0.5", "0 0 0.1"), srdf="<robot/>")
    assert "not checked: z_link and pitch_link" in " ".join(move(ALONG, robot=robot).warnings)


def test_padding_and_attached_bodies_count():
    post = Obstacle("post", sphere=0.05, xyz=(1, 0.18, 0.9))
    assert move(ALONG, scene=Scene([post], padding={"carried_box": 0.029}))
    error = refusal(ALONG, scene=Scene([post], padding={"carried_box": 0.031}))
    assert "from which it must keep 31 mm" in str(error)
    camera = Obstacle("camera", sphere=0.02, xyz=(0, 0.18, -0.1), frame="z_link")
    assert refusal(ALONG, scene=Scene([post], attached=[camera])).value == ("camera", "post")


def test_obstacles_may_be_placed_in_any_fixed_link():
    extra = """<link name="pallet"/><joint name="at" type="fixed"><parent link="world"/>
<child link="pallet"/><origin xyz="1 1 0" rpy="0 0 1.5707963268"/></joint></robot>"""
    robot = robot_of(URDF.replace("</robot>", extra))
    scene = Scene([Obstacle("post", sphere=0.05, xyz=(-0.8, 0, 0.9))], frame="pallet")
    assert move(ALONG, robot=robot, scene=scene).least_distance.distance == pytest.approx(
        0.05, abs=4e-4
    )


def test_a_lone_waypoint_is_judged_too():
    assert move(OVER[1:2], WALL).least_distance.distance == pytest.approx(np.hypot(0.39, 0.4))
    assert refusal([[0.5, 0, 0.4, 0]], WALL).path_position < 0.05


def test_the_time_of_the_least_distance_counts_every_pause():
    post = Obstacle("post", sphere=0.05, xyz=(1.2, 0.2, 0.9))
    trajectory = move(ALONG, post, stop_at=[0], pauses=3)
    assert abs(trajectory.sample(trajectory.least_distance.time)[0][0, 0] - 1.2) < 0.11


def test_resume_sees_an_obstacle_that_has_appeared_and_can_stop_before_it():
    old, scene = (
        move(ALONG, velocity_scaling=0.3),
        Scene([block("cart", (1.9, -1, 0), (2.2, 1, 0.9))]),
    )
    with pytest.raises(InfeasibleError, match="carried_box touches cart") as caught:
        resume(ROBOT, old, 0.5, scene=scene, **HELD)
    assert np.interp(caught.value.path_position, range(len(old.times)), old.positions[:, 0]) > 1.79
    stop = resume(ROBOT, old, 0.5, stop=True, scene=scene, **HELD)
    assert stop.least_distance.distance == pytest.approx(1.8 - stop.positions[-1, 0], rel=0.005)
    assert 0.5 < stop.least_distance.time <= stop.duration
    later = resume(
        ROBOT, replace(old, times=old.times + 100), 100.5, stop=True, scene=scene, **HELD
    )
    assert later.least_distance.time == pytest.approx(100 + stop.least_distance.time, abs=0.05)


def test_a_scene_is_remembered_or_its_loss_is_told():
    old = move(OVER, FLOOR, WALL)
    for later in (resume(ROBOT, old, 0.3, **HELD), check_trajectory(ROBOT, old, **HELD)):
        assert later.least_distance is None
        assert "timed for a scene" in " ".join(later.warnings)
    assert Retimer(ROBOT, GRIPPER).resume(old, 0.3).least_distance
    assert old.slowed(2).least_distance is None


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        ("cell.yaml", "Scene.from_yaml"),
        (Scene([WALL], frame="wrold"), "no such link. Did you mean 'world'"),
        (Scene([WALL], frame="y_link"), "which y moves"),
        (Scene([Obstacle("y_link", sphere=0.1)]), "name of one of the robot's links"),
        (Scene([WALL], padding={"wall": 0.1}), "not on the robot"),
    ],
)
def test_a_scene_that_does_not_fit_the_robot_is_refused(scene, words):
    with pytest.raises(InvalidInputError, match=words) as caught:
        move(OVER, scene=scene)
    assert caught.value.code == ErrorCode.INVALID_SCENE


def test_no_position_is_guessed():
    with pytest.raises(InvalidInputError, match=r"No position for pitch.*collisions"):
        retime(ROBOT, NAMES[:3], OVER[:, :3], scene=Scene([WALL]))


def test_what_cannot_be_checked_is_told():
    bare = robot_of(re.sub(r'(?<=pitch_link">)<collision>.*</collision>', "", URDF))
    scene = replace(Scene([WALL], allowed=[("wal", "x_link")]), unrepresented=["an octomap"])
    said = " ".join(move(OVER, robot=bare, scene=scene).warnings)
    assert "no collision shape for pitch_link" in said
    assert "cannot represent an octomap" in said
    assert "Did you mean 'wall'" in said
    for job, words in (({"robot": bare}, "pitch_link"), ({"scene": scene}, "an octomap")):
        with pytest.raises(InvalidInputError, match=f"{words}, so a free curve could collide"):
            move(OVER, clearance=0.02, **job)


def with_fixture(xyz, size, parent="world"):
    return robot_of(URDF.replace("</robot>", f"""<link name="fence"><collision><origin xyz="{xyz}"/>
<geometry><box size="{size}"/></geometry></collision></link><joint name="f" type="fixed">
<parent link="{parent}"/><child link="fence"/></joint></robot>"""))  # fmt: skip


def test_a_fence_in_the_urdf_is_an_obstacle():
    assert refusal(OVER, robot=with_fixture("0.5 0 9", "0.1 1 1")).value == ("x_link", "fence")
    free = move(OVER, robot=with_fixture("0.5 0 0.15", "0.02 2 0.3"), clearance=0.1)
    assert 0.1 <= distances_to(WALL, sampled(free)[1]).min() < 0.11
    assert free.least_distance.between == ("carried_box", "fence")


def test_a_rail_that_is_always_close_does_not_keep_the_curve_on_the_path():
    robot = with_fixture("0.5 0 9.08", "5 0.1 0.1")
    assert move(OVER, robot=robot, clearance=0.05).duration < 0.6 * move(OVER).duration


def test_the_gripper_is_checked_against_the_link_that_carries_its_wrist():
    robot = robot_of(URDF.replace("0 0 0.5", "0.3 0 0.25"))
    wide = replace(GRIPPER, shape={"box": (1, 0.1, 0.02), "xyz": (0, 0, -0.01)})
    error = refusal([[0, 0, 1, 0], [0, 0, 1, -1.5]], robot=robot, gripper=wide, box=None)
    assert error.value == ("gripper", "z_link")


def test_with_an_srdf_links_that_overlap_only_around_the_path_collide():
    urdf = URDF.replace("0 0 9", "0 0 2.5")
    path = [[0, 0, 2, 0], [1, 0, 2, 0]]
    assert "not checked" in " ".join(move(path, robot=robot_of(urdf)).warnings)
    error = refusal([*path, [1, 0, 2.001, 0]], robot=robot_of(urdf, srdf="<robot/>"))
    assert error.value == ("z_link", "x_link")


def test_nothing_rests_at_an_end_that_moves():
    wall = block("wall", (2.099, -1, 0), (3, 1, 0.9))
    assert move(ALONG, wall).least_distance.distance == pytest.approx(0.099, abs=1e-3)
    assert refusal(ALONG, wall, end_velocities=[1, 0, 0, 0]).path_position > 0.99


def test_a_link_with_a_mass_needs_a_shape():
    urdf = URDF.replace('<link name="lips"/>', """<link name="lips"><inertial><mass value="2"/>
<inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0" ixz="0" iyz="0"/></inertial></link>""")  # fmt: skip
    with pytest.raises(InvalidInputError, match="no collision shape for lips"):
        move(OVER, robot=robot_of(urdf), clearance=0.02)


@pytest.mark.parametrize("is_closed", [False, True])
def test_a_cone_with_many_edges_at_its_tip(is_closed):
    angles, rim = np.linspace(0, 2 * np.pi, 400, endpoint=False), np.arange(400)
    vertices = np.column_stack([0.2 * np.cos(angles), 0.2 * np.sin(angles), 0 * angles])
    vertices = np.vstack([vertices, [0, 0, 0.3], [0, 0, 0]])
    fans = [np.column_stack([rim, (rim + 1) % 400, 0 * rim + hub]) for hub in (400, 401)]
    cone = Obstacle("cone", mesh=(vertices, np.vstack(fans[: 1 + is_closed])), xyz=(1, 0, 0.45))
    assert move(ALONG, cone).least_distance.distance == pytest.approx(0.05, abs=4e-4)


def test_a_closed_mesh_is_solid_unless_it_is_the_room():
    refusal(ALONG, Obstacle("crate", mesh=box_mesh((-1, -0.3, 0.5), (3, 2, 2))))
    room = Obstacle("room", mesh=box_mesh((-1, -0.3, -1), (3, 2, 12)))
    assert move(ALONG, room).least_distance.distance == pytest.approx(0.2, abs=1e-3)
