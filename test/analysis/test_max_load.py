from dataclasses import replace

import numpy as np
import pytest
from simulated_rig import AXES, GRAVITY, gantry, gantry_wrenches, ramp

from suction_grasp_totp import Box, Cup, ErrorCode, RetimingError, Trajectory, max_load, retime
from suction_grasp_totp.analysis.max_load import load_limit
from suction_grasp_totp.analysis.weak_stability import assess_weak
from suction_grasp_totp.analysis.wrenches import box_wrenches
from suction_grasp_totp.example import load_jobs
from suction_grasp_totp.trajectory.cubic_hermite import CubicTrajectory

BOX = Box((0.4, 0.3, 0.2), 5.0)
SUCTION = 118.6
# Under the adjusted model an even pull fails at this force a cup, where the cups leave their stops.
SWITCH = 47.19
STANDING = Trajectory(AXES, [0.0], *np.zeros((3, 1, 3)))


def stop_and_go(job, step=0.9):
    rest = np.zeros_like(job.corners)
    return Trajectory(job.joint_names, step * np.arange(len(rest)), job.corners, rest, rest)


@pytest.mark.parametrize("model", ["adjusted", "linear", "weak"])
def test_an_even_lift_is_limited_by_the_total_suction_or_by_the_switch(gripper, model):
    limit = load_limit(gantry(), ramp((0, 0, 0), (0, 0, -4)), gripper, BOX, load_model=model)
    each = SWITCH if model == "adjusted" else SUCTION
    assert limit.mass == pytest.approx(8 * each / (GRAVITY + 4))
    assert limit.time == pytest.approx(0.1)


def test_the_peak_between_two_points_counts(gripper):
    # A rest-to-rest quintic peaks at 10 / sqrt(3) times distance over duration squared.
    rest = np.zeros((2, 3))
    lift = Trajectory(AXES, [2.0, 2.01], [[0, 0, 0], [0, 0, -0.001]], rest, rest)
    limit = load_limit(gantry(), lift, gripper, BOX)
    assert limit.mass == pytest.approx(8 * SWITCH / (GRAVITY + 100 / np.sqrt(3)), rel=5e-4)
    assert limit.time == pytest.approx(2.0 + 0.01 * (3 - np.sqrt(3)) / 6, abs=2e-4)


def test_both_sides_of_a_jump_in_acceleration_count(gripper):
    # 0 to -6 m/s² over the first second, then none.
    positions, velocities = np.outer([0, -1, -4], [0, 0, 1]), np.outer([0, -3, -3], [0, 0, 1])
    lift = CubicTrajectory(AXES, [0, 1, 2], positions, velocities, np.zeros((3, 3)))
    assert max_load(gantry(), lift, gripper, BOX) == pytest.approx(8 * SWITCH / (GRAVITY + 6))


def test_a_slippery_box_slides_first(gripper):
    flat = replace(BOX, center=(0, 0, 0))
    limit = load_limit(gantry(), ramp((3, 0, 0), (3, 0, 0)), replace(gripper, friction=0.1), flat)
    assert limit.mass == pytest.approx(0.1 * 8 * SUCTION / (3 + 0.1 * GRAVITY))
    assert limit.cause in ("slide", "cup twist")  # without a twist they are the same row


@pytest.mark.parametrize("offset", [5e-3, 1e-5])
def test_the_first_failure_counts_though_heavier_boxes_hold(gripper, offset):
    center = (offset, 0, 0.1)
    limit = max_load(gantry(), STANDING, gripper, replace(BOX, center=center))
    wrench = gantry_wrenches([0, 0, 0], center)
    assert gripper.assess(np.linspace(0, limit - 1e-6, 4000)[:, None] * wrench).min_margin.min() > 0
    assert gripper.assess((limit + 1e-6) * wrench).min_margin < 0
    assert gripper.assess(1.5 * limit * wrench).min_margin > 0


@pytest.mark.parametrize("miss", [1e-4, 1e-5])
def test_a_dip_between_the_samples_of_a_fine_scan_is_found(gripper, miss):
    # As the sideways acceleration passes zero, cups lift off their stops in an order that fails.
    strong = replace(gripper, cups=[replace(cup, suction_force=243.0) for cup in gripper.cups])
    active = [False, *[True] * 7]
    center = (0.12 / 7, 0.05 / 7, 0.1)
    first, last = np.outer([1, -0.7], [0.56, 0.05, 0]) + np.array([0, -miss, 0])
    box = replace(BOX, center=center)
    limit = load_limit(gantry(), ramp(first, last), strong, box, active_cups=active)
    assert limit.mass == pytest.approx(7 * SWITCH / GRAVITY, rel=1e-3)

    # The dip begins where two cups tie, so the order that fails is microseconds from there.
    times = limit.time + np.linspace(-2e-5, 2e-5, 201)[:, None]
    there = gantry_wrenches(first + (last - first) * times / 0.1, center)
    heavier = limit.mass * (1 + np.geomspace(1e-10, 1e-4, 200)[:, None, None])
    assert strong.assess((heavier * there).reshape(-1, 6), active).min_margin.min() < 0
    every_millisecond = gantry_wrenches(np.linspace(first, last, 101), center)
    scan = strong.model(active).first_failure(np.zeros(6), 2 * limit.mass * every_millisecond)
    assert np.isinf(scan.fraction).all()


@pytest.mark.parametrize("number", [0, 5])
@pytest.mark.parametrize("model", ["adjusted", "linear", "weak"])
def test_it_agrees_with_trying_masses_on_an_arm(robot, gripper, number, model):
    job = load_jobs()[number]
    trajectory = stop_and_go(job)
    limit = load_limit(robot, trajectory, gripper, job.box, load_model=model)

    def margins(mass, times):
        wrenches = box_wrenches(robot, trajectory, gripper, job.box.with_mass(mass), times)
        if model == "weak":
            return assess_weak(gripper, wrenches).min_margin
        return replace(gripper, load_model=model).assess(wrenches).min_margin

    times = np.linspace(0, trajectory.duration, 1500)
    assert all(margins(share * limit.mass, times).min() > 0 for share in np.linspace(0.5, 0.999, 8))
    assert margins(limit.mass * (1 + 1e-6), [limit.time]).min() < 0


@pytest.mark.parametrize(("number", "safety_factor"), [(0, 1.0), (1, 1.6), (2, 1.2)])
def test_a_retimed_trajectory_carries_its_box_times_the_safety_factor(
    robot, gripper, number, safety_factor
):
    job, gripper = load_jobs()[number], replace(gripper, safety_factor=safety_factor)
    trajectory = retime(robot, job.joint_names, job.corners, gripper=gripper, box=job.box)
    needed = safety_factor * job.box.mass
    assert needed <= max_load(robot, trajectory, gripper, job.box) < 1.05 * needed


def test_only_the_shape_of_the_box_matters(robot, gripper):
    job = load_jobs()[1]
    box = replace(job.box, inertia=np.diag([0.9, 0.8, 0.7]))
    other = replace(box.with_mass(0.2), mass_tolerance=0.3, inertia_factor=2.0)
    loads = [max_load(robot, stop_and_go(job), gripper, b) for b in (box, other, job.box)]
    assert loads[0] == pytest.approx(loads[1]) != pytest.approx(loads[2])


def test_the_trajectory_gives_the_cups_and_fixed_joints_unless_told(robot, gripper):
    inner = (False, True, True, False) * 2
    half = replace(STANDING, active_cups=inner)
    assert max_load(gantry(), half, gripper, BOX) == pytest.approx(4 * SWITCH / GRAVITY)
    everything = max_load(gantry(), half, gripper, BOX, active_cups=[True] * 8)
    assert everything == pytest.approx(8 * SWITCH / GRAVITY)

    jobs = load_jobs()
    names, top, side = jobs[0].joint_names, jobs[0].corners[0], jobs[1].corners[0]
    rest = np.zeros((2, 1, len(names)))
    top_load, side_load = (
        max_load(robot, Trajectory(names, [0.0], [pose], *rest), gripper, BOX)
        for pose in (top, side)
    )
    parked = Trajectory(
        names[:1], [0.0], [top[:1]], [[0]], [[0]], dict(zip(names, top, strict=True))
    )
    turned = dict(zip(names[1:], side[1:], strict=True))
    assert max_load(robot, parked, gripper, BOX) == pytest.approx(top_load)
    assert max_load(robot, parked, gripper, BOX, fixed_positions=turned) == pytest.approx(side_load)
    assert side_load < 0.9 * top_load


@pytest.mark.parametrize("gravity", [0.0, -GRAVITY])
@pytest.mark.parametrize("model", ["adjusted", "weak"])
def test_a_box_that_never_pulls_has_no_limit(gripper, gravity, model):
    limit = load_limit(gantry(gravity), STANDING, gripper, BOX, load_model=model)
    assert (limit.mass, limit.cause) == (np.inf, "")


def test_the_cause_is_the_weak_cup_of_many(gripper):
    cups = [Cup((0.03 * x, 0.03 * y, 0), 0.01, 20.0) for x in range(-6, 7) for y in range(-4, 5)]
    cups[40] = replace(cups[40], suction_force=10.0)
    limit = load_limit(gantry(), STANDING, replace(gripper, cups=cups), BOX)
    assert (limit.mass, limit.cause) == (pytest.approx(len(cups) * 10 / GRAVITY), "cup 40")


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"load_model": "week"}, ErrorCode.INVALID_OPTION, "Did you mean 'weak'"),
        ({"load_model": "l1"}, ErrorCode.INVALID_OPTION, "'adjusted', 'linear' or 'weak'"),
        ({"box": None}, ErrorCode.INVALID_BOX, "must be a Box"),
        ({"gripper": "gripper.yaml"}, ErrorCode.INVALID_GRIPPER, "must be a Gripper"),
        ({"trajectory": [[0, 0, 0]]}, ErrorCode.INVALID_PATH, "must be a Trajectory"),
        ({"active_cups": [False] * 8}, ErrorCode.INVALID_GRIPPER, "No cup is active"),
        ({"fixed_positions": [1.0]}, ErrorCode.INVALID_OPTION, "must map joint names"),
    ],
)
def test_bad_arguments_are_refused(gripper, change, code, words):
    arguments = {"robot": gantry(), "trajectory": STANDING, "gripper": gripper, "box": BOX}
    with pytest.raises(RetimingError, match=words) as refusal:
        max_load(**arguments | change)
    assert refusal.value.code == code
